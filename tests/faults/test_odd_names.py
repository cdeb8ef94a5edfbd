"""Names with braces, colons, newlines or escape codes stay text in keys, logs and terminals."""

import re
from datetime import UTC, date, datetime, timedelta

from frtb_api import TradeEvent
from tests.support.desks import totals, zloty
from tests.support.processes import wait_until
from tests.support.redis import RedisServer
from tests.support.servers import Server

ODD = "{tag}:x%s*\r\nFORGED \x1b]0;title\x07\u202e"
COMMANDS = (
    *("capital", "explain", "holds", "decisions", "limits list", "adjust list", "journal"),
    *("rejects list", "closes"),
)


def test_they_stay_text(launcher):
    redis = RedisServer(launcher)
    server = Server(launcher, "--redis", redis.url, "--history-every", 0.1)
    client, later = server.client, datetime.now(UTC) + timedelta(hours=1)

    def trade(trade_id, amount):
        return TradeEvent(
            trade_id=trade_id, version=1, portfolio=ODD, sensitivities=[zloty(amount)]
        )

    client.set_limit(ODD, 1, set_by=ODD)
    client.publish([trade(ODD, 1000)])
    assert client.publish([trade(ODD, 7)]).refused
    client.increase_limit(ODD, 1e6, reason=ODD, until=later)
    client.publish([trade(ODD, 1000).model_copy(update={"version": 2})])
    assert client.check([trade("held" + ODD, 1)], reserve=True, check_id=ODD, caller=ODD)
    client.adjust(ODD, "5", reason=ODD, expires=date(2027, 1, 4), author=ODD)
    client.close_day(author=ODD, accept=ODD)
    wait_until(lambda: redis.admin.keys("*:history:7b*"), "its history")

    assert totals(client.capital(ODD)) == {ODD: 150}
    keys = redis.admin.keys()
    assert [key for key in keys if "tag" in key or not key.isprintable()] == []
    log = server.process.stderr
    assert "FORGED" in log
    assert all(re.match(r"\d{4}-", line) and line.isprintable() for line in log.splitlines())
    for command in COMMANDS:
        table = server.frtb(*command.split()).stdout
        assert "tag}" in table, command
        assert not re.search("\x1b]0;|\nFORGED|\u202e", table), command

"""Each backup that the manual names gives the same capital, limits and holds."""

import shutil

from tests.support.desks import Desk
from tests.support.files import EXAMPLE_BOOK
from tests.support.processes import run
from tests.support.redis import RedisServer
from tests.support.servers import Server


def fill(server):
    server.frtb("publish", EXAMPLE_BOOK, "--wait")
    server.client.set_limit((desk := Desk(server.client)).path, 1e9)
    assert server.client.check([desk.trade("A", 1)], reserve=True, check_id="A")
    return standing(server)


def standing(server):
    figures = server.client.capital()
    assert figures["/"].total > 0
    totals = {path: round(node.total, 2) for path, node in figures.nodes.items()}
    limits = [use.limit for use in figures.limits]
    return totals, limits, [hold.check_id for hold in server.client.holds()]


def test_a_copy_of_the_data_folder(launcher):
    server = Server(launcher)
    before, backup = fill(server), launcher.folder / "backup"
    server.process.stop()

    run("cp", "-a", server.data, backup)
    shutil.rmtree(server.data)

    assert standing(Server(launcher, "--data", backup, "--name", server.name)) == before


def test_a_snapshot_of_redis_taken_while_it_runs(launcher):
    redis = RedisServer(launcher)
    server = Server(launcher, "--redis", redis.url)
    before = fill(server)
    redis.admin.save()
    server.client.publish([Desk(server.client).trade("Later", 1000)])
    server.process.stop()
    redis.kill()

    restored = RedisServer(launcher, "--dir", redis.folder)

    assert standing(Server(launcher, "--redis", restored.url, "--name", server.name)) == before

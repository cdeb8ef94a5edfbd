"""Beginning a state from a close."""

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

from frtb_capital import BadInput, Position
from frtb_capital.errors import counted
from frtb_capital.rules import fingerprint
from frtb_formats.close.folder import RULES, CloseFolder
from frtb_formats.close.frozen import FrozenBook
from frtb_formats.close.limits import limits_of
from frtb_formats.close.manifest import Origin
from frtb_formats.methods import Regime
from frtb_pricing import Market
from frtb_state import Batch, Deployment, Leg, Store, StoredTrade, Writer
from frtb_state.daybook import Daybook
from frtb_state.frames import with_keys
from frtb_state.ledger import Entry, Ledger
from frtb_state.ledger_records import limit_key
from frtb_state.store import holds_state
from frtb_streams.valuation import valued_by_id
from frtb_streams.versions import UNKNOWN

if TYPE_CHECKING:
    from frtb_streams.kafka import KafkaLog

log = logging.getLogger(__name__)

_TRADES_PER_COMMIT = 2_000


async def open_restored(
    url: str, name: str, deployment: Deployment, close: CloseFolder, kafka: "KafkaLog | None"
) -> Store:
    """A state that was restored from this close before is continued, so the flag can stay."""
    said = close.manifest
    close.verify()
    closed_with = fingerprint(close.rules()), said.currency, said.method
    if closed_with != (deployment.rules, deployment.currency, deployment.method):
        raise BadInput(
            f"The close was made with other settings. Give --rules {close.folder / RULES} "
            f"--currency {said.currency} --method {said.method}."
        )
    origin = await _resumption(said.origin, deployment, kafka)
    other_logs = BadInput(
        f"The close was fed by {said.origin.source}, and these topics hold other events. "
        "Restore onto the same topics, or onto empty ones."
    )
    if origin is None and not await holds_state(url, name):
        raise other_logs
    store = await Store.open(url, name, deployment, said.as_of, said.hash)
    try:
        if await store.restoring():
            if origin is None:
                raise other_logs
            await _restore(store, close, origin, kafka)
    except BaseException:
        await store.close()
        raise
    return store


async def _resumption(
    origin: Origin, deployment: Deployment, kafka: "KafkaLog | None"
) -> Origin | None:
    """Where the state goes on: at the close's offsets, or at the start of logs that are empty.

    None if these are other logs, whose events the close may or may not hold.
    """
    ids = kafka.topics.ids if kafka else {}
    recreated = any(ids.get(topic, id) != id for topic, id in origin.topic_ids.items())
    named_alike = (origin.source, len(origin.trades)) == (deployment.source, deployment.partitions)
    if named_alike and not recreated:
        return origin
    start = await kafka.start() if kafka else Position({0: 0})
    if kafka and start != await kafka.end():
        return None
    offsets = {"trades": dict(start.trades), "market": start.market, "forwarded": {}}
    return origin.model_copy(update=offsets)


async def _restore(
    store: Store, close: CloseFolder, origin: Origin, kafka: "KafkaLog | None"
) -> None:
    """If it is cut short it can run again, since each commit replaces what is stored."""
    book, name = close.book(), close.manifest.name
    log.info("restoring %s from the close %s", counted(close.manifest.trades, "trade"), name)
    writers = [await Writer.claim(shard) for shard in (*store.partitions, store.market)]
    if not await store.restoring():  # another server has finished it, and may have gone on
        return
    *partitions, quotes = writers
    await quotes.commit(Batch(origin.market, quotes=[*book.quotes, *close.remembered()]))
    market = book.market()
    waiting: list[dict[str, StoredTrade]] = [{} for _ in partitions]

    async def commit(number: int) -> None:
        batch = Batch(origin.trades[number], priced_at=origin.market)
        batch.forwarded = origin.forwarded.get(number, {})
        trades, waiting[number] = _with_needs(waiting[number], market, book.regime), {}
        before = await partitions[number].trades(trades)
        for trade_id, trade in trades.items():
            batch.replace(trade_id, before.get(trade_id, UNKNOWN), trade)
        batch.visited = set() if number else set(book.portfolios)
        await partitions[number].commit(batch)

    for trade_id, trade in _stored_trades(book):
        home = kafka.topics.home_of(trade_id) if kafka else 0
        waiting[home][trade_id] = trade
        if len(waiting[home]) == _TRADES_PER_COMMIT:
            await commit(home)
    for number in range(len(partitions)):
        await commit(number)

    daybook = Daybook(store)
    for adjustment in book.adjustments:
        await daybook.add_adjustment(adjustment)
    # No holds: a close cannot tell which were released after it.
    if limits := {limit_key(each.portfolio, each.risk_class): each for each in limits_of(close)}:
        place, _ = await (ledger := Ledger(store)).load()
        await ledger.append(place, Entry(limits))
    if origin.as_of_flag:
        await store.set_as_of_flag(origin.as_of_flag)
    await daybook.note("restore", "", f"{name}, hash {close.manifest.hash}")
    await store.restored()


def _stored_trades(book: FrozenBook) -> Iterator[tuple[str, StoredTrade]]:
    amounts = with_keys(book.contributions).group_by("trade_id").agg("key", "micros")
    terms = book.terms()
    for row in book.trades.join(amounts, on="trade_id", how="left").iter_rows(named=True):
        name, keys, micros = row.pop("trade_id"), row.pop("key"), row.pop("micros")
        legs = tuple(map(Leg._make, terms.get(name, ())))
        own = dict(zip(keys or (), micros or (), strict=True))
        yield name, StoredTrade(amounts=own, legs=legs, **row)


def _with_needs(
    trades: dict[str, StoredTrade], market: Market, regime: Regime
) -> dict[str, StoredTrade]:
    """Pricing tells which data an instrument depends on. Its amounts stay as they were closed."""
    priced = valued_by_id(trades, market, regime).items()
    return trades | {name: trades[name]._replace(needs=fresh.needs) for name, fresh in priced}

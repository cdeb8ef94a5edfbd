"""What the figures must be at any position of the logs.

It keeps no nets, prices a share as quantity times price, and leaves the formulas to `dense.py`.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from math import isclose
from operator import itemgetter

from aiokafka.partitioner import DefaultPartitioner

from frtb_api.v1.events_pb2 import MarketEvent, TradeEvent
from frtb_capital import Figures, NodeCapital, Position
from tests.simulation.trading import ISSUERS, NOT_AN_EVENT, TICKING
from tests.support.books import AS_OF, rule_file, usd
from tests.support.dense import dense_capital

MARKET = -1  # the market log, among the numbers of the trade partitions

_RULES = rule_file()

Quotes = Mapping[tuple[str, str], MarketEvent]


class Break(AssertionError):
    """A figure is not what it claims to be."""


def home(trade_id: str, partitions: int) -> int:
    numbers = list(range(partitions))
    return DefaultPartitioner()(trade_id.encode(), numbers, numbers)


class Model:
    def __init__(self, partitions: int) -> None:
        self._partitions = partitions
        self._ends = dict.fromkeys(range(MARKET, partitions), 0)
        self._refused: dict[int, list[int]] = {number: [] for number in self._ends}
        # By partition and name: each state that took effect, after its offset.
        self._histories = {number: defaultdict(list) for number in self._ends}

    @property
    def end(self) -> Position:
        return Position({n: self._ends[n] for n in range(self._partitions)}, self._ends[MARKET])

    def append(self, partition: int, offset: int, value: bytes) -> None:
        self._ends[partition] = offset + 1
        take = self._take_quote if partition == MARKET else self._take_trade
        if value.startswith(NOT_AN_EVENT) or not take(partition, offset, value):
            self._refused[partition].append(offset)

    def check(self, figures: Figures) -> None:
        """The firm's figures, against the position that they name."""
        coverage, position = figures.coverage, figures.coverage.position
        if position.trades.keys() != self.end.trades.keys() or self.end.events_behind(position):
            raise Break(f"{position} is not in the logs, which end at {self.end}")
        ends = {**position.trades, MARKET: position.market}
        held = {number: self._before(number, end) for number, end in ends.items()}
        quotes = held.pop(MARKET)
        trades = [trade for partition in held.values() for trade in partition.values()]
        if coverage.repricing or not quotes.keys() >= TICKING.keys():
            compare(figures, trades, None)
            return
        compare(figures, trades, quotes)
        refused = sum(bisect_left(self._refused[number], end) for number, end in ends.items())
        if coverage.dead_letters != refused:
            raise Break(f"{refused} events were faulty, in {coverage}")

    def _take_quote(self, partition: int, offset: int, value: bytes) -> bool:
        quote = MarketEvent.FromString(value)
        history = self._histories[partition][quote.type, quote.name]
        if history and quote.time < history[-1][1].time:
            return False
        history.append((offset, quote))
        return True

    def _take_trade(self, partition: int, offset: int, value: bytes) -> bool:
        trade = TradeEvent.FromString(value)
        if home(trade.trade_id, self._partitions) != partition:
            return True  # it counts where it is forwarded to
        if any(row.amount == "NaN" for row in trade.sensitivities):
            return False
        history = self._histories[partition][trade.trade_id]
        if not (history and 0 < trade.version <= history[-1][1].version):
            history.append((offset, trade))
        return True

    def _before(self, partition: int, end: int) -> dict:
        return {
            name: history[taken - 1][1]
            for name, history in self._histories[partition].items()
            if (taken := bisect_left(history, end, key=itemgetter(0)))
        }


def compare(figures: Figures, trades: Iterable[TradeEvent], quotes: Quotes | None) -> None:
    """Every node's count of trades, and with quotes its capital."""
    under = defaultdict(list)
    for trade in trades:
        levels = trade.portfolio.split("/")
        for depth in () if trade.cancelled else range(len(levels) + 1):
            under["/".join(levels[:depth]) or "/"].append(trade)
    for path in sorted({*under, *figures.nodes}):
        node = figures.nodes.get(path) or NodeCapital.empty(path)
        total = _capital(under[path], quotes) if quotes else node.total
        if node.trades != len(under[path]) or not isclose(node.total, total, abs_tol=0.005):
            raise Break(
                f"{path} has {node.trades} trades and {node.total:,.2f}, and should have "
                f"{len(under[path])} and {total:,.2f}, in {figures.coverage}"
            )


def _capital(trades: list[TradeEvent], quotes: Quotes) -> float:
    deltas, shares = Counter(), Counter()
    for trade in trades:
        for row in trade.sensitivities:
            deltas[row.qualifier, row.amount_currency] += int(row.amount)
        for leg in trade.instruments:
            shares[leg.terms["underlying"]] += int(leg.terms["quantity"])
    rows = [usd("FX_DELTA", net, name, amount_currency=of) for (name, of), net in deltas.items()]
    for name, quantity in shares.items():
        _, bucket, rating = ISSUERS[name]
        value = quantity * float(quotes["price", name].value)
        rows.append(usd("EQ_DELTA", value, name, bucket, "", "SPOT"))
        rows.append(usd("DRC_NS", value, name, "Corporate", "", "EQUITY", credit_quality=rating))
    rates = [("EUR", "USD", float(quotes["fx", "EURUSD"].value))]
    return dense_capital(rows, _RULES, "USD", AS_OF, rates).total

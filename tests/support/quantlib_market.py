"""The market as QuantLib sees it. It reads the same rows as frtb_pricing, and shares no code."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from functools import cache
from math import ceil, floor
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from tests.support.instruments import CURRENCIES, Row

ACT_365 = ql.Actual365Fixed()
RATE_GRID = (0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30)
CREDIT_GRID = OPTION_GRID = (0.5, 1, 3, 5, 10)
COMMODITY_GRID = (0, *RATE_GRID)
# The calendar, the floating day count and the days from a fixing to its start.
MONEY_MARKETS = {
    "USD": (ql.UnitedStates(ql.UnitedStates.SOFR), ql.Actual360(), 2),
    "EUR": (ql.TARGET(), ql.Actual360(), 2),
    "GBP": (ql.UnitedKingdom(), ACT_365, 0),
    "CHF": (ql.Switzerland(), ql.Actual360(), 2),
    "JPY": (ql.Japan(), ACT_365, 2),
    "CNH": (ql.WeekendsOnly(), ql.Actual360(), 2),
}

Key = tuple[str, str]  # a quote's type and name


class Move(NamedTuple):
    """Of a whole curve, or of one vertex of a grid, fading to nothing at its neighbours."""

    size: float
    grid: tuple[float, ...] = ()
    vertex: float = 0

    def at(self, years):
        if not self.grid:
            return self.size
        return np.interp(years, self.grid, [self.size * (v == self.vertex) for v in self.grid])


STILL = Move(0.0)
Moves = dict[Key, Move]


def day(text: str) -> ql.Date:
    return ql.DateParser.parseISO(text)


def currency_of(code: str) -> ql.Currency:
    return ql.Currency(code, code, 0, code, "", 100, ql.Rounding())


def _years(tenor: str) -> float:
    return float(tenor[:-1]) / {"M": 12, "Y": 1}[tenor[-1]] if tenor else 0.0


class World:
    """QuantLib's date and fixings are global, so only the newest world is valid."""

    def __init__(self, market: Iterable[Row], reference: Iterable[Row], as_of: date, currency: str):
        self.today = ql.Settings.instance().evaluationDate = day(as_of.isoformat())
        ql.IndexManager.instance().clearHistories()
        self.currency = currency
        self.points = defaultdict(dict)
        for row in market:
            self.points[row["type"], row["name"]][row["tenor"]] = row["value"]
        self.facts, self.weights = defaultdict(dict), defaultdict(dict)
        for row in reference:
            self.facts[row["name"]] |= row
            if "index" in row:
                self.weights[row["index"]][row["name"]] = float(row["weight"])
        self.fixed = set()
        self.pillars, self.zero_curve = cache(self._pillars), cache(self._zero_curve)
        self.worth = cache(self._worth)

    def _worth(self, currency: str) -> float:
        def in_dollars(code):
            if direct := self.points["fx", f"{code}USD"]:
                return float(direct[""])
            return 1 / float(self.points["fx", f"USD{code}"].get("", 1))

        return in_dollars(currency) / in_dollars(self.currency)

    def years(self, until: ql.Date) -> float:
        return (until - self.today) / 365

    def _pillars(self, key: Key):
        points = sorted((_years(tenor), float(v)) for tenor, v in self.points[key].items())
        return tuple(zip(*(points or [(0.0, 0.0)]), strict=True))

    def at(self, key: Key, years):
        return np.interp(years, *self.pillars(key))

    def swaption_volatility(self, name: str, expiry: float, length: float) -> float:
        quotes = self.points["swaption_vol", name].items()
        grid = {tuple(map(_years, tenor.split("x"))): float(value) for tenor, value in quotes}
        expiries, lengths = (sorted(set(axis)) for axis in zip(*grid, strict=True))
        matrix = ql.Matrix([[grid[x, y] for x in expiries] for y in lengths])
        x, y = np.clip(expiry, expiries[0], expiries[-1]), np.clip(length, lengths[0], lengths[-1])
        return ql.BilinearInterpolation(expiries, lengths, matrix)(float(x), float(y))

    def nodes(self, moved: Iterable[tuple[Key, Move]]) -> tuple[list[int], list[float]]:
        """The sum of curves. A tenor need not be a whole day, so a node stands either side."""
        kinks = {0, 60, *(t for key, move in moved for t in (*self.pillars(key)[0], *move.grid))}
        days = sorted({rounded(years * 365) for years in kinks for rounded in (floor, ceil)})
        years = np.array(days) / 365
        return days, sum(self.at(key, years) + move.at(years) for key, move in moved).tolist()

    def _zero_curve(self, moved: tuple[tuple[Key, Move], ...]):
        days, rates = self.nodes(moved)
        return ql.ZeroCurve([self.today + each for each in days], rates, ACT_365)


class Inputs:
    """One trade's handles and quotes. A scenario resets only those that it moves."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.setters: dict[Key, list[Callable[[Moves], None]]] = defaultdict(list)
        self._moved: list[Callable[[Moves], None]] = []

    def move(self, moves: Moves) -> None:
        setters = [setter for key in moves for setter in self.setters.get(key, ())]
        for setter in dict.fromkeys(self._moved + setters):
            setter(moves)
        self._moved = setters

    def _watch(self, keys, build, put) -> None:
        build = cache(build)  # so that a timed loop pays for revaluation, not for building curves

        def setter(moves):
            put(build(*[moves.get(key, STILL) for key in keys]))

        setter({})
        for key in keys:
            self.setters[key].append(setter)

    def quote(self, keys: list[Key], build) -> ql.QuoteHandle:
        quote = ql.SimpleQuote()
        self._watch(keys, lambda *moves: float(build(*moves)), quote.setValue)
        return ql.QuoteHandle(quote)

    def scaled(self, key: Key, years: float = 0, level: float | None = None) -> ql.QuoteHandle:
        """A price or a volatility, whose moves are relative."""
        level = self.world.at(key, years) if level is None else level
        return self.quote([key], lambda move: level * (1 + move.at(years)))

    def worth(self, currency: str) -> ql.QuoteHandle:
        return self.scaled(("fx", currency), level=self.world.worth(currency))

    def exchange_rate(self, base: str, quote: str) -> ql.QuoteHandle:
        rate = self.world.worth(base) / self.world.worth(quote)
        keys = [("fx", base), ("fx", quote)]
        return self.quote(keys, lambda up, down: rate * (1 + up.size) / (1 + down.size))

    def curve(self, *keys: Key) -> ql.YieldTermStructureHandle:
        handle = ql.RelinkableYieldTermStructureHandle()

        def build(*moves):
            return self.world.zero_curve(tuple(zip(keys, moves, strict=True)))

        self._watch(keys, build, handle.linkTo)
        return handle

    def discount(self, currency: str, *spreads: Key) -> ql.YieldTermStructureHandle:
        return self.curve(("rate", f"{currency}-{CURRENCIES[currency][2]}"), *spreads)

    def with_basis(self, currency: str) -> ql.YieldTermStructureHandle:
        return self.discount(currency, *([] if currency == "USD" else [("basis", currency)]))

    def survival(self, name: str, recovery: float, dates: Iterable[ql.Date]):
        world, handle = self.world, ql.RelinkableDefaultProbabilityTermStructureHandle()
        dates = sorted({world.today, *(each for each in dates if each > world.today)})
        years = np.array([world.years(each) for each in dates])

        def build(move):
            hazard = (world.at(("cds", name), years) + move.at(years)) / (1 - recovery)
            return ql.SurvivalProbabilityCurve(dates, np.exp(-hazard * years).tolist(), ACT_365)

        self._watch([("cds", name)], build, handle.linkTo)
        return handle

    def rate_index(self, currency: str, name: str):
        calendar, day_count, spot_days = MONEY_MARKETS[currency]
        family, money = f"{currency}-{name}", currency_of(currency)
        curve = self.curve(("rate", family))
        if name == CURRENCIES[currency][2]:
            index = ql.OvernightIndex(family, 0, money, calendar, day_count, curve)
        else:
            term, roll = ql.Period(name.split()[-1]), ql.ModifiedFollowing
            index = ql.IborIndex(
                family, term, spot_days, money, calendar, roll, False, day_count, curve
            )
        self._add_fixings(index, ("fixing", family), self.world.today + 1)
        return index

    def price_index(self, currency: str, name: str):
        world, family = self.world, f"{currency}-{name}"
        month = ql.Date(1, world.today.month(), world.today.year())
        latest = max(each for each in map(day, world.points["cpi", family]) if each < month)
        lag = ql.Period(round((month - latest) / 30), ql.Months)
        handle, region = ql.RelinkableZeroInflationTermStructureHandle(), ql.CustomRegion("", "")

        def build(move):
            days, rates = world.nodes([(("inflation", family), move)])
            dates = [latest + each for each in days]
            return ql.ZeroInflationCurve(world.today, dates, rates, ql.Monthly, ACT_365)

        self._watch([("inflation", family)], build, handle.linkTo)
        money = currency_of(currency)
        index = ql.ZeroInflationIndex(family, region, False, ql.Monthly, lag, money, handle)
        self._add_fixings(index, ("cpi", family), month)
        return index

    def _add_fixings(self, index, key: Key, before: ql.Date) -> None:
        if key not in self.world.fixed:
            self.world.fixed.add(key)
            for text, value in self.world.points[key].items():
                if day(text) < before and index.isValidFixingDate(day(text)):
                    index.addFixing(day(text), float(value))

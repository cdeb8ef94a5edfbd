"""May a trade be done? Every limit from its portfolio up to the firm has a say."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from frtb_capital.limits import HALF_A_CENT, Limit, ceiling
from frtb_capital.method import ChargeKey, Floats
from frtb_capital.move import Move
from frtb_capital.pending import WHOLE, Pending
from frtb_capital.tree import Tree
from frtb_capital.trial import Trial, in_words

_DIGITS = 3  # significant ones, in the fraction that fits
_DECIMALS_MAX = 9


@dataclass(slots=True, unsafe_hash=True)  # a frozen one is slower to make
class LimitTest:
    limit: Limit
    in_force: float
    before: float  # the capital that the limit is on, as booked
    after: float  # with the trade
    worst: float  # with the trade, and the worst subset of the holds
    headroom: float  # what the booked trades and the worst subset of the holds leave
    holds: int
    exact: bool  # or else there are so many holds that `worst` and `headroom` are bounds
    passed: bool


class Check:
    def __init__(
        self,
        tree: Tree,
        trade: Move,
        limits: Iterable[Limit],
        pending: Callable[[str], Pending],
        now: datetime,
    ) -> None:
        self._tree, self._trade, self._pending = tree, trade, pending
        self.trial = Trial(tree, trade)
        self.tests = tuple([self._test(limit, limit.in_force(now)) for limit in limits])

    def gaps(self) -> str:
        """What the charges that the trade moves would lack, alone or with some of the holds."""
        if not self._tree.can_lack:
            return ""
        if alone := self.trial.gaps():
            return alone
        held = self._gaps_with_holds(self._trade.nodes, self._trade.charges)
        return held and f"if open holds fill too, {held}"

    def gaps_of_holds(self, path: str) -> str:
        """What any charge of a node would lack, if some of the holds filled too."""
        if not self._tree.can_lack:
            return ""
        held = self._gaps_with_holds([path], self._pending(path).charges)
        return held and f"if open holds fill, {held}"

    def fraction_that_fits(self) -> float:
        """A part of the trade that passes every test, or 0 if none is found."""
        binding = [test for test in self.tests if not test.passed]
        while fraction := self._largest(binding):
            # Capital is not monotonic, so a limit can take the whole trade and not a part of it.
            others = [test for test in self.tests if test not in binding]
            failed = [test for test in others if not self._fit([test], np.array([fraction]))[0]]
            if not failed:
                break
            binding += failed
        rise = max(test.worst - (test.in_force - test.headroom) for test in binding)
        return fraction if fraction * rise > 2 * HALF_A_CENT else 0.0  # else only rounding fits

    def _gaps_with_holds(self, paths: Iterable[str], charges: Iterable[ChargeKey]) -> str:
        lacks = {
            lack
            for charge in charges
            if self._tree.models[charge].can_lack
            for path in paths
            for lack in self._pending(path).lacks(self._tree, self._trade, charge)
        }
        return in_words(lacks)

    def _test(self, limit: Limit, in_force: float) -> LimitTest:
        path, pending = limit.portfolio, self._pending(limit.portfolio)
        before, after = self.trial.capital(path, limit.risk_class)
        if holds := len(pending.moves):
            used, [worst], [passed] = pending.worst(
                self._tree, self._trade, WHOLE, limit.risk_class, in_force
            )
        else:
            used, worst, passed = before, after, after <= ceiling(max(in_force, before))
        return LimitTest(
            limit, in_force, before, after, worst, in_force - used, holds, pending.exact, passed
        )

    def _fit(self, tests: Sequence[LimitTest], sizes: Floats) -> list[bool]:
        each = (
            self._pending(test.limit.portfolio)
            .worst(self._tree, self._trade, sizes, test.limit.risk_class, test.in_force)
            .fits
            for test in tests
        )
        return list(map(all, zip(*each, strict=True)))

    def _largest(self, tests: Sequence[LimitTest]) -> float:
        """Digit by digit, taking the highest that fits."""
        digits = 0
        for place in range(1, _DECIMALS_MAX + 1):
            tried = 10 * digits + np.arange(1, 10)
            fitting = tried[self._fit(tests, tried / 10**place)]
            digits = int(fitting.max(initial=10 * digits))
            if digits >= 10 ** (_DIGITS - 1):
                break
        return digits / 10**place

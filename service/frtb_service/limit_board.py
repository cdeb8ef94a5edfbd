"""The limits in force, their use, and the breaches that open and close."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from frtb_capital import LiveBook
from frtb_capital.errors import quoted
from frtb_capital.limits import BreachEvent, Cause, Limit, LimitState, LimitUse
from frtb_capital.trial import capital_of
from frtb_service import metrics

log = logging.getLogger(__name__)


class LimitBoard:
    def __init__(self) -> None:
        self.limits: dict[str, list[Limit]] = {}  # by node
        self.unreviewed: dict[str, set[Cause]] = defaultdict(set)
        self._uses: dict[str, dict[str, LimitUse]] = {}  # by node and risk class, as last reviewed
        self._increases: dict[str, datetime] = {}  # when each node's next one ends

    def on(self, nodes: Iterable[str]) -> list[Limit]:
        return [limit for node in nodes for limit in self.limits.get(node, ())]

    def replace(self, limits: Iterable[Limit]) -> set[str]:
        """Returns the nodes whose limits differ."""
        before, self.limits = self.limits, {}
        for limit in sorted(limits, key=lambda each: (each.portfolio, each.risk_class)):
            self.limits.setdefault(limit.portfolio, []).append(limit)
        return {n for n in {*before, *self.limits} if before.get(n) != self.limits.get(n)}

    def expired(self, now: datetime) -> set[str]:
        """The nodes with an increase that has ended since their last review."""
        return {node for node, ends in self._increases.items() if ends <= now}

    def note(self, nodes: Iterable[str], causes: Iterable[Cause]) -> None:
        for node in nodes:
            if node in self.limits or node in self._uses:
                self.unreviewed[node].update(causes)

    def review(self, book: LiveBook, now: datetime) -> list[BreachEvent]:
        events = []
        for node in book.tree.current(sorted(self.unreviewed)):
            charges, before = node.charges(), self._uses.pop(node.path, {})
            after = {
                limit.risk_class: LimitUse.of(limit, capital_of(charges, limit.risk_class), now)
                for limit in self.on([node.path])
            }
            self._increases.pop(node.path, None)
            raised = (use.limit.increase for use in after.values())
            if ends := [each.expires_at for each in raised if each and each.expires_at > now]:
                self._increases[node.path] = min(ends)
            if after:
                self._uses[node.path] = after
            for risk_class in {**before, **after}:
                use = after.get(risk_class) or replace(before[risk_class], state=LimitState.OK)
                if (opened := _in_breach(use)) != _in_breach(before.get(risk_class)):
                    causes = tuple(sorted(self.unreviewed[node.path]))
                    events.append(_logged(BreachEvent(opened, causes, now, use)))
        self.unreviewed.clear()
        return events

    def uses(self, nodes: Iterable[str]) -> tuple[LimitUse, ...]:
        return tuple(use for node in nodes for use in self._uses.get(node, {}).values())


def _in_breach(use: LimitUse | None) -> bool:
    return use is not None and use.state is LimitState.BREACH


def _logged(event: BreachEvent) -> BreachEvent:
    use = event.use
    log.warning(
        "breach %s by %s: %s %s is %.2f, and its limit %.2f",
        "opened" if event.opened else "closed",
        " and ".join(event.causes),
        quoted(use.limit.portfolio),
        use.limit.risk_class or "total",
        use.capital,
        use.in_force,
        extra={
            "event": "breach_opened" if event.opened else "breach_closed",
            "portfolio": use.limit.portfolio,
            "risk_class": use.limit.risk_class,
        },
    )
    metrics.BREACHES.inc(event.opened)
    return event

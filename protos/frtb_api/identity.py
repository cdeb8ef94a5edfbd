"""A caller, and its roles."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from frtb_capital.portfolio import is_within


class Role(StrEnum):
    VIEWER = "viewer"
    TRADER = "trader"
    PUBLISHER = "publisher"
    RISK_CONTROL = "risk_control"


# The roles that allow each kind of work. The least of them comes first.
SEEING = (Role.VIEWER, Role.TRADER, Role.RISK_CONTROL)
TRADING = (Role.TRADER, Role.RISK_CONTROL)
PUBLISHING = (Role.PUBLISHER,)
CONTROLLING = (Role.RISK_CONTROL,)


class Grant(NamedTuple):
    role: Role
    portfolio: str  # and all under it


@dataclass(frozen=True, slots=True)
class Identity:
    name: str  # blank where callers are not checked
    grants: tuple[Grant, ...]
    expires_at: datetime | None = None

    def may(self, roles: tuple[Role, ...], portfolio: str) -> bool:
        return any(role in roles and is_within(portfolio, root) for role, root in self.grants)

    def sees(self, portfolio: str) -> bool:
        return self.may(SEEING, portfolio)

    @property
    def portfolios(self) -> list[str]:
        """The highest nodes whose figures it may see."""
        roots = {root for role, root in self.grants if role in SEEING}
        return sorted(one for one in roots if not any(is_within(one, o) for o in roots - {one}))

"""One call of a known caller, as the guards see it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from frtb_api import Denied
from frtb_api.identity import Identity, Role
from frtb_capital import FIRM
from frtb_capital.errors import quoted, some
from frtb_service.access.ownership import Ownership
from frtb_service.engine import Engine
from frtb_service.eod.adjusting import Adjustments
from frtb_service.pretrade.keeper import Keeper
from frtb_state.daybook import Daybook


@dataclass(frozen=True, slots=True)
class Books:
    """What the guards consult."""

    engine: Engine
    keeper: Keeper
    adjustments: Adjustments
    daybook: Daybook
    ownership: Ownership


@dataclass(frozen=True, slots=True)
class Ask:
    caller: Identity
    trade_id_prefix: str
    request: Any  # of a stream, the first
    forward: Callable[[], Awaitable[Any]]  # gives the service's whole answer
    books: Books


def require(caller: Identity, roles: tuple[Role, ...], portfolio: str | None) -> None:
    """One of the roles on the portfolio, or with None on any."""
    own = sorted({root for role, root in caller.grants if role in roles})
    if caller.may(roles, portfolio) if portfolio else own:
        return
    where = {None: "", FIRM: " on the whole firm"}.get(portfolio, f" on {quoted(portfolio or '')}")
    has = f"has it only on {some(own)}" if own else "does not have it"
    raise Denied(f"This needs the role {roles[0]}{where}, and {quoted(caller.name)} {has}.")

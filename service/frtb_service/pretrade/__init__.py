"""What-ifs, limits, checks and explanations."""

from collections.abc import Callable, Coroutine
from typing import Any

from frtb_service.eod.auditor import Auditor
from frtb_service.pretrade.rpc import PreTradeService
from frtb_streams.bookings import Admission


async def start_pretrade(
    auditor: Auditor,
    admission: Admission,
    spawn: Callable[[Coroutine[Any, Any, None]], None],
    waive_unpriced: bool,
) -> PreTradeService:
    engine = auditor.engine
    service = PreTradeService(auditor, admission, waive_unpriced)
    await service.keeper.refresh()
    spawn(service.keeper.run())
    spawn(service.keeper.stored.seen.run())
    spawn(engine.watch_limits())
    return service

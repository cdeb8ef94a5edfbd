"""Giving the live book its compiled formulas, without holding up the start or a call."""

import asyncio
import gc
import logging
import os
import sys
from contextlib import suppress
from importlib import import_module

from frtb_service.follower import Follower

log = logging.getLogger(__name__)

_KERNELS = "frtb_capital.kernels"


async def compile_formulas(follower: Follower) -> None:
    """Until this ends, and if it fails, the plain formulas give the same figures."""
    if _KERNELS not in sys.modules and (fault := await _fill_cache()):
        log.warning("the formulas could not be compiled, so checks are slower: %s", fault)
        return
    await asyncio.to_thread(import_module, _KERNELS)
    follower.book.compile()
    gc.freeze()  # or each full collection would walk the compiler


async def _fill_cache() -> str:
    """In a child, since compiling here would keep the interpreter busy for seconds."""
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-c", f"import {_KERNELS}"),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.DEVNULL,
        stderr=asyncio.subprocess.PIPE,
        start_new_session=True,
    )
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, child.pid, 10)
        _, errors = await child.communicate()
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.wait()
    last = errors.decode(errors="replace").strip().rpartition("\n")[2]
    return (last or f"exit {child.returncode}") if child.returncode else ""

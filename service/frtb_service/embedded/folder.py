"""The data folder. Its locks are the kernel's, so a killed process leaves none behind."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from frtb_capital import BadInput


def try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / "lock").open("a")
    except OSError as error:
        raise BadInput(
            f"Cannot keep data in {folder}: {error.strerror}. Choose another --data."
        ) from None
    with lock:
        if not try_lock(lock):
            raise BadInput(f"Another server is using {folder}. Stop it, or choose another --data.")
        yield

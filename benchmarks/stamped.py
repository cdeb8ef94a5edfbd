"""`frtb`, noting when each batch passes each stage: stamped.py FILE serve|worker [FLAGS]

The notes cost a few microseconds each, and go to the file when the process ends.
"""

import atexit
import gc
import pickle
import resource
import sys
from collections import defaultdict
from pathlib import Path
from time import monotonic, process_time
from typing import NamedTuple

from frtb_api import wire
from frtb_service.cli import main as frtb
from frtb_state import Shard, Writer
from frtb_streams.intake import Intake


class Stamps(NamedTuple):
    # By stage and partition: the offset after the batch, the time, and the process's CPU time.
    passed: dict[tuple[str, int], list[tuple[int, float, float]]]
    collections: list[tuple[float, float]]  # when each garbage collection began, and ended
    peak_bytes: int

    @classmethod
    def read(cls, file: Path) -> "Stamps":
        return cls(*pickle.loads(file.read_bytes()))


def _peak_bytes() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux's getrusage would count what the parent held when it started us.
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def main(file: str, *arguments: str) -> None:
    passed, collecting = defaultdict(list), []
    take, commit = Intake.take_trades, Writer.commit
    changes, write_figures = Shard.changes, wire.write_figures

    def stamp(stage: str, shard: Shard, end: int) -> None:
        if (number := shard.name.removeprefix("trades-")).isdigit():
            passed[stage, int(number)].append((end, monotonic(), process_time()))

    def stamped_take(self, partition, records, end):
        stamp("fetched", partition.writer.shard, end)
        return take(self, partition, records, end)

    def stamped_commit(self, batch):
        stamp("checked", self.shard, batch.next_offset)
        return commit(self, batch)

    async def stamped_changes(self, *arguments, **options):
        if found := await changes(self, *arguments, **options):
            stamp("followed", self, found[-1].head.offset)
        return found

    def stamped_figures(figures, *arguments, **options):
        times = monotonic(), process_time()
        for number, end in figures.coverage.position.trades.items():
            passed["computed", number].append((end, *times))
        return write_figures(figures, *arguments, **options)

    def write() -> None:
        pauses = list(zip(collecting[::2], collecting[1::2], strict=False))
        Path(file).write_bytes(pickle.dumps((dict(passed), pauses, _peak_bytes())))

    Intake.take_trades, Writer.commit = stamped_take, stamped_commit
    Shard.changes, wire.write_figures = stamped_changes, stamped_figures
    gc.callbacks.append(lambda *_: collecting.append(monotonic()))
    atexit.register(write)
    frtb(arguments, prog_name="frtb")


if __name__ == "__main__":
    main(*sys.argv[1:])

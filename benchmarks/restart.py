"""Time a restart of the default server beside `frtb calc`, and weigh its state in Redis."""

import argparse
import asyncio
import gc
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.calc import compared, run_calc
from benchmarks.job import redis_bytes, started
from benchmarks.make_book import AS_OF
from benchmarks.results import print_table
from benchmarks.shared import agree, standard_book
from frtb_api import Client
from frtb_capital import FIRM, built_in_rules
from frtb_formats.methods import Regime
from frtb_service.embedded.valkey import embedded_valkey
from frtb_service.engine import Engine
from frtb_state import Store

FRTB = "-m", "frtb_service"


def serve(data: Path) -> list[str]:
    return [*FRTB, "serve", f"--data={data}", f"--as-of={AS_OF}", "--listen=127.0.0.1:0"]


def publish(book: Path, data: Path) -> dict[str, int]:
    """Returns the bytes that it takes in Redis."""
    with started(*serve(data)) as addresses:
        empty, _ = redis_bytes(addresses["redis"])
        command = [
            sys.executable,
            *FRTB,
            "publish",
            book,
            "--wait",
            f"--server={addresses['grpc']}",
        ]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        full, tables = redis_bytes(addresses["redis"])
    on_disk = sum(file.stat().st_size for file in (data / "valkey").rglob("*") if file.is_file())
    parts = {f"  its {table}": size for table, size in tables.items()}
    return {"Redis memory (bar 1,000 B)": full - empty, **parts, "on disk": on_disk}


def time_restart(data: Path, capital: float) -> dict[str, float]:
    """The whole process, and its Valkey too."""
    began = perf_counter()
    with started(*serve(data)) as addresses:
        ready = perf_counter()
        with Client(addresses["grpc"], timeout=600) as client:
            agree(
                "the restarted server and frtb calc", client.capital(depth=0)[FIRM].total, capital
            )
        return {"restart to ready": ready - began, "to the firm's capital": perf_counter() - began}


def time_imports() -> float:
    code = "import gc, os; gc.disable(); import frtb_service.server; os._exit(0)"
    began = perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True)
    return perf_counter() - began


async def time_parts(data: Path) -> dict[str, float]:
    """The steps of a restart, one at a time. In a real one the first two overlap."""
    imports, began = time_imports(), perf_counter()
    async with embedded_valkey(data / "valkey") as valkey:
        started_valkey = perf_counter() - began
        store = await Store.as_built(valkey.address, "frtb")
        follower = Engine(store, Regime(built_in_rules(), "sa")).follower
        gc.disable()  # the command collects seldom
        began = perf_counter()
        await store.partitions[0].state()
        reading = perf_counter() - began
        await follower.load()
        loading = perf_counter() - began - reading
        gc.enable()
        await store.close()
    return {
        "  Python and its imports": imports,
        "  Valkey reading its files": started_valkey,
        "  reading the nets": reading,
        "  building the live book": loading - reading,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--books", type=Path, help="a folder that keeps the books between runs")
    options = parser.parse_args()

    with TemporaryDirectory() as folder:
        book, data = standard_book(options.books or folder, options.trades), Path(folder, "data")
        sizes = publish(book, data)
        calc, restarts, parts = [], [], []
        for run in range(options.runs):  # in turns, so that a busy moment slows both sides
            print(f"run {run + 1} of {options.runs}", file=sys.stderr)
            calc.append(run_calc(book))
            restarts.append(time_restart(data, calc[-1].totals[FIRM]))
            parts.append(asyncio.run(time_parts(data)))

    against = [run.seconds for run in calc]
    rows = [compared(name, "s", [r[name] for r in restarts], against, 1) for name in restarts[0]]
    rows += [[name, f"{median(r[name] for r in parts):.2f} s", "", "", ""] for name in parts[0]]
    print_table([["median (range)", "time", "frtb calc", "ratio", "bar"], *rows])
    rows = [[name, f"{size / options.trades:,.0f} B"] for name, size in sizes.items()]
    size = f"{options.trades:,} trades, {options.runs} runs"
    print_table([["for each trade, without Kafka", ""], *rows], size)


if __name__ == "__main__":
    main()

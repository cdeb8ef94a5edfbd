"""Hundreds of random faults on a fleet under load: `make faults`.

Faults come in waves, each on another part and overlapping in time. After a wave the fleet must
become current by itself.
"""

import logging
import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from random import Random
from shutil import rmtree
from tempfile import mkdtemp
from time import monotonic, sleep, strftime
from typing import NamedTuple

import click

from tests.faults.fleet import Fleet, Member
from tests.faults.trading_day import TradingDay, trading_day
from tests.support.kafka import Broker
from tests.support.processes import Launcher, Process
from tests.support.proxy import Proxy
from tests.support.redis import DURABLE, RedisServer

_SPREAD_S = 2  # over which a wave's faults begin
_FAULTS_IN_A_WAVE = 3, 8

Act = Callable[[float], None]  # does harm for so many seconds, and undoes it


class Fault(NamedTuple):
    part: str
    kind: str
    act: Act
    delay: float
    seconds: float


class Saboteur:
    def __init__(
        self, day: TradingDay, broker: Broker, redis: RedisServer, links: dict[str, Proxy]
    ):
        self._day = day
        self._redis = redis
        fleet = day.fleet
        self._acts = {
            member.name: _acts_on(member, links[member.name])
            for member in (*fleet.workers, *fleet.servers)
        }
        self._acts[fleet.spare.name] = {
            "joins and leaves": partial(_down, fleet.spare.join, fleet.spare.leave),
            "joins and is killed": partial(_down, fleet.spare.join, fleet.spare.kill),
        }
        self._acts["Redis"] = {
            "killed": partial(_down, redis.kill, redis.start),
            "suspended": lambda seconds: _suspend(redis.process, seconds),
            "loses its last writes": self._lose_writes,
        }
        self._acts["Kafka"] = {
            "killed": partial(_down, broker.kill, broker.start),
            "cut off": partial(_down, broker.proxy.cut, broker.proxy.restore),
            "silent": partial(_down, broker.proxy.black_hole, broker.proxy.restore),
        }
        self._acts["a producer"] = {"sends garbage": self._send_garbage}

    def waves(self, rng: Random, faults: int) -> Iterator[list[Fault]]:
        while faults:
            size = min(faults, rng.randint(*_FAULTS_IN_A_WAVE))
            faults -= size
            yield [self._draw(rng, part) for part in rng.sample(list(self._acts), size)]

    def _draw(self, rng: Random, part: str) -> Fault:
        kind, act = rng.choice(list(self._acts[part].items()))
        # A few outlast the timeouts on calls to Kafka and to Redis.
        seconds = rng.uniform(0.2, 5) if rng.random() < 0.98 else rng.uniform(16, 18)
        return Fault(part, kind, act, rng.uniform(0, _SPREAD_S), seconds)

    def _lose_writes(self, seconds: float) -> None:
        self._day.load.redis_losses += 1
        [log] = self._redis.folder.glob("appendonlydir/*.incr.aof")
        kept = log.stat().st_size
        sleep(seconds)
        self._redis.kill()
        with log.open("r+b") as file:
            file.truncate(kept)
        self._redis.start()
        self._day.load.redis_losses += 1

    def _send_garbage(self, seconds: float) -> None:
        self._day.load.garbage_due += 1 + round(5 * seconds)


def _acts_on(member: Member, link: Proxy) -> dict[str, Act]:
    write = b":decisions" if member.address else b":dead_letters"  # a key that its script names
    return {
        "killed": partial(_down, member.kill, member.join),
        "leaves and joins": partial(_down, member.leave, member.join),
        "suspended": lambda seconds: _suspend(member.process, seconds),
        "cut off from Redis": partial(_down, link.cut, link.restore),
        "hears nothing from Redis": partial(_down, link.black_hole, link.restore),
        "loses a reply from Redis": partial(_lose_a_reply, link, write),
    }


def _down(harm: Callable[[], object], mend: Callable[[], object], seconds: float) -> None:
    harm()
    sleep(seconds)
    mend()


def _suspend(process: Process, seconds: float) -> None:
    os.kill(process.pid, signal.SIGSTOP)
    sleep(seconds)
    os.kill(process.pid, signal.SIGCONT)


def _lose_a_reply(link: Proxy, marker: bytes, seconds: float) -> None:
    """A worker's next commit, or a server's next decision."""
    link.drop_reply(marker).sprung.wait(seconds)


def _inflict(fault: Fault) -> None:
    sleep(fault.delay)
    _say(f"{fault.part}: {fault.kind}, {fault.seconds:.1f} s")
    fault.act(fault.seconds)


def _say(text: str) -> None:
    click.echo(f"{strftime('%H:%M:%S')} {text}", err=True)


def run(folder: Path, seed: int, faults: int) -> list[str]:
    """Raises at the first break. Returns the lines of a summary."""
    started, kinds, recoveries = monotonic(), Counter(), []
    with (
        ThreadPoolExecutor(_FAULTS_IN_A_WAVE[1]) as threads,  # a broker ends with its thread
        Broker(folder) as broker,
        Launcher(folder) as launcher,
    ):
        redis = RedisServer(launcher, *DURABLE, "--auto-aof-rewrite-percentage", 0)
        links: dict[str, Proxy] = {}

        def link(name: str) -> str:
            links[name] = launcher.enter_context(Proxy(redis.address))
            return f"redis://{links[name].address}"

        fleet = Fleet(launcher, broker.proxy.address, link)
        with trading_day(fleet, seed) as day:
            for wave in Saboteur(day, broker, redis, links).waves(Random(seed), faults):
                list(threads.map(_inflict, wave))
                mended = monotonic()
                day.catch_up()
                recoveries.append(monotonic() - mended)
                kinds.update(f"{f.part.rstrip(' 1234')}: {f.kind}" for f in wave)
                _say(f"current again in {recoveries[-1]:.1f} s, after {kinds.total()} faults")
            result = day.close()
    done, checked = day.load.counts, day.audit.counts
    return [
        *(f"{number:5} {kind}" for kind, number in sorted(kinds.items())),
        f"Seed {seed}: {kinds.total()} faults in {monotonic() - started:.0f} s, and no break.",
        f"{done['events']:,} events were confirmed, and {done['reservations']:,} orders decided.",
        f"{checked['current']:,} current figures equalled the model, and "
        f"{checked['doubtful']:,} more said that they were stale, behind or repricing.",
        f"The slowest of {len(recoveries)} recoveries took {max(recoveries):.0f} s.",
        f"The last figures equal frtb calc, and {result.trades:,} trades reconcile.",
    ]


@click.command(help=__doc__)
@click.option("--seed", default=1, show_default=True, help="Draws the faults and the trades.")
@click.option("--faults", type=click.IntRange(1), default=200, show_default=True)
def main(seed: int, faults: int) -> None:
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    folder = Path(mkdtemp(prefix="frtb-faults-"))
    _say(f"The logs are in {folder}, which is kept if the run fails.")
    click.echo("\n".join(run(folder, seed, faults)))
    rmtree(folder)


if __name__ == "__main__":
    main()

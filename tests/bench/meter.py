"""What a process has used, and runs of many operations."""

import os
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


def cpu_seconds(pid: int) -> float:
    """User and system time of a process and all its children, living or not."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    seconds = sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
        with suppress(FileNotFoundError, ProcessLookupError):
            seconds += cpu_seconds(int(child))
    return seconds


def resident_mib(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


@dataclass(frozen=True)
class Result:
    count: int
    # Milliseconds for each operation, of each process that was watched.
    cpu: list[float]
    rate: float
    p50: float
    p99: float

    def __str__(self) -> str:
        cpu = " + ".join(f"{each:.2f}" for each in self.cpu)
        latency = f"p50 {self.p50:.1f} ms, p99 {self.p99:.1f} ms"
        return f"{cpu} ms CPU, {self.rate:.0f} a second, {latency} ({self.count} done)"


def run(operation: Callable[[int], object], count: int, lanes: int, pids: Sequence[int]) -> Result:
    """Does `count` operations, one at a time in each lane. An operation raises if it fails."""

    def timed(lane: int) -> float:
        started = time.perf_counter()
        operation(lane)
        return (time.perf_counter() - started) * 1000

    def work(lane: int) -> list[float]:
        return [timed(lane) for _ in range(lane, count, lanes)]

    before, started = [cpu_seconds(pid) for pid in pids], time.perf_counter()
    with ThreadPoolExecutor(lanes) as pool:
        latencies = [each for lane in pool.map(work, range(lanes)) for each in lane]
    elapsed = time.perf_counter() - started
    used = [cpu_seconds(pid) - start for pid, start in zip(pids, before, strict=True)]
    cuts = statistics.quantiles(latencies, n=100, method="inclusive")
    return Result(
        count, [each * 1000 / count for each in used], count / elapsed, cuts[49], cuts[98]
    )

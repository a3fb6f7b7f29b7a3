"""Timing and memory, for the benchmarks. Memory figures need Linux or macOS."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import medreport

EXAMPLES = Path(__file__).parents[1] / "examples"
MEDREPORT = [sys.executable, "-m", "medreport"]
_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024

# An installed package has its bytecode, as the libraries that it is compared with do.
compileall.compile_dir(Path(medreport.__file__).parent, quiet=1)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def run(command: Sequence[object]) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"Failed: {command}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss * _BYTES_PER_UNIT / 1e6)


def seconds(work: Callable[[], object], calls: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def processor_seconds(work: Callable[[], object]) -> float:
    """Unlike the clock's time, this does not grow when other programs share the machine."""
    start = time.process_time()
    work()
    return time.process_time() - start


class Targets:
    """Prints each figure beside its target, and exits with 1 if any is missed."""

    def __init__(self) -> None:
        self.missed = False

    def report(self, name: str, value: float, unit: str, most: float) -> None:
        self.missed |= value > most
        verdict = "MISSED" if value > most else "ok"
        print(f"{name:58} {value:8.2f} {unit:7} target {most:<6g} {verdict}", flush=True)

    def finish(self) -> None:
        raise SystemExit(self.missed)

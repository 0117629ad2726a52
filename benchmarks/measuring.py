"""What the benchmarks share."""

import os
import subprocess
import sys
from dataclasses import dataclass
from tempfile import TemporaryFile
from time import perf_counter


@dataclass(frozen=True)
class Run:
    seconds: float  # by the wall clock
    cpu_seconds: float
    megabytes: float  # the greatest resident memory
    output: str


def run_python(*arguments: object) -> Run:
    with TemporaryFile("w+") as output:
        started = perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output)
        _pid, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = perf_counter() - started, os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"{arguments} ended with status {process.returncode}")
        output.seek(0)
        return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read())


def run_vardar(*arguments: object) -> Run:
    return run_python("-m", "app.cli", *arguments)


def report(
    what: str, value: float, *, at_most: float | None = None, at_least: float | None = None
) -> None:
    missed = (at_most is not None and value > at_most) or (
        at_least is not None and value < at_least
    )
    target = f"at most {at_most}" if at_most else f"at least {at_least}" if at_least else ""
    print(f"  {what:<62}{value:>10.2f}  {target}{'  MISSED' if missed else ''}")

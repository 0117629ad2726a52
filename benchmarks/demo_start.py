"""vardar demo, from an empty folder to its first answer."""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.measuring import report
from tests.support.demo import running_demo


def main():
    with TemporaryDirectory() as folder:
        for start in ("First start, seconds", "Second start, seconds"):
            started = perf_counter()
            with running_demo(Path(folder)):
                report(start, perf_counter() - started, at_most=20)

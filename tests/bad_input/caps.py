"""A cap on memory and time, on Linux. Going over it raises."""

import resource
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

MEGABYTES, CPU_SECONDS = 600, 20


class TooSlow(BaseException):
    pass


def _too_slow(*_details):
    raise TooSlow


@contextmanager
def capped(megabytes=MEGABYTES, seconds=CPU_SECONDS):
    """The memory is on top of what this process has already."""
    if sys.platform != "linux":
        yield
        return
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    before, handler = (
        resource.getrlimit(resource.RLIMIT_AS),
        signal.signal(signal.SIGPROF, _too_slow),
    )
    resource.setrlimit(resource.RLIMIT_AS, (in_use + megabytes * 1024**2, before[1]))
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, before)

"""Child processes that end with their parent."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import wait

log = logging.getLogger(__name__)


def exit_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_ignored: sys.exit(0))


def _as_child(work: Callable[[], object], parent_id: int) -> None:
    def end_with_parent() -> None:
        if sys.platform == "win32":
            wait([multiprocessing.parent_process().sentinel])
        else:  # where siblings inherit the sentinel, and keep it open
            while os.getppid() == parent_id:
                time.sleep(0.1)
        os._exit(1)  # as abruptly as the parent: the database undoes what is half done

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent, which ends us
    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        work()
    except Exception:
        log.exception("A process failed")
        sys.exit(1)


def run_apart(name: str, work: Callable[[], object]) -> None:
    """Do picklable `work` in a new interpreter, so that its crash or memory cannot harm ours."""
    process = multiprocessing.get_context("spawn").Process(
        target=_as_child, args=(work, os.getpid()), name=name, daemon=True
    )
    process.start()
    process.join()
    if process.exitcode and threading.main_thread().is_alive():
        log.error("The process %s ended with status %s", name, process.exitcode)

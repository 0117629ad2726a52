"""Child processes that end with their parent."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

SECONDS_TO_FINISH = 20
SECONDS_BEFORE_RESTART = 1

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


def _note_end(process: BaseProcess) -> None:
    log.error("The process %s ended with status %s", process.name, process.exitcode)


def run_apart(name: str, work: Callable[[], object]) -> None:
    """In a new interpreter, whose crash or memory is not ours. `work` must be picklable."""
    process = multiprocessing.get_context("spawn").Process(
        target=_as_child, args=(work, os.getpid()), name=name, daemon=True
    )
    process.start()
    process.join()
    if process.exitcode and threading.main_thread().is_alive():
        _note_end(process)


def supervise(duties: Mapping[str, Callable[[], object]]) -> None:
    """Keep a forked process at each duty until told to stop. Start no thread before this."""
    context = multiprocessing.get_context("fork")
    running: dict[str, BaseProcess] = {}
    try:
        while True:
            for name in duties.keys() - running.keys():
                process = context.Process(
                    target=_as_child, args=(duties[name], os.getpid()), name=name
                )
                process.start()
                running[name] = process
            time.sleep(SECONDS_BEFORE_RESTART)
            for name in [name for name, each in running.items() if not each.is_alive()]:
                _note_end(running.pop(name))
    except KeyboardInterrupt:
        pass
    finally:
        for each in running.values():
            each.terminate()
        for each in running.values():
            each.join(SECONDS_TO_FINISH)
            each.kill()

import os
import signal

from app.runtime import processes


def crash():
    os.kill(os.getpid(), signal.SIGKILL)


def test_work_that_crashes_takes_only_its_own_process(caplog):
    processes.run_apart("solver", crash)
    assert caplog.messages == ["The process solver ended with status -9"]

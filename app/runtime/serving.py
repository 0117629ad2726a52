"""The portal on a server of one's own: web workers, with the scheduler beside them."""

import gc
import logging
import socket
import sys
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial

from flask import Flask

from app.core.refusal import Refusal
from app.runtime import logs, processes, scheduler, uptime
from app.runtime.clock import Clock
from app.runtime.config import Config
from app.runtime.transaction import Runtime
from app.runtime.web.security import MAX_REQUEST_BYTES

THREADS = 8
SECONDS_BETWEEN_TICKS = 1
SECONDS_BETWEEN_PULSES = 5
OUTAGE_AFTER = timedelta(seconds=30)  # a restart is quicker

log = logging.getLogger(__name__)


def reserve(host: str, port: int) -> socket.socket:
    """Take the port before any slow preparation. Until `serve`, connections to it are refused."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    if sys.platform != "win32":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise Refusal(f"Cannot listen on {host}:{port}: {error.strerror}. Try --port.") from None
    return listener


def _start_logs(config: Config) -> None:
    if config.demo:  # its data is invented, so a fault may be shown in full
        logging.basicConfig(level=logging.WARNING)
    else:
        logs.write_json()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)


def _repeat(work: Callable[[], object], seconds: float) -> None:
    while True:
        with logs.identified():
            try:
                work()
            except Exception:
                log.exception("A round of background work failed")  # the database may come back
        time.sleep(seconds)


def _in_background(work: Callable[[], object], seconds: float) -> None:
    threading.Thread(target=_repeat, args=(work, seconds), daemon=True).start()


def _work_alone(worker: scheduler.Worker, config: Config, clock: Clock) -> None:
    _start_logs(config)
    worker.work(Runtime.start(config, (), clock))


def _start_if_waiting(worker: scheduler.Worker, runtime: Runtime) -> None:
    if worker.is_wanted(runtime):
        work = partial(_work_alone, worker, runtime.config, runtime.clock)
        processes.run_apart(worker.work.__module__, work)


def _schedule(runtime: Runtime) -> None:
    for worker in runtime.parts(scheduler.Worker):
        _in_background(partial(_start_if_waiting, worker, runtime), SECONDS_BETWEEN_TICKS)
    _repeat(partial(scheduler.tick, runtime, seconds=5), SECONDS_BETWEEN_TICKS)


def _answer(app: Flask, runtime: Runtime, listener: socket.socket) -> None:
    import waitress

    if not runtime.config.demo:  # whose clock jumps, and which is switched off at will
        _in_background(partial(uptime.pulse, runtime, OUTAGE_AFTER), SECONDS_BETWEEN_PULSES)
    waitress.serve(
        app,
        sockets=[listener],
        threads=THREADS,
        connection_limit=500,
        asyncore_use_poll=True,  # select() fails above 1,024 open files
        max_request_body_size=2 * MAX_REQUEST_BYTES,  # below it, our own message answers
        clear_untrusted_proxy_headers=False,  # VARDAR_PROXIES decides which count
    )


def serve(
    app: Flask,
    runtime: Runtime,
    listener: socket.socket,
    workers: int = 1,
    *,
    with_scheduler: bool = True,
) -> None:
    """One worker is this process. Several are its children, and the scheduler is another."""
    _start_logs(runtime.config)
    processes.exit_on_sigterm()
    answer, schedule = partial(_answer, app, runtime, listener), partial(_schedule, runtime)
    if workers == 1:
        if with_scheduler:
            threading.Thread(target=schedule, daemon=True).start()
        answer()
        return
    runtime.engine.dispose()  # no child may share a connection
    gc.freeze()  # or the collector would copy the memory that the children share
    duties: dict[str, Callable[[], object]] = {f"web-{n + 1}": answer for n in range(workers)}
    processes.supervise(duties | ({"scheduler": schedule} if with_scheduler else {}))

"""The portal as one process: a web server, with the scheduler beside it."""

import logging
import signal
import socket
import sys
import threading
from collections.abc import Callable
from functools import partial

from flask import Flask

from app.core.refusal import Refusal
from app.runtime import scheduler
from app.runtime.transaction import Runtime
from app.runtime.web.security import MAX_REQUEST_BYTES

THREADS = 8
SECONDS_BETWEEN_TICKS = 1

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


def _keep_working(
    work: Callable[[Runtime], object], runtime: Runtime, stop: threading.Event
) -> None:
    while not stop.wait(SECONDS_BETWEEN_TICKS):
        try:
            work(runtime)
        except Exception:
            log.exception(
                "A round of background work failed"
            )  # the database may be back by the next


def serve(app: Flask, runtime: Runtime, listener: socket.socket) -> None:
    import waitress

    logging.basicConfig(level=logging.WARNING)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda *_ignored: sys.exit(0))
    stop = threading.Event()
    workers = [worker.work for worker in runtime.parts(scheduler.Worker)]
    for work in (partial(scheduler.tick, seconds=5), *workers):
        threading.Thread(target=_keep_working, args=(work, runtime, stop), daemon=True).start()
    try:
        waitress.serve(
            app,
            sockets=[listener],
            threads=THREADS,
            connection_limit=500,
            max_request_body_size=2 * MAX_REQUEST_BYTES,  # below it, our own message answers
            clear_untrusted_proxy_headers=False,  # VARDAR_PROXIES decides which count
        )
    finally:
        stop.set()

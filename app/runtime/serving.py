"""The portal as one process: a web server, with the scheduler beside it."""

import logging
import signal
import socket
import sys
import threading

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


def _keep_ticking(runtime: Runtime, stop: threading.Event) -> None:
    while not stop.wait(SECONDS_BETWEEN_TICKS):
        try:
            scheduler.tick(runtime, seconds=5)
        except Exception:
            log.exception("The scheduler's round failed")  # the database may be back by the next


def serve(app: Flask, runtime: Runtime, listener: socket.socket) -> None:
    import waitress

    logging.basicConfig(level=logging.WARNING)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda *_ignored: sys.exit(0))
    stop = threading.Event()
    threading.Thread(target=_keep_ticking, args=(runtime, stop), daemon=True).start()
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

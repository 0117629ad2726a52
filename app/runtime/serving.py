"""The portal on a server of one's own: gunicorn, or waitress on Windows and in the demo."""

import socket
import sys
from functools import partial

from flask import Flask

from app.core.refusal import Refusal
from app.runtime import background, processes
from app.runtime.transaction import Runtime
from app.runtime.web import reception
from app.runtime.web.security import MAX_REQUEST_BYTES

WAITRESS_THREADS = 150  # it starts them all at once
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}  # noqa: S104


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


def _own_address(listener: socket.socket) -> str:
    host, port, *_scope = listener.getsockname()
    host = _LOOPBACK_FOR.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _serve_by_waitress(app: reception.Application, listener: socket.socket) -> None:
    import waitress

    processes.exit_on_sigterm()
    waitress.serve(
        app,
        sockets=[listener],
        threads=WAITRESS_THREADS,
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
    """Answer requests until the process is told to stop."""
    background.start_logs(runtime.config)
    receiving = reception.noting_arrival(app)
    start_errands = partial(background.start_errands, app, runtime)
    start_duties = partial(
        background.start_duties, runtime, _own_address(listener), with_scheduler=with_scheduler
    )
    if runtime.config.demo or sys.platform == "win32":
        reception.take_turns(app, WAITRESS_THREADS)
        listener.listen()
        start_errands()
        start_duties()
        _serve_by_waitress(receiving, listener)
    else:
        from app.runtime.workers import THREADS, Workers

        reception.take_turns(app, THREADS)
        runtime.engine.dispose()  # no worker may share a connection
        Workers(receiving, listener, workers, in_each=start_errands, in_one=start_duties).run()

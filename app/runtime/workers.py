"""gunicorn, set up for the portal. It forks the workers, and replaces any that ends."""

import fcntl
import gc
import logging
import socket
import tempfile
import threading
from collections.abc import Callable

from gunicorn.app.base import BaseApplication

from app.runtime.web import reception

THREADS = 500
SECONDS_TO_FINISH = 20
IDLE_SECONDS = 75  # longer than a proxy keeps an idle connection, so that the proxy closes it


class Workers(BaseApplication):  # type: ignore[misc]
    """Every worker calls `in_each`. One calls `in_one`, and another does when that one ends."""

    def __init__(
        self,
        app: reception.Application,
        listener: socket.socket,
        number: int,
        *,
        in_each: Callable[[], None],
        in_one: Callable[[], None],
    ) -> None:
        self._app, self._listener, self._number = app, listener, number
        self._in_each, self._in_one = in_each, in_one
        self._baton = tempfile.TemporaryFile()  # noqa: SIM115 - open for as long as we serve
        super().__init__()

    def load_config(self) -> None:
        settings = {
            "bind": f"fd://{self._listener.detach()}",
            "workers": self._number,
            "worker_class": "gthread",
            # Threads start at need. With fewer, a request could queue before its arrival is noted.
            "threads": THREADS,
            "worker_connections": 2 * THREADS,  # the others are idle
            "keepalive": IDLE_SECONDS,
            "graceful_timeout": SECONDS_TO_FINISH,
            "limit_request_line": 8190,
            "forwarded_allow_ips": "",  # VARDAR_PROXIES decides which headers count
            "loglevel": "warning",
            "on_starting": self._before_forking,
            "post_worker_init": self._start_threads,
        }
        if "control_socket_disable" in self.cfg.settings:
            settings["control_socket_disable"] = True
        for name, value in settings.items():
            self.cfg.set(name, value)

    def load(self) -> reception.Application:
        return self._app

    def _before_forking(self, _arbiter: object) -> None:
        theirs = logging.getLogger("gunicorn.error")  # our own format leaves out addresses
        theirs.handlers, theirs.propagate = [], True
        gc.freeze()  # or the collector would copy the memory that the workers share

    def _start_threads(self, _worker: object) -> None:
        self._in_each()
        threading.Thread(target=self._wait_for_baton, daemon=True).start()

    def _wait_for_baton(self) -> None:
        fcntl.lockf(self._baton, fcntl.LOCK_EX)  # the system frees it when its holder ends
        self._in_one()

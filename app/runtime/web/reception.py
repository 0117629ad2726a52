"""How a server takes requests in: it notes when each has arrived, and then lets them work in turn.

A server has a thread for every connection, so nothing queues before its arrival is noted. Only a
few requests work at once. Those that write to one market get a share of these places, so that a
stalled book leaves room for the other markets and for readers.
"""

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from tempfile import SpooledTemporaryFile
from threading import Lock, Semaphore
from time import monotonic
from typing import Any

from flask import Flask, g, request
from werkzeug.exceptions import ClientDisconnected, HTTPException
from werkzeug.wsgi import get_input_stream

from app.runtime.transaction import RECEIVED
from app.runtime.web.api import PREFIX
from app.runtime.web.errors import Busy
from app.runtime.web.routing import current_view
from app.runtime.web.security import MAX_REQUEST_BYTES

AT_ONCE = 12
WRITERS_AT_ONCE = 8
WRITERS_TO_ONE_MARKET = 4
QUEUE_SECONDS = 15  # with a lock's wait, well within a gate's grace
SILENCE_SECONDS = 60  # of a sender in the middle of its body
IN_MEMORY_BYTES = 512 * 1024

Application = Callable[[dict[str, Any], Any], Iterable[bytes]]


def noting_arrival(app: Application) -> Application:
    """Read a request's whole body before noting the time, so no sender can bring that forward."""

    def receive(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if connection := environ.get("gunicorn.socket"):
            connection.settimeout(SILENCE_SECONDS)
        with SpooledTemporaryFile(IN_MEMORY_BYTES) as body:
            try:
                # Between the application's limit and this one, our own message answers.
                sent = get_input_stream(environ, max_content_length=2 * MAX_REQUEST_BYTES)
                shutil.copyfileobj(sent, body)
            except HTTPException as refusal:
                return refusal(environ, start_response)
            if body.tell() < int(environ.get("CONTENT_LENGTH") or 0):
                return ClientDisconnected()(environ, start_response)
            body.seek(0)
            return app(environ | {"wsgi.input": body, RECEIVED: monotonic()}, start_response)

    return receive


class Places:
    """A number of places, with a queue of limited length before them."""

    def __init__(self, number: int, queue: int) -> None:
        self._free, self._admitted = Semaphore(number), Semaphore(number + queue)

    @contextmanager
    def one(self, deadline: float) -> Iterator[None]:
        with ExitStack() as held:
            for semaphore, patience in (self._admitted, 0), (self._free, deadline - monotonic()):
                if not semaphore.acquire(timeout=max(patience, 0)):
                    raise Busy
                held.callback(semaphore.release)
            yield


def take_turns(app: Flask, threads: int) -> None:
    """Make each request wait for its places before anything else looks at it."""
    anyone, writers = Places(AT_ONCE, threads), Places(WRITERS_AT_ONCE, threads)
    queue = threads // 3  # so that no market's queue takes every thread
    markets: dict[str, Places] = defaultdict(lambda: Places(WRITERS_TO_ONE_MARKET, queue))
    adding = Lock()

    def needed() -> list[Places]:
        view = current_view()
        if request.endpoint == "common.health":  # it answers for writers too
            return [writers, anyone]
        if not view or not view.request_writes():
            return [anyone]
        market = str(request.url_rule).removeprefix(PREFIX).split("/")[1]
        with adding:
            return [markets[market], writers, anyone]

    def wait_for_turn() -> None:
        deadline = request.environ[RECEIVED] + QUEUE_SECONDS
        g.places = ExitStack()
        for places in needed():
            g.places.enter_context(places.one(deadline))

    def leave(_error: BaseException | None) -> None:
        if places := g.pop("places", None):
            places.close()

    app.before_request_funcs.setdefault(None, []).insert(0, wait_for_turn)
    app.teardown_request_funcs.setdefault(None, []).append(leave)

"""How a server takes requests in: it notes when each has arrived, and then lets them work in turn.

A server has a thread for every connection, so nothing queues before its arrival is noted. Only a
few requests work at once. Writers, readers and the polls of live pages have places of their own,
and one market gets only a share of the writers', so that a stalled book leaves room for the others.
"""

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from tempfile import SpooledTemporaryFile
from threading import Event, Lock
from time import monotonic
from typing import Any

from flask import Flask, g, request, request_started, request_tearing_down
from werkzeug.exceptions import ClientDisconnected, HTTPException
from werkzeug.wsgi import get_input_stream

from app.runtime.transaction import RECEIVED
from app.runtime.web.api import PREFIX
from app.runtime.web.errors import Busy
from app.runtime.web.routing import current_view
from app.runtime.web.security import MAX_REQUEST_BYTES

WRITERS_AT_ONCE = 8
WRITERS_TO_ONE_MARKET = 4
READERS_AT_ONCE = 6
POLLS_AT_ONCE = 2
GIVE_WAY_SECONDS = 0.25  # for which a poll lets writers have the processor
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
    """A number of places, with a queue of limited length before them.

    They go strictly by arrival. A `Semaphore` lets a newcomer pass those that wait, which would
    reorder a book's orders and let a waiting bid run out of time.
    """

    def __init__(self, number: int, queue: int) -> None:
        self._number, self._room = number, number + queue
        self._line: list[Event] = []  # those with a place, then those that wait
        self._changing = Lock()
        self.idle = Event()
        self.idle.set()

    def _call_next(self) -> None:
        for turn in self._line[: self._number]:
            turn.set()
        (self.idle.clear if self._line else self.idle.set)()

    @contextmanager
    def one(self, deadline: float) -> Iterator[None]:
        turn = Event()
        with self._changing:
            if len(self._line) >= self._room:
                raise Busy
            self._line.append(turn)
            self._call_next()
        try:
            if not turn.wait(max(deadline - monotonic(), 0)):
                raise Busy
            yield
        finally:
            with self._changing:
                self._line.remove(turn)
                self._call_next()


def take_turns(app: Flask, threads: int) -> None:
    """Make each request wait for its places before anything else looks at it."""
    queue = threads // 3  # so that neither one market nor the polls take every thread
    writers, readers = Places(WRITERS_AT_ONCE, threads), Places(READERS_AT_ONCE, threads)
    polls = Places(POLLS_AT_ONCE, queue)
    markets: dict[str, Places] = defaultdict(lambda: Places(WRITERS_TO_ONE_MARKET, queue))
    adding = Lock()

    def of_market() -> Places:
        with adding:
            return markets[str(request.url_rule).removeprefix(PREFIX).split("/")[1]]

    def wait_for_turn(_app: Flask) -> None:
        received, view = request.environ[RECEIVED], current_view()
        deadline = received + QUEUE_SECONDS
        held = g.places = ExitStack()
        if view and view.request_writes():
            held.enter_context(of_market().one(deadline))
            held.enter_context(writers.one(deadline))
        elif view and view.polled:
            held.enter_context(polls.one(deadline))
            writers.idle.wait(max(received + GIVE_WAY_SECONDS - monotonic(), 0))
        else:
            if request.endpoint == "common.health":
                with writers.one(deadline):  # it answers for writers too, but keeps no place
                    pass
            held.enter_context(readers.one(deadline))

    def leave(_app: Flask, **_error: object) -> None:
        if held := g.pop("places", None):
            held.close()

    request_started.connect(wait_for_turn, app, weak=False)
    request_tearing_down.connect(leave, app, weak=False)

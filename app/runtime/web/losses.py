"""Participants' submissions that ended in a fault of ours, so that a gate can be held for them.

The database may be what failed, so a loss waits in memory until it can be stored.
"""

import logging
from collections import deque
from datetime import timedelta
from functools import partial
from threading import Lock
from time import monotonic
from typing import NamedTuple, cast

from flask import Flask, Response, g, request
from sqlalchemy.exc import SQLAlchemyError

from app.runtime.access import PARTICIPANT
from app.runtime.models import LostRequest
from app.runtime.transaction import RECEIVED, Runtime
from app.runtime.web import errands
from app.runtime.web.api import PREFIX
from app.runtime.web.routing import current_runtime, current_view

MAX_WAITING = 10_000
MAX_PATH = 200

log = logging.getLogger(__name__)


class Loss(NamedTuple):
    received: float  # by `monotonic`
    path: str


class Losses:
    def __init__(self) -> None:
        self.waiting: deque[Loss] = deque()
        self._storing = Lock()

    def store(self, runtime: Runtime) -> None:
        """Store what waits, unless another thread is doing so. What fails waits on."""
        if not self.waiting or not self._storing.acquire(blocking=False):
            return
        try:
            with runtime.transaction() as tx:
                now, moment, losses = tx.now, monotonic(), self.waiting.copy()
                rows = [
                    {"arrived_at": now - timedelta(seconds=moment - received), "path": path}
                    for received, path in losses
                ]
                tx.insert(LostRequest, rows)
            for _stored in losses:
                self.waiting.popleft()
        except SQLAlchemyError:
            log.exception("Lost requests could not be recorded yet")
        finally:
            self._storing.release()


def of(app: Flask) -> Losses:
    return cast(Losses, app.extensions["vardar.losses"])


def _is_submission() -> bool:
    """Whether this may be a participant's. The failure can come before we know the sender."""
    view = current_view()
    if not view or not view.request_writes() or view.permission.public:
        return False
    if actor := g.get("actor"):
        return bool(actor.is_participant)
    has_credentials = bool(request.authorization or request.cookies)
    return has_credentials and not view.permission.roles.isdisjoint(PARTICIPANT.roles)


def install(app: Flask) -> None:
    losses = app.extensions["vardar.losses"] = Losses()

    @app.after_request
    def note(response: Response) -> Response:
        if response.status_code >= 500 and _is_submission() and len(losses.waiting) < MAX_WAITING:
            received = request.environ.get(RECEIVED) or monotonic()
            losses.waiting.append(Loss(received, request.path.removeprefix(PREFIX)[:MAX_PATH]))
        if losses.waiting:
            errands.of(app).run(partial(losses.store, current_runtime()))
        return response

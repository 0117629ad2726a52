"""Participants' submissions that ended in a fault of ours, so that a gate can be held for them.

The database may be what failed, so a loss waits in memory until it can be stored. A request can
fail before its sender is known. Its credentials are then checked later, to drop a stranger's.
"""

import logging
from collections import deque
from datetime import timedelta
from functools import cache, partial
from threading import Lock
from time import monotonic
from typing import NamedTuple, cast
from uuid import UUID

from flask import Flask, Response, g, request
from sqlalchemy.exc import SQLAlchemyError

from app.core.refusal import Refusal
from app.runtime.access import PARTICIPANT, VISITOR, Actor
from app.runtime.models import LostRequest
from app.runtime.transaction import RECEIVED, Runtime, Transaction
from app.runtime.web import errands
from app.runtime.web.api import PREFIX
from app.runtime.web.routing import View, current_runtime, current_view, identify

MAX_WAITING = 10_000
MAX_PATH = 200
MAX_HEADER = 8192

log = logging.getLogger(__name__)


class Credentials(NamedTuple):
    """The headers by which a request names its sender."""

    authorization: str
    cookie: str
    by_token: bool


class Loss(NamedTuple):
    received: float  # by `monotonic`
    path: str
    view: View
    sender: Actor | Credentials


class Losses:
    def __init__(self, app: Flask) -> None:
        self.waiting: deque[Loss] = deque()
        self._app, self._storing = app, Lock()

    def _identify(self, tx: Transaction, shown: Credentials) -> Actor:
        headers = {"Authorization": shown.authorization, "Cookie": shown.cookie}
        with self._app.app_context(), self._app.test_request_context(headers=headers):
            try:
                return identify(tx, by_token=shown.by_token)
            except Refusal:
                return VISITOR

    def _of_participants(self, runtime: Runtime, losses: deque[Loss]) -> list[tuple[Loss, UUID]]:
        """The losses that their senders were allowed to send, each with the sender's company."""
        with runtime.transaction(reading=True) as tx:
            actor_with = cache(partial(self._identify, tx))
            actors = [
                actor_with(each.sender) if isinstance(each.sender, Credentials) else each.sender
                for each in losses
            ]
        return [
            (loss, actor.company)
            for loss, actor in zip(losses, actors, strict=True)
            if actor.is_participant and actor.may(loss.view.permission)
        ]

    def store(self, runtime: Runtime) -> None:
        """Store what waits, unless another thread is doing so. What fails waits on."""
        if not self.waiting or not self._storing.acquire(blocking=False):
            return
        try:
            losses = self.waiting.copy()
            if kept := self._of_participants(runtime, losses):
                with runtime.transaction() as tx:
                    now, moment = tx.now, monotonic()
                    rows = [
                        {
                            "arrived_at": now - timedelta(seconds=moment - loss.received),
                            "company_id": company_id,
                            "path": loss.path,
                        }
                        for loss, company_id in kept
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


def _as_loss() -> Loss | None:
    """This request, if it may be a participant's submission."""
    view = current_view()
    if not view or not view.request_writes() or view.permission.public:
        return None
    authorization = request.headers.get("Authorization", "")[:MAX_HEADER]
    cookie = request.headers.get("Cookie", "")[:MAX_HEADER]
    if view.permission.roles.isdisjoint(PARTICIPANT.roles) or not (authorization or cookie):
        return None
    sender = g.get("actor") or Credentials(authorization, cookie, view.for_programs)
    received = request.environ.get(RECEIVED) or monotonic()
    return Loss(received, request.path.removeprefix(PREFIX)[:MAX_PATH], view, sender)


def install(app: Flask) -> None:
    losses = app.extensions["vardar.losses"] = Losses(app)

    @app.after_request
    def note(response: Response) -> Response:
        has_room = len(losses.waiting) < MAX_WAITING
        if response.status_code >= 500 and has_room and (loss := _as_loss()):
            losses.waiting.append(loss)
        if losses.waiting:
            errands.of(app).run(partial(losses.store, current_runtime()))
        return response

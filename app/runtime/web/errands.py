"""Work that follows an answer, such as sending its mail.

A server does it in threads of its own, so that no request waits for it. Elsewhere it is done before
the answer leaves, since a function is frozen afterwards.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import cast

from flask import Flask, current_app
from sqlalchemy.exc import SQLAlchemyError

from app.runtime import outbox
from app.runtime.transaction import Runtime

MAX_MAILS_AT_ONCE = 3

log = logging.getLogger(__name__)


@dataclass
class Errands:
    """Where errands go. A server or function replaces these with its own means."""

    run: Callable[[Callable[[], object]], object] = lambda errand: errand()
    announce_urgent_mail: Callable[[], object] = lambda: None  # the next round sends it first
    announce_long_work: Callable[[], object] = lambda: None  # a server looks every second


def of(app: Flask) -> Errands:
    return cast(Errands, app.extensions.setdefault("vardar.errands", Errands()))


def _deliver(runtime: Runtime, queued: Sequence[int]) -> None:
    try:
        outbox.deliver(runtime, monotonic() + 2, only=queued)
    except SQLAlchemyError:
        log.exception("Mail is left to the scheduler")  # the request itself has succeeded


def send_mail(runtime: Runtime, queued: Sequence[int], *, urgent: bool) -> None:
    """Start a request's mail on its way, since someone may be waiting for a link.

    Bulk mail, and any that fails, is left to the scheduler.
    """
    if queued and urgent:
        of(current_app).announce_urgent_mail()
    elif 0 < len(queued) <= MAX_MAILS_AT_ONCE:
        of(current_app).run(partial(_deliver, runtime, queued))

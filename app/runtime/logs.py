"""Logs as lines of JSON that hold no bid and no secret.

So a request is named by its route and not its address, which may hold a sign-in link, and a fault
by its type and place and not its text, which may quote a row.
"""

import json
import logging
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from time import perf_counter
from typing import Any
from uuid import uuid4

from flask import Flask, Response, current_app, g, request

from app.runtime.access import Organisation
from app.runtime.web.routing import Routes, is_anonymous

HEADER = "X-Request-Id"

_PLAIN_ID = re.compile(r"[\w=.-]{8,64}", re.ASCII)
_PAST_THE_WORDS = re.compile(r"[^A-Za-z ,].*", re.DOTALL)
_MAX_CAUSES = 5

_request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

log = logging.getLogger(__name__)


@contextmanager
def identified(given: str | None = None) -> Iterator[str]:
    """Mark all that is logged within the block with this identifier, or with a new one."""
    identifier = given if given and _PLAIN_ID.fullmatch(given) else uuid4().hex
    token = _request_id.set(identifier)
    try:
        yield identifier
    finally:
        _request_id.reset(token)


def _causes(error: BaseException | None) -> list[dict[str, object]]:
    causes: list[dict[str, object]] = []
    while error is not None and len(causes) < _MAX_CAUSES:
        frames = traceback.walk_tb(error.__traceback__)
        facts = {
            "type": f"{type(error).__module__}.{type(error).__qualname__}",
            "errno": getattr(error, "errno", None),
            "sqlstate": getattr(error, "sqlstate", getattr(error, "sqlite_errorname", None)),
            "constraint": getattr(getattr(error, "diag", None), "constraint_name", None),
            "aws_code": _aws_code(error),
            "at": [
                f"{f.f_globals.get('__name__')}:{line} {f.f_code.co_name}" for f, line in frames
            ],
        }
        causes.append({name: fact for name, fact in facts.items() if fact})
        error = error.__cause__ or error.__context__
    return causes


def _aws_code(error: BaseException) -> object:
    answer = getattr(error, "response", None)
    return answer.get("Error", {}).get("Code") if isinstance(answer, dict) else None


def _message(record: logging.LogRecord) -> str:
    """A record's text. A library's loses its values, which could hold a bid or a secret."""
    if record.name.startswith("app."):
        return record.getMessage()
    return str(record.msg) if record.args else _PAST_THE_WORDS.sub("…", str(record.msg))


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": _message(record),
            "request_id": _request_id.get(),
            **getattr(record, "facts", {}),
            "error": _causes(record.exc_info[1]) if record.exc_info else None,
        }
        return json.dumps({name: v for name, v in line.items() if v is not None}, default=str)


def _note_warning(_text: object, kind: type[Warning], file: str, line: int, *_rest: object) -> None:
    log.warning("%s at %s:%s", kind.__name__, file, line)


def write_json() -> None:
    """Send logs to standard error as JSON, in place of any handler that the host has set."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("app").setLevel(logging.INFO)
    warnings.showwarning = _note_warning  # type: ignore[assignment]


@contextmanager
def writing_json() -> Iterator[None]:
    """Log as JSON within the block, and restore the earlier set-up afterwards."""
    root, ours = logging.getLogger(), logging.getLogger("app")
    handlers, level, root.handlers = root.handlers, ours.level, []
    try:
        with warnings.catch_warnings(), identified():
            write_json()
            yield
    finally:
        root.handlers = handlers
        ours.setLevel(level)


def _caller() -> dict[str, object]:
    """Who sent the request. Surveillance's routes name nobody, since that would reveal a case."""
    routes = current_app.blueprints.get(request.blueprint or "")
    if isinstance(routes, Routes) and routes.keeper is Organisation.SURVEILLANCE:
        return {}
    return {"actor_id": getattr(g.get("actor"), "id", None), "address": request.remote_addr}


def install(app: Flask) -> None:
    """Give each request an identifier, in its answer too, and a line in the log."""
    answer = app.wsgi_app

    def identify(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        with identified(environ.get("HTTP_X_REQUEST_ID")):
            return answer(environ | {"vardar.started": perf_counter()}, start_response)

    def note(response: Response) -> Response:
        response.headers[HEADER] = _request_id.get() or ""
        # A whistleblower's request leaves no line, whose time alone could give them away.
        if log.isEnabledFor(logging.INFO) and not is_anonymous():
            facts = {
                "method": request.method,
                "route": request.url_rule and request.url_rule.rule,
                "status": response.status_code,
                "ms": round((perf_counter() - request.environ["vardar.started"]) * 1000, 1),
                **_caller(),
            }
            log.info("Request", extra={"facts": facts})
        return response

    def note_fault(exc_info: Any) -> None:
        log.error("A request failed", exc_info=exc_info)  # Flask's own message names the address

    app.wsgi_app = identify  # type: ignore[method-assign]
    app.log_exception = note_fault  # type: ignore[method-assign]
    app.after_request(note)

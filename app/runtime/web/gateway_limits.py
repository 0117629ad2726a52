"""What cannot pass API Gateway and Lambda: text that is not UTF-8, and answers over 6 MB."""

import gzip
import json
from uuid import uuid4

from flask import Flask, Response, request
from werkzeug.http import parse_options_header

from app.core.i18n import N_
from app.core.refusal import Refusal
from app.runtime.web.routing import current_runtime

MAX_PAYLOAD = 6 * 1024**2 - 64 * 1024  # Lambda's limit, less room for headers
MAX_BINARY = MAX_PAYLOAD * 3 // 4  # Base64 adds a third
MAX_ESCAPE = 6  # JSON can make \u0001 of one byte

_DAMAGED = N_(
    "The body is not UTF-8 and was damaged on its way. Send it in UTF-8 or, if it is XML, "
    "with Content-Type: application/octet-stream."
)


class DamagedBody(Refusal):
    status = 415


def _refuse_damaged_body() -> None:
    """Refuse a body that the gateway took for UTF-8, replacing the bytes that were not."""
    event = request.environ["asgi.scope"]["aws.event"]
    if not event.get("isBase64Encoded") and "\ufffd" in (event.get("body") or ""):
        raise DamagedBody(_DAMAGED)


def _fits(body: bytes) -> bool:
    """Whether a body fits Lambda's JSON answer, both as Base64 and, if it is text, escaped."""
    if len(body) <= MAX_PAYLOAD // MAX_ESCAPE:
        return True
    try:
        return len(body) <= MAX_BINARY and len(json.dumps(body.decode())) <= MAX_PAYLOAD
    except UnicodeDecodeError:
        return True


def _within_limit(response: Response) -> Response:
    """Compress an answer that is too large or, failing that, send its caller to the bucket."""
    if response.direct_passthrough or _fits(body := response.get_data()):
        return response
    if request.accept_encodings["gzip"] and _fits(packed := gzip.compress(body, compresslevel=3)):
        response.set_data(packed)
        response.content_encoding = "gzip"
        return response
    storage, key = current_runtime().storage, f"downloads/{uuid4()}"  # the bucket expires these
    _kind, options = parse_options_header(response.headers.get("Content-Disposition"))
    if url := storage.download_url(key, options.get("filename", "answer"), response.content_type):
        storage.put(key, body)
        response.set_data(b"")
        response.headers.remove("Content-Disposition")
        response.location = url
        if response.status_code < 300:  # a refusal must not be followed to a 200
            response.status_code = 303
    return response


def install(app: Flask) -> None:
    app.before_request(_refuse_damaged_body)
    app.after_request(_within_limit)

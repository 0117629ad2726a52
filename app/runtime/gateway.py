"""From API Gateway's events to the Flask application, and back."""

import time
from collections.abc import Callable, Iterable
from typing import Any, cast

from a2wsgi import WSGIMiddleware
from mangum import Mangum

from app.runtime.transaction import RECEIVED

MAX_COLD_SECONDS = 20  # well within a gate's grace

# Only these leave as text. A CSV file must arrive byte for byte, whatever its encoding.
_TEXT = ["text/html", "text/css", "text/javascript", "application/json", "application/problem+json"]


def gateway_handler(
    app: Callable[..., Iterable[bytes]], started: float | None = None
) -> Callable[[dict[str, Any], Any], dict[str, Any]]:
    """Make a Lambda handler. `started` is when a cold instance began to load, by `time.time`.

    A request arrives at the time in the gateway's event. The gateway may note that before the body
    is complete, so it counts back only as far as Lambda's own start of work on the request.
    """
    cold_since = [] if started is None else [started]

    def with_whole_body(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        # An event need not state its body's length, and Flask would then read none of it.
        environ["wsgi.input_terminated"] = True
        # Our log then names a request as the gateway does to its caller.
        context = environ["asgi.scope"]["aws.event"]["requestContext"]
        environ["HTTP_X_REQUEST_ID"] = context.get("requestId")
        now = time.time()
        handed_over = cold_since.pop() if cold_since else now
        waited = now - max(context.get("timeEpoch", 1000 * now) / 1000, handed_over)
        environ[RECEIVED] = time.monotonic() - min(max(waited, 0), MAX_COLD_SECONDS)
        return app(environ, start_response)

    bridge = cast(Any, WSGIMiddleware(cast(Any, with_whole_body)))
    return Mangum(bridge, lifespan="off", text_mime_types=_TEXT)

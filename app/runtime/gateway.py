"""From API Gateway's events to the Flask application, and back."""

from collections.abc import Callable, Iterable
from typing import Any, cast

from a2wsgi import WSGIMiddleware
from mangum import Mangum

# Only these leave as text. A CSV file must arrive byte for byte, whatever its encoding.
_TEXT = ["text/html", "text/css", "text/javascript", "application/json", "application/problem+json"]


def gateway_handler(
    app: Callable[..., Iterable[bytes]],
) -> Callable[[dict[str, Any], Any], dict[str, Any]]:
    def with_whole_body(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        # An event need not state its body's length, and Flask would then read none of it.
        environ["wsgi.input_terminated"] = True
        # The gateway's own log and ours then name a request alike.
        context = environ["asgi.scope"]["aws.event"]["requestContext"]
        environ["HTTP_X_REQUEST_ID"] = context.get("requestId")
        return app(environ, start_response)

    bridge = cast(Any, WSGIMiddleware(cast(Any, with_whole_body)))
    return Mangum(bridge, lifespan="off", text_mime_types=_TEXT)

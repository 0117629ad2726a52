"""Styles and scripts behind a CDN, which fetches them from our own /static and keeps them.

Their addresses begin with a digest of them all, so a script and what it imports change together.
"""

import hashlib
from functools import cache
from typing import Any

from flask import Flask, Response, url_for
from werkzeug.exceptions import NotFound

from app.formats.assets import STATIC
from app.runtime.config import Config

YEAR_SECONDS = 365 * 86_400


@cache
def version() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for path in STATIC.rglob("*") if path.is_file()):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def install(app: Flask, config: Config) -> None:
    if not config.static_url:
        return

    def address(endpoint: str, **values: Any) -> str:
        if endpoint == "static":
            return f"{config.static_url}/{version()}/{values['filename']}"
        return url_for(endpoint, **values)

    def send(filename: str) -> Response:
        asked, _slash, name = filename.partition("/")
        try:
            response = app.send_static_file(name)
        except NotFound:
            return Response(status=404)
        if asked == version():  # during an upgrade it may not be
            response.headers["Cache-Control"] = f"public, max-age={YEAR_SECONDS}, immutable"
        response.headers["Access-Control-Allow-Origin"] = "*"  # modules are fetched with CORS
        return response

    app.jinja_env.globals["url_for"] = address
    app.view_functions["static"] = send

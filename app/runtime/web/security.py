"""What holds for every request: encryption, limits of size, cookies and headers."""

from functools import cache
from urllib.parse import urlsplit

from flask import Flask, Response, abort, redirect, request
from flask_wtf.csrf import CSRFProtect
from werkzeug.middleware.proxy_fix import ProxyFix

from app.core.i18n import _
from app.core.refusal import Forbidden
from app.runtime.files import MAX_UPLOAD_BYTES
from app.runtime.secrecy import key_for
from app.runtime.transaction import Runtime
from app.runtime.web.api import PREFIX
from app.runtime.web.routing import Reply, View, current_runtime

MAX_REQUEST_BYTES = MAX_UPLOAD_BYTES * 3 // 2  # room for Base64
MAX_FORM_BYTES = 2 * 1024**2
MAX_FORM_FIELDS = 30_000

_POLICY = (
    "default-src 'none'; script-src {own}; style-src {own}; img-src {own} data:; "
    "connect-src 'self'{storage}; base-uri 'none'; frame-ancestors 'none'; "
    "form-action 'self'{storage}"  # a form may be answered by a redirect to a download
)


def _require_encryption() -> Reply | None:
    config = current_runtime().config
    if not config.encrypted or request.is_secure or request.path == "/healthz":
        return None
    if request.method == "GET" and not request.authorization:
        return redirect(config.url + request.full_path.removesuffix("?"), 308)
    raise Forbidden(_("Use https. This request was not encrypted."), rule="RS 12.3/encrypted")


def _refuse_null() -> None:
    # PostgreSQL cannot even compare text that holds this character.
    if "\0" in request.path or any("\0" in value for value in request.args.values()):
        abort(404)


def _refuse_large_form() -> None:
    """Hold a URL-encoded form to the limits that Werkzeug applies to multipart forms alone."""
    if request.mimetype == "application/x-www-form-urlencoded" and not request.path.startswith(
        PREFIX
    ):
        text = request.get_data()
        if len(text) > MAX_FORM_BYTES or text.count(b"&") >= MAX_FORM_FIELDS:
            abort(413)


def _also_from(address: str | None) -> str:
    url = urlsplit(address or "")
    return f" {url.scheme}://{url.netloc}" if address else ""


def install(app: Flask, runtime: Runtime) -> None:
    config = runtime.config
    app.secret_key = key_for(config, "cookie")
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES,
        MAX_FORM_MEMORY_SIZE=MAX_FORM_BYTES,
        MAX_FORM_PARTS=MAX_FORM_FIELDS,
        SESSION_COOKIE_NAME="__Host-vardar" if config.encrypted else "vardar",
        SESSION_COOKIE_SECURE=config.encrypted,
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_CHECK_DEFAULT=False,
        WTF_CSRF_TIME_LIMIT=None,  # a bid page may stay open all morning
        WTF_CSRF_SSL_STRICT=False,  # behind a CDN the referrer's host is not ours
    )
    if config.proxies:
        proxied = ProxyFix(app.wsgi_app, x_for=config.proxies, x_proto=1)
        app.wsgi_app = proxied  # type: ignore[method-assign]
    csrf = CSRFProtect(app)

    def check_csrf() -> None:
        # Programs are known by a token and never by a cookie, so nothing can be forged for them.
        view = app.view_functions.get(request.endpoint or "")
        if isinstance(view, View) and not view.for_programs:
            csrf.protect()

    @cache
    def policy() -> str:
        target = runtime.storage.upload_target("incoming/", 1)
        storage = _also_from(target.url if target else None)
        return _POLICY.format(own=f"'self'{_also_from(config.static_url)}", storage=storage)

    def add_headers(response: Response) -> Response:
        if response.mimetype == "text/html":
            response.headers["Content-Security-Policy"] = policy()
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers.setdefault("Cache-Control", "no-store")
        if config.practice:
            response.headers["Vardar-Practice"] = "true"
            response.headers["X-Robots-Tag"] = "noindex"  # its prices are not the market's
        if config.encrypted:
            response.headers["Strict-Transport-Security"] = "max-age=31536000"
        return response

    for check in (_require_encryption, _refuse_null, _refuse_large_form, check_csrf):
        app.before_request(check)
    app.after_request(add_headers)

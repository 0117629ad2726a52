"""Which language a request is answered in."""

from flask import Response, after_this_request, current_app, request

from app.core.i18n import ENGLISH, LANGUAGES
from app.runtime.access import Actor

COOKIE = "language"
COOKIE_SECONDS = 365 * 86_400


def _asks_for_a_download() -> bool:
    """Whether a table's file is wanted. That is in English, since programs read it."""
    return any(name.endswith("-download") for name in request.args)


def of_request(actor: Actor, *, for_programs: bool = False) -> str:
    """The choice made in this browser, else the person's own, else the browser's preference."""
    if for_programs or _asks_for_a_download():
        return ENGLISH
    if (chosen := request.cookies.get(COOKIE, "")) in LANGUAGES:
        return chosen
    if actor.is_person:
        return actor.language
    preferred = (tag[:2].lower() for tag, quality in request.accept_languages if quality)
    return next((code for code in preferred if code in LANGUAGES), ENGLISH)


def keep_in_browser(language: str) -> None:
    @after_this_request
    def set_cookie(response: Response) -> Response:
        secure = current_app.config["SESSION_COOKIE_SECURE"]
        response.set_cookie(
            COOKIE, language, COOKIE_SECONDS, secure=secure, httponly=True, samesite="Lax"
        )
        return response


def address_to_return_to() -> str:
    """This page, if it can be asked for again."""
    if request.url_rule and "GET" in (request.url_rule.methods or ()):
        return request.full_path.removesuffix("?")
    return "/"

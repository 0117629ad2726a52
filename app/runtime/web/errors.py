"""Refusals as pages for people, and as RFC 9457 problem details for programs."""

import logging
from dataclasses import replace
from http import HTTPStatus

from flask import (
    Flask,
    Response,
    flash,
    g,
    make_response,
    redirect,
    render_template,
    request,
    url_for,
)
from flask_wtf.csrf import CSRFError
from sqlalchemy import exc
from werkzeug.exceptions import HTTPException

from app.core.i18n import N_, _, speaking, translate
from app.core.refusal import NotSignedIn, Problem, Refusal
from app.runtime import database
from app.runtime.access import VISITOR
from app.runtime.web import language
from app.runtime.web.api import Output, ProblemOut
from app.runtime.web.rendering import Frame, frame, is_htmx, local_url
from app.runtime.web.routing import Reply, current_runtime, identify

PROBLEM_JSON = "application/problem+json"

log = logging.getLogger(__name__)

_EXPIRED = N_("This form has expired, so nothing was changed. Go back and reload the page.")
_MESSAGES = {
    400: N_("The request could not be understood."),
    404: N_("There is nothing at this address."),
    405: N_("This address does not take this kind of request."),
    413: N_("The request is too large. A file has at most 20 MB."),
    500: N_("Something went wrong on our side. Check whether your last step took effect."),
    503: N_("The database does not answer. Check soon whether your last step took effect."),
}


class Busy(Refusal):
    """A request has waited as long as it may, for its turn or for a lock."""

    status = 503
    retry_after = 1

    def __init__(self) -> None:
        super().__init__(_("The portal is busy, so this was not carried out. Send it again."))


class ProblemDetails(Output):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    rule: str | None
    errors: list[ProblemOut]


def _for_program(status: int, refusal: Refusal) -> Response:
    field = refusal.problems[0].field
    details = ProblemDetails(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=f"{field}: {refusal}" if field else str(refusal),
        rule=refusal.rule,
        errors=[ProblemOut.of(problem) for problem in refusal.problems],
    )
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return Response(details.model_dump_json(), status, headers, mimetype=PROBLEM_JSON)


def _came_from() -> str:
    origin, _slash, path = (request.referrer or "").partition("//")[2].partition("/")
    return local_url(f"/{path}" if origin == request.host else None)


def _page(status: int, problems: list[Problem], around: Frame | None) -> Reply:
    # What was refused before anyone knew the sender is still in English.
    problems = [replace(problem, message=translate(problem.message)) for problem in problems]
    context = {"status": status, "problems": problems, "back": _came_from(), "frame": around}
    return render_template("error.html", **context), status


def _for_person(status: int, problems: list[Problem]) -> Reply:
    if status >= 500:  # the database may be what failed
        return _page(status, problems, None)
    with current_runtime().transaction(VISITOR, reading=True) as tx:
        tx.actor = identify(tx)
        with speaking(language.of_request(tx.actor)):
            return _page(status, problems, frame(tx))


def _answer(status: int, refusal: Refusal) -> Reply:
    if request.path.startswith(("/api/", "/oauth/")):
        return _for_program(status, refusal)
    with speaking(language.of_request(g.get("actor", VISITOR))):
        if isinstance(refusal, NotSignedIn):
            if is_htmx():
                return Response(status=401)  # the page says so, and keeps what has been typed
            back = request.full_path.removesuffix("?")
            if request.method != "GET":
                flash(_("Your sign-in had ended, so nothing was sent or changed."), "bad")
                back = _came_from()
            return redirect(url_for("accounts.sign_in", next=back), 303)
        return _for_person(status, refusal.problems)


def _http_error(error: HTTPException) -> Reply:
    status = error.code or 500
    if isinstance(error, CSRFError):
        return _answer(status, Refusal(_EXPIRED))
    return _answer(status, Refusal(_MESSAGES.get(status) or str(error.description)))


def _refused(refusal: Refusal, status: int | None = None) -> Response:
    response = make_response(_answer(status or refusal.status, refusal))
    if refusal.retry_after:
        response.headers["Retry-After"] = str(refusal.retry_after)
    return response


def _unavailable(error: Exception) -> Response:
    log.error("The database failed a request", exc_info=error)
    if database.waited_too_long(error):
        return _refused(Busy())
    refusal = Refusal(_MESSAGES[503])
    refusal.retry_after = 1
    return _refused(refusal, 503)


def install(app: Flask) -> None:
    app.register_error_handler(Refusal, _refused)
    for outage in (exc.OperationalError, exc.InterfaceError, exc.TimeoutError):
        app.register_error_handler(outage, _unavailable)
    app.register_error_handler(HTTPException, _http_error)

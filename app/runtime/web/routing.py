"""How a handler becomes a route: it names its permission, and runs in one transaction.

The transaction commits before the answer leaves, so whatever is acknowledged is stored.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from flask import Blueprint, Response, current_app, g, make_response, redirect, request
from flask.typing import ResponseReturnValue

from app.core import practice
from app.core.i18n import speaking
from app.core.refusal import NotSignedIn, Refusal, TooOften
from app.runtime.access import ANYONE, VISITOR, Actor, Organisation, Permission
from app.runtime.files import Download, StoredFile
from app.runtime.storage import attachment
from app.runtime.transaction import RECEIVED, Runtime, Transaction
from app.runtime.web import errands, form_tickets, language, rates, refused

Reply = ResponseReturnValue
Handler = TypeVar("Handler", bound=Callable[..., Any])
# Asked as the handler would be: whether to serve this request though it is over the rate limit.
Urgency = Callable[..., bool]


@dataclass(frozen=True)
class Authenticator:
    """Tells who sends a request. Each function gives `VISITOR` for nobody."""

    by_cookie: Callable[[Transaction], Actor]
    by_token: Callable[[Transaction], Actor]


@dataclass(frozen=True)
class View:
    """A route as Flask calls it: it identifies, counts and admits the caller, then handles."""

    handle: Callable[..., Reply]
    permission: Permission
    for_programs: bool = False
    writes: bool | None = None  # by default, unless the method is GET
    urgent: Urgency | None = None
    polled: bool = False

    def request_writes(self) -> bool:
        return request.method not in ("GET", "HEAD") if self.writes is None else self.writes

    def __call__(self, **arguments: object) -> Response:
        runtime = current_runtime()
        writes = self.request_writes()
        request.get_data(parse_form_data=not self.for_programs)  # a slow sender holds no lock
        received = request.environ.get(RECEIVED)
        with runtime.transaction(VISITOR, reading=not writes, received=received) as tx:
            self._admit(tx, arguments)
            with speaking(language.of_request(tx.actor, for_programs=self.for_programs)):
                tx.actor.require(self.permission)
                try:
                    response = self._answer(tx, arguments)
                except Refusal as refusal:
                    if writes:
                        undo(tx, refusal)
                    raise
        errands.send_mail(runtime, tx.queued_mail, urgent=tx.mail_is_urgent)
        return response

    def _answer(self, tx: Transaction, arguments: dict[str, object]) -> Response:
        def handle() -> Response:
            return make_response(self.handle(tx, **arguments))

        is_form = self.request_writes() and not self.for_programs
        return form_tickets.guarding(tx, handle) if is_form else handle()

    def _admit(self, tx: Transaction, arguments: dict[str, object]) -> None:
        if self.permission.anonymous:  # neither known nor counted, since a count keeps the address
            g.actor = VISITOR
            return
        with tx.before_beginning():
            tx.actor = g.actor = identify(tx, by_token=self.for_programs)
            with speaking(language.of_request(tx.actor, for_programs=self.for_programs)):
                try:
                    rates.spend(tx, for_programs=self.for_programs)
                except TooOften:
                    if not self._is_urgent(tx, arguments):
                        raise

    def _is_urgent(self, tx: Transaction, arguments: dict[str, object]) -> bool:
        try:
            return bool(
                self.urgent and tx.actor.may(self.permission) and self.urgent(tx, **arguments)
            )
        except Refusal:
            return False


def current_runtime() -> Runtime:
    return cast(Runtime, current_app.extensions["vardar"])


def current_view() -> View | None:
    """This request's view, unless it asks for a static file or an unknown address."""
    view = current_app.view_functions.get(request.endpoint or "")
    return view if isinstance(view, View) else None


def is_anonymous() -> bool:
    """Whether this request is one that must leave no trace of its sender."""
    view = current_view()
    return view is not None and view.permission.anonymous


def identify(tx: Transaction, *, by_token: bool = False) -> Actor:
    (authenticator,) = tx.runtime.parts(Authenticator)
    return authenticator.by_token(tx) if by_token else authenticator.by_cookie(tx)


def undo(tx: Transaction, refusal: Refusal) -> None:
    """Take back what a refused request did, and archive that it came (RS 12.2)."""
    tx.rollback()
    if tx.actor.id and not isinstance(refusal, NotSignedIn):
        routes = cast(Routes, current_app.blueprints[request.blueprint or ""])
        view = cast(View, current_app.view_functions[request.endpoint or ""])
        refused.record(tx, routes.keeper, view.permission, refusal)
        tx.commit()


def send_file(tx: Transaction, file: Download | StoredFile) -> Reply:
    storage, name = tx.runtime.storage, practice.file_name(file.name)
    if isinstance(file, StoredFile):
        if url := storage.download_url(file.key, name, file.media_type):
            return redirect(url)
        file = Download(storage.get(file.key), file.name, file.media_type)
    headers = {"Content-Disposition": attachment(name)}
    return Response(file.content, mimetype=file.media_type, headers=headers)


class Routes(Blueprint):
    """A group of routes. Their refusals go to the archive of `keeper`, or of both operators."""

    def __init__(self, name: str, prefix: str = "", keeper: Organisation | None = None) -> None:
        super().__init__(name, __name__, url_prefix=prefix)
        self.keeper = keeper


class Pages(Routes):
    """Routes for browsers. A handler takes the transaction, then the address's arguments."""

    def _add(
        self,
        path: str,
        permission: Permission,
        methods: list[str],
        *,
        writes: bool | None = None,
        for_programs: bool = False,
        urgent: Urgency | None = None,
        polled: bool = False,
    ) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            view = View(handler, permission, for_programs, writes, urgent, polled)
            self.add_url_rule(path, handler.__name__, view, methods=methods)
            return handler

        return register

    def page(
        self, path: str, permission: Permission, *, writes: bool = False
    ) -> Callable[[Handler], Handler]:
        return self._add(path, permission, ["GET"], writes=writes or None)

    def poll(self, path: str, permission: Permission) -> Callable[[Handler], Handler]:
        """What a live page asks for again and again. On a server it gives way to writers."""
        return self._add(path, permission, ["GET"], polled=True)

    def form(
        self, path: str, permission: Permission, *, writes: bool = False
    ) -> Callable[[Handler], Handler]:
        return self._add(path, permission, ["GET", "POST"], writes=writes or None)

    def action(
        self, path: str, permission: Permission, *, urgent: Urgency | None = None
    ) -> Callable[[Handler], Handler]:
        return self._add(path, permission, ["POST"], urgent=urgent)

    def query(self, path: str, permission: Permission) -> Callable[[Handler], Handler]:
        """A POST that only reads, such as a preview of what is being typed."""
        return self._add(path, permission, ["POST"], writes=False)

    def standard(
        self, method: str, path: str, permission: Permission = ANYONE
    ) -> Callable[[Handler], Handler]:
        """A public route for programs whose address and form some standard lays down."""
        return self._add(path, permission, [method], for_programs=True)

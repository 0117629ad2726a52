"""The public page of documents, and its API."""

from datetime import date
from typing import NamedTuple

from pydantic import Field

from app.core.i18n import _, current_language, translate
from app.participants.publications import publishing
from app.participants.publications.models import PATH, Language, PublicationKind
from app.participants.publications.publishing import (
    PUBLISH,
    PUBLISHERS,
    BlankForm,
    NewVersion,
    Validity,
    Version,
    WhichVersion,
)
from app.runtime.access import ANYONE, Organisation
from app.runtime.media_types import ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("publications", PATH)
api = Api("publications", PATH)

ONE = "/<publication>"


class Overview(NamedTuple):
    kind: PublicationKind
    in_force: list[Version]  # in each language that has one, the reader's first
    next_from: date | None

    @property
    def holds_from(self) -> date | None:
        return next((each.publication.holds_from for each in self.in_force), None)


class PublicationOut(Output):
    kind: PublicationKind
    title: str
    publisher: Organisation
    language: Language
    version: int
    holds_from: date
    changes: str | None
    published_at: Time
    status: Validity
    sha256: str = Field(description="Of the file.")


def link_to(kind: PublicationKind) -> Action:
    """For a page on which the reader needs this document."""
    return Action(kind.label, kind.path)


def _download(version: Version, label: str) -> Action:
    one = version.publication
    return Action(label, f"{one.kind.path}/file?language={one.language}&version={one.version}")


def _overview(kind: PublicationKind, every: list[Version]) -> Overview:
    own = [each for each in every if each.publication.kind is kind]
    in_force = [each for each in own if each.validity is Validity.IN_FORCE]
    in_force.sort(key=lambda each: each.publication.language != current_language())
    coming = (each.publication.holds_from for each in own if each.validity is Validity.COMING)
    return Overview(kind, in_force, min(coming, default=None))


def _operators_table(body: Organisation, every: list[Version]) -> Table:
    def downloads(row: Overview) -> list[Action]:
        return [_download(each, each.publication.language.label) for each in row.in_force]

    rows = [_overview(kind, every) for kind, by in PUBLISHERS.items() if by.body is body]
    columns = [
        Column(_("Document"), lambda row: row.kind.label, link=lambda row: row.kind.path),
        Column(_("In force since"), lambda row: row.holds_from or _("Not published yet")),
        *([Column(_("New version from"), "next_from")] if any(r.next_from for r in rows) else []),
    ]
    return Table(body.value, rows, columns, body.label, actions=downloads, downloadable=False)


@pages.page("", ANYONE)
def overview(tx: Transaction) -> Reply:
    every = publishing.versions(tx)
    tables = [_operators_table(body, every) for body in (Organisation.MEPSO, Organisation.MEMO)]
    columns = [Column(_("Form"), lambda form: translate(form.title), link=lambda form: form.path)]
    forms = Table("forms", tx.runtime.parts(BlankForm), columns, _("Forms"), downloadable=False)
    intro = _("The operators' own texts. Open a document for its earlier and coming versions.")
    return list_page(tx, _("Documents"), *tables, forms, intro=intro)


@pages.page(ONE, ANYONE)
def history(tx: Transaction, publication: str) -> Reply:
    kind = publishing.kind_named(publication)
    body, permission = PUBLISHERS[kind]
    columns = [
        Column(_("Version"), "publication.version"),
        Column(_("Language"), lambda row: row.publication.language.label),
        Column(_("Holds from"), "publication.holds_from"),
        Column(_("Status"), "validity"),
        Column(_("What changes"), "publication.changes"),
        Column(_("Published"), "publication.published_at"),
    ]
    table = Table(
        "versions",
        publishing.versions(tx, kind),
        columns,
        empty=_("%(body)s has not published it here yet.", body=body.label),
        actions=lambda row: [_download(row, _("Download"))],
    )
    actions = [Action(_("All documents"), PATH)]
    if tx.actor.may(permission):
        actions.append(Action(_("Publish a version"), f"{kind.path}/new", style="primary"))
    return list_page(tx, kind.label, table, actions=actions)


@pages.page(f"{ONE}/file", ANYONE)
def file(tx: Transaction, publication: str) -> Reply:
    kind = publishing.kind_named(publication)
    return send_file(tx, publishing.file_of(tx, kind, Form(WhichVersion).filter()))


@pages.form(f"{ONE}/new", PUBLISH)
def new(tx: Transaction, publication: str) -> Reply:
    kind = publishing.kind_named(publication)
    tx.actor.require(PUBLISHERS[kind].permission)

    def act(given: NewVersion) -> Reply:
        publishing.publish(tx, kind, given)
        return done(kind.path, _("It is published."))

    form = Form(NewVersion, {"language": current_language(), "holds_from": tx.today})
    intro = _("Anyone can read it, and it is never taken down. Companies are told of a change.")
    return form_page(tx, kind.label, form, _("Publish"), act, intro=intro, back=kind.path)


def _out(version: Version) -> PublicationOut:
    kind = version.publication.kind
    return PublicationOut.of(
        version.publication,
        title=kind.label,
        publisher=PUBLISHERS[kind].body,
        status=version.validity,
        sha256=version.document.sha256,
    )


@api.on("GET", "", ANYONE)
def publication_list(tx: Transaction) -> Items[PublicationOut]:
    """Every version of the operators' rules, model agreements and guarantee text, newest first."""
    return Items(items=[_out(each) for each in publishing.versions(tx)])


@api.on("GET", f"{ONE}/file", ANYONE)
def publication_file(tx: Transaction, publication: str, query: WhichVersion) -> ScanFile:
    """A published document, named by its `kind`.

    Without `version` you get the one in force. 404 if no such version is published, or none in the
    language asked for.
    """
    return publishing.file_of(tx, publishing.kind_named(publication), query)


@api.on("POST", ONE, PUBLISH, 201)
def publish(tx: Transaction, publication: str, body: NewVersion) -> PublicationOut:
    """Publish a version of a document, named by its `kind`."""
    return _out(publishing.publish(tx, publishing.kind_named(publication), body))

"""Refused submissions, for their sender and for the office."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple
from uuid import UUID

from flask import url_for
from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import ENGLISH, N_, _, current_language
from app.core.market_time import day_of, show_time
from app.participants.models import Company
from app.runtime.access import OFFICE
from app.runtime.files import Download
from app.runtime.listing import Listing, Paging
from app.runtime.media_types import TextFile
from app.runtime.transaction import Transaction
from app.runtime.web import refused
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.models import RefusedSubmission
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("refusals")
api = Api("refusals", "/refused-submissions")

MAX_SHOWN = 2000  # characters of a program's body or of one field

_GRID_CELL = re.compile(r"(\w+)\.([0-9]{1,6})\.(\w+)")


class RefusedOut(Output):
    reference: UUID
    company: str
    received_at: Time
    sent_by: str
    method: str
    path: str
    status: int
    rules: list[str]


class OpenedRefusalOut(RefusedOut):
    problems: list[str]
    size: int = Field(description="In bytes. The first megabyte is kept.")


class RefusedRow(NamedTuple):
    submission: RefusedSubmission
    company: str


class SentField(NamedTuple):
    name: str
    value: str


def _listing(tx: Transaction) -> Listing[RefusedRow]:
    query = select(RefusedSubmission, Company.name).join(Company).where(refused.visible(tx))
    searched = [col(RefusedSubmission.path), col(Company.name)]
    return Listing(query, [col(RefusedSubmission.id)], True, searched, RefusedRow)


@api.on("GET", "", refused.READ)
def submissions(tx: Transaction, query: Paging) -> Items[RefusedOut]:
    """Bids, orders and nominations that were refused, newest first."""
    return paged(
        tx, _listing(tx), query, lambda row: RefusedOut.of(row.submission, company=row.company)
    )


@api.on("GET", "/<uuid:submission_id>", refused.READ)
def submission(tx: Transaction, submission_id: UUID) -> OpenedRefusalOut:
    """Why one was refused. The office gets 403 while its bids are sealed."""
    found = refused.opened(tx, submission_id)
    company = tx.get(Company, found.company_id).name
    return OpenedRefusalOut.of(found, company=company, problems=found.problems[ENGLISH])


@api.on("GET", "/<uuid:submission_id>/content", refused.READ)
def content(tx: Transaction, submission_id: UUID) -> TextFile:
    """What was sent: a program's body as it came, or a form's fields and files as JSON."""
    found = refused.opened(tx, submission_id)
    name = f"refused-submission-{day_of(found.received_at)}-{submission_id.hex[:8]}.txt"
    return Download(refused.content_of(found), name, "text/plain")


def _subject(found: RefusedSubmission) -> str:
    """The auction or the day that a submission's address names."""
    return " ".join(found.arguments.values()) or found.path


@pages.page("/refused-submissions", refused.SENDER)
def own(tx: Transaction) -> Reply:
    def link(row: RefusedRow) -> str:
        return url_for(".one", submission_id=row.submission.reference)

    # A reason may quote a bid, so the office sees only the rule.
    cause = (
        [Column(_("Reason"), lambda row: row.submission.problems[current_language()][0])]
        if tx.actor.is_participant
        else [
            Column(_("Company"), "company"),
            Column(_("Rule"), lambda row: ", ".join(row.submission.rules)),
        ]
    )
    columns = [
        Column(_("Received"), lambda row: row.submission.received_at, seconds=True, link=link),
        *cause,
        Column(_("About"), lambda row: _subject(row.submission)),
        Column(_("By"), lambda row: row.submission.sent_by),
    ]
    table = Table("refused", _listing(tx), columns, empty=_("Nothing has been refused."))
    intro = _("Each is kept as it came, as evidence of what was sent and when.")
    return list_page(tx, _("Refused submissions"), table, intro=intro)


@pages.page("/office/refused-submissions", OFFICE)
def everyones(tx: Transaction) -> Reply:
    return own(tx)


def _cut(text: object) -> str:
    whole = str(text)
    return f"{whole[:MAX_SHOWN]}…" if len(whole) > MAX_SHOWN else whole


def _by_row(typed: Iterable[tuple[str, str]]) -> list[SentField]:
    """A grid's cells side by side, in rows that count from 1 as the reasons do."""
    found = defaultdict(list)
    for name, value in typed:
        if cell := _GRID_CELL.fullmatch(name):
            grid, row, column = cell.groups()
            found[_("row %(row)s", row=int(row) + 1), grid].append(f"{column}: {value}")
        else:
            found[name, ""].append(value)
    return [SentField(name, " · ".join(values)) for (name, _grid), values in found.items()]


def _content_table(found: RefusedSubmission) -> Table:
    if (typed := refused.typed_fields(found)) is None:
        typed = [(_("Content"), refused.content_of(found).decode(errors="replace"))]
    columns = [
        Column(_("Field"), lambda row: _cut(row.name)),
        Column(_("Value"), lambda row: _cut(row.value)),
    ]
    return Table("sent", _by_row(typed), columns, _("What was sent"), _("No field was filled in."))


@pages.page("/refused-submissions/<uuid:submission_id>", refused.READ)
def one(tx: Transaction, submission_id: UUID) -> Reply:
    found = refused.find(tx, submission_id)
    facts = [
        (_("Company"), tx.get(Company, found.company_id).name),
        (_("By"), found.sent_by),
        (_("Received"), show_time(found.received_at, seconds=True)),
        (_("Sent to"), found.path),
        (_("Rule"), ", ".join(found.rules) or None),
    ]
    title = _("Refused submission")
    if not refused.is_open(tx, found):
        return list_page(tx, title, facts=facts, intro=_(refused.SEALED))
    reasons = Table(
        "reasons",
        found.problems[current_language()],
        [Column(_("Reason"), str)],
        _("Why it was refused"),
    )
    save = Action(_("Save what was sent"), url_for(".save", submission_id=submission_id))
    return list_page(tx, title, reasons, _content_table(found), facts=facts, actions=[save])


@pages.page("/refused-submissions/<uuid:submission_id>/content", refused.READ)
def save(tx: Transaction, submission_id: UUID) -> Reply:
    return send_file(tx, content(tx, submission_id))


PARTS = (
    pages,
    api,
    MenuItem(Section.COMPANY, N_("Refused submissions"), "refusals.own"),
    MenuItem(Section.OFFICE, N_("Refused submissions"), "refusals.everyones"),
)

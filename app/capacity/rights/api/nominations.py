from collections.abc import Hashable, Iterable, Sequence
from datetime import date
from typing import TypeVar

from pydantic import Field

from app.capacity.borders import border_of
from app.capacity.rights import matching, nominating, nominations, schedules, statements
from app.capacity.rights.api.rights import DaysQuery, LotOut
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.nominating import NOMINATE
from app.capacity.rights.schedules import State
from app.core.i18n import _
from app.core.refusal import Refusal
from app.runtime.access import AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Eic, Input, Line, Whole
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time

api = Api("capacity_nominations", "/capacity", Organisation.MEPSO)

Key = TypeVar("Key", bound=Hashable)

OURS = "/nominations/<direction>/<date:day>"
THEIRS = "/schedules/<direction>/<date:day>"


class LineIn(Input):
    cai: Line
    mw: list[Whole] = Field(max_length=25, description="For each of the day's hours.")


class Replacing(Input):
    based_on: Whole | None = Field(
        default=None, ge=0, description="The version to replace. If another stands: 409."
    )


class NominationIn(Replacing):
    lines: list[LineIn] = Field(max_length=200)


class DirectionNominationIn(NominationIn):
    direction: Line


class DayNominationsIn(Input):
    directions: list[DirectionNominationIn] = Field(min_length=1, max_length=50)


class NominationFileIn(FileInput, Replacing):
    pass


class PartyLineIn(LineIn):
    eic: Eic


class NeighbourIn(Input):
    lines: list[PartyLineIn] = Field(max_length=4000)


class LineOut(LotOut):
    day: date
    state: State
    cut_off: Time = Field(description="Of the day's last hour.")
    held: list[int]
    nominated: list[int]
    neighbour: list[int] | None
    scheduled: list[int]


class PartyLineOut(LineOut):
    eic: str


class SchedulesOut(Items[PartyLineOut]):
    version: str = Field(description="Of the nominations. Send it with a confirmation.")


class NeighbourOut(Output):
    id: int
    received_at: Time
    entered_by: str
    confirms_ours: bool | None
    lines: dict[str, dict[str, list[int]]] = Field(description="MW by company id, CAI and hour.")


class NominationOut(Output):
    version: int
    received_at: Time | None
    lines: list[LineOut]


class DirectionNominationOut(NominationOut):
    direction: str


class VersionOut(Output):
    day: date
    version: int
    received_at: Time
    entered_by: str
    cause: str | None = Field(description="The path of what changed it, if the company did not.")
    lines: dict[str, list[int]]


def _once_each(
    pairs: Iterable[tuple[Key, Sequence[int]]], path: str = ""
) -> dict[Key, Sequence[int]]:
    found: dict[Key, Sequence[int]] = {}
    for place, (key, mw) in enumerate(pairs):
        if key in found:
            raise Refusal(
                _("This CAI is in an earlier line too."), field=f"{path}lines.{place}.cai"
            )
        found[key] = mw
    return found


def _line_out(cut_offs: CutOffs, line: schedules.Line) -> LineOut:
    day, lot = line.holding.day, LotOut.of(line.lot)
    return LineOut.of(line, **lot.model_dump(), day=day, cut_off=cut_offs.last(lot.source, day))


@api.on("GET", "/nominations", PARTICIPANT)
def nomination_list(tx: Transaction, query: DaysQuery) -> Items[LineOut]:
    """For each day and CAI: what is held, nominated, confirmed by the neighbour and scheduled.

    Where the neighbouring TSO's schedule differs, the lower value stands.
    """
    lines, cut_offs = schedules.lines_of(tx, statements.held(tx, *query.span(tx))), CutOffs(tx)
    return Items(items=[_line_out(cut_offs, line) for line in lines])


@api.on("POST", "/nominations/everything", NOMINATE)
def nominate_everything(tx: Transaction, body: nominating.Everything) -> Items[VersionOut]:
    """Nominate all that the company now holds on these days.

    What is not nominated by its cut-off is lost without payment. A request spans at most 62 days.
    """
    return Items(items=[VersionOut.of(each) for each in nominating.everything(tx, body)])


@api.on("GET", OURS, PARTICIPANT)
def nomination(tx: Transaction, direction: str, day: date) -> NominationOut:
    """The company's nomination for a direction and day.

    `version` is 0 and `received_at` is null until something is nominated. An unknown direction is
    refused with 422.
    """
    border_of(tx, direction)
    latest, cut_offs = nominations.latest(tx, tx.actor.company, direction, day), CutOffs(tx)
    lines = schedules.of_day(tx, tx.actor.company, direction, day)
    return NominationOut(
        version=latest.version if latest else 0,
        received_at=latest.received_at if latest else None,
        lines=[_line_out(cut_offs, line) for line in lines],
    )


@api.on("GET", "/nominations/<date:day>", PARTICIPANT)
def nominations_of_day(tx: Transaction, day: date) -> Items[DirectionNominationOut]:
    """The company's nominations for a day, in every direction in which it holds capacity.

    Directions are in alphabetical order. One with nothing nominated yet has `version` 0.
    """
    directions = sorted({each.lot.direction for each in statements.held(tx, day, day)})
    return Items(
        items=[DirectionNominationOut.of(nomination(tx, d, day), direction=d) for d in directions]
    )


@api.on("POST", "/nominations/<date:day>", NOMINATE)
def nominate_day(
    tx: Transaction, day: date, body: DayNominationsIn
) -> Items[DirectionNominationOut]:
    """Replace the day's nominations in several directions, all or none.

    A direction that is not named stays as it is.
    """
    wanted = {}
    for place, each in enumerate(body.directions):
        path = f"directions.{place}."
        if each.direction in wanted:
            raise Refusal(_("This direction is named twice."), field=f"{path}direction")
        lines = _once_each(((line.cai, line.mw) for line in each.lines), path)
        wanted[each.direction] = nominating.Wanted(lines, each.based_on)
    nominating.replace_day(tx, day, wanted)
    return nominations_of_day(tx, day)


@api.on("PUT", OURS, NOMINATE)
def nominate(tx: Transaction, direction: str, day: date, body: NominationIn) -> NominationOut:
    """Replace the day's nomination.

    It is taken whole or not at all: 422 if it is invalid, 409 past the cut-off. A CAI that is left
    out goes to zero, except in hours that are past their cut-off.
    """
    lines = _once_each((line.cai, line.mw) for line in body.lines)
    nominating.replace(tx, direction, day, lines, body.based_on)
    return nomination(tx, direction, day)


@api.on("PUT", f"{OURS}/file", NOMINATE)
def nominate_by_file(
    tx: Transaction, direction: str, day: date, body: NominationFileIn
) -> NominationOut:
    """Replace the day's nomination by that of a CSV, XLS, XLSX or ODS file.

    The columns are `hour` and one for each CAI, or `hour`, `cai` and `mw`. Hour 1 begins at
    midnight, and a missing hour is refused.
    """
    lines = nominating.read(tx, direction, day, body.file.read(tx), body.file.name)
    nominating.replace(tx, direction, day, lines, body.based_on)
    return nomination(tx, direction, day)


@api.on("GET", f"{OURS}/versions", PARTICIPANT)
def versions(tx: Transaction, direction: str, day: date) -> Items[VersionOut]:
    """Every version of the day's nomination, newest first."""
    border_of(tx, direction)
    found = nominations.versions(tx, tx.actor.company, direction, day)
    return Items(items=[VersionOut.of(each) for each in found])


@api.on("GET", THEIRS, AUCTION_OFFICE)
def everyones_schedules(tx: Transaction, direction: str, day: date) -> SchedulesOut:
    """Every holder's nomination for a direction and day, beside the neighbour's values."""
    ours, cut_offs = matching.by_party(tx, direction, day), CutOffs(tx)
    items = [
        PartyLineOut.of(_line_out(cut_offs, line), eic=eic) for (eic, _cai), line in ours.items()
    ]
    return SchedulesOut(items=items, version=matching.version_of(ours))


@api.on("PUT", THEIRS, AUCTION_OFFICE)
def match(tx: Transaction, direction: str, day: date, body: NeighbourIn) -> SchedulesOut:
    """Record the neighbouring TSO's whole schedule for the day. Whoever it leaves out has zero."""
    values = _once_each(((line.eic, line.cai), line.mw) for line in body.lines)
    matching.record(tx, direction, day, values)
    return everyones_schedules(tx, direction, day)


@api.on("PUT", f"{THEIRS}/file", AUCTION_OFFICE)
def match_file(tx: Transaction, direction: str, day: date, body: FileInput) -> SchedulesOut:
    """Record the neighbour's schedule from a table with the columns eic, cai, hour and mw."""
    matching.load(tx, direction, day, body.file.read(tx), body.file.name)
    return everyones_schedules(tx, direction, day)


@api.on("POST", f"{THEIRS}/confirm", AUCTION_OFFICE)
def confirm_as_nominated(
    tx: Transaction, direction: str, day: date, body: matching.Matching
) -> SchedulesOut:
    """Record that the neighbour has confirmed our nominations.

    Without `replace`, the answer is 409 if its schedule was loaded, or is recorded for a day whose
    delivery has begun.
    """
    matching.confirm(tx, direction, day, body)
    return everyones_schedules(tx, direction, day)


@api.on("GET", f"{THEIRS}/versions", AUCTION_OFFICE)
def neighbours_versions(tx: Transaction, direction: str, day: date) -> Items[NeighbourOut]:
    """Every schedule of the neighbour's for the day, newest first. The first one counts."""
    return Items(items=[NeighbourOut.of(each) for each in matching.versions(tx, direction, day)])


@api.on("POST", f"{THEIRS}/versions/<int:number>/put-back", AUCTION_OFFICE)
def put_back(tx: Transaction, direction: str, day: date, number: int) -> SchedulesOut:
    """Make an earlier schedule of the neighbour's count again."""
    matching.put_back(tx, direction, day, number)
    return everyones_schedules(tx, direction, day)

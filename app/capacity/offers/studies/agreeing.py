"""From a grid study to the NTC that is agreed for one of our borders (XB 4/agreed)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.capacity import borders
from app.capacity.auctions import finding
from app.capacity.models import Auction
from app.capacity.offers import agreements, revising
from app.capacity.offers.agreements import MAX_MW, NewAgreement
from app.capacity.offers.calculation import workings_of
from app.capacity.offers.models import Agreement
from app.capacity.offers.studies.models import RecordedShare
from app.core.exact import decimals_of, to_units
from app.core.i18n import N_, _
from app.core.market_time import DAY, month_end
from app.core.refusal import Conflict, Refusal
from app.grid import studies
from app.grid.method.capacity import BorderShare, Capacity, part_of
from app.grid.models import GridModel, Study
from app.runtime.access import AUCTION_OFFICE
from app.runtime.inputs import Day, Input, Line, Number, Whole, parse
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction
from app.runtime.work import Task


class StudyAgreement(Input):
    first_day: Day = Field(title=N_("First day"))
    last_day: Day = Field(title=N_("Last day"))
    share_percent: Number | None = Field(
        default=None,
        ge=0,
        le=100,
        title=N_("The border's share, percent"),
        description=N_("Of the study's TTC. Proposed from the border's part of the added flow."),
    )
    trm_mw: Whole | None = Field(
        default=None,
        ge=0,
        le=MAX_MW,
        title=N_("Agreed TRM, MW"),
        description=N_("Proposed from the number of tie lines."),
    )
    neighbour_ntc_mw: Whole = Field(
        ge=0,
        le=MAX_MW,
        title=N_("The neighbour's NTC, MW"),
        description=N_("The lower of the two NTCs stands."),
    )
    elsewhere_mw: Whole = Field(default=0, ge=0, le=MAX_MW, title=N_("Allocated elsewhere, MW"))
    note: Line | None = Field(default=None, title=N_("Public note"))
    despite_cautions: bool = Field(
        default=False, title=N_("I have read the study's cautions, and its value stands")
    )


@dataclass(frozen=True)
class Proposal:
    """What a study proposes for one direction of one of our borders."""

    border: BorderShare
    whole: Capacity
    cautions: list[str]
    not_checked: list[str]
    is_confirmed: bool  # step by step


class Recorded(NamedTuple):
    agreement: Agreement
    share: RecordedShare


class Basis(NamedTuple):
    agreement: Agreement
    study: Study


def proposals(tx: Transaction, study: Study) -> dict[str, Proposal]:
    ours, later = borders.directions(tx), studies.replacement(tx, study)
    replaced = [studies.replaced_text(later)] if later else []
    return {
        border.direction: Proposal(
            border,
            result.capacity,
            [*replaced, *result.cautions],
            direction.not_checked,
            result.confirmed_step_mw is not None,
        )
        for direction in studies.directions(tx, study)
        if (result := direction.result) and result.capacity
        for border in result.capacity.borders
        if border.direction in ours
    }


def proposal_for(tx: Transaction, study: Study, direction: str) -> Proposal:
    if not (found := proposals(tx, study).get(direction)):
        raise Conflict(_("The study gives no value for this direction."), rule="XB A1/subsystems")
    if not found.is_confirmed:
        message = _("This value is not confirmed step by step. Have the study run again.")
        raise Conflict(message, rule="XB A1/shift")
    return found


def recorded(tx: Transaction, study_id: UUID) -> list[Recorded]:
    """What has been agreed from a study, oldest first."""
    query = select(Agreement, RecordedShare).join(RecordedShare)
    rows = tx.rows(query.where(RecordedShare.study_id == study_id).order_by(col(Agreement.id)))
    return [Recorded(*row) for row in rows]


def days_served(model: GridModel) -> tuple[date, date]:
    if model.serves_the_year:
        return model.month.replace(month=1), model.month.replace(month=12, day=31)
    return model.month, month_end(model.month)


def _check_days(model: GridModel, given: StudyAgreement) -> None:
    first, last = days_served(model)
    for field in ("first_day", "last_day"):
        if not first <= getattr(given, field) <= last:
            message = _(
                "The study's model serves the days from %(first)s to %(last)s. A year's value "
                "comes from January's model, or from a reference model.",
                first=first,
                last=last,
            )
            raise Refusal(message, rule="XB A1/model", field=field)


def _days(first: date, last: date) -> set[date]:
    return {first + n * DAY for n in range((last - first).days + 1)}


def _most_taken(rows: Sequence[Recorded], directions: set[str], given: StudyAgreement) -> Decimal:
    """These directions' shares together, on the day of the period when they are greatest."""

    def taken(day: date) -> Decimal:
        latest = {
            agreement.direction: share.percent
            for agreement, share in rows
            if agreement.direction in directions
            and agreement.first_day <= day <= agreement.last_day
        }
        return sum(latest.values(), Decimal(0))

    return max(map(taken, _days(given.first_day, given.last_day)), default=Decimal(0))


def _share(tx: Transaction, study: Study, proposal: Proposal, given: StudyAgreement) -> Decimal:
    share = proposal.border.share_percent if given.share_percent is None else given.share_percent
    others = {b.direction for b in proposal.whole.borders} - {proposal.border.direction}
    if decimals_of(share) > 1:
        raise Refusal(_("A share has at most one decimal."), field="share_percent")
    if share > (left := 100 - _most_taken(recorded(tx, study.id), others, given)):
        message = _("The other borders' recorded shares leave %(left)s%%.", left=left)
        raise Refusal(message, rule="XB A1/subsystems", field="share_percent")
    return share


def agree(tx: Transaction, study_id: UUID, direction: str, given: StudyAgreement) -> Recorded:
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.CALENDAR, "capacity")
    study = tx.get(Study, study_id)
    proposal = proposal_for(tx, study, direction)
    _check_days(tx.get(GridModel, study.model_id), given)
    share = _share(tx, study, proposal, given)
    if proposal.cautions and not given.despite_cautions:
        message = " ".join([*proposal.cautions, _("Confirm that the value stands.")])
        raise Refusal(message, rule="XB A1/key-output", field="despite_cautions")
    values = given.model_dump(exclude={"share_percent", "despite_cautions"}) | {
        "direction": direction,
        "ttc_mw": part_of(proposal.whole.ttc_mw, share),
        "trm_mw": proposal.border.trm_mw if given.trm_mw is None else given.trm_mw,
    }
    agreement, _lowered = revising.agree(tx, parse(NewAgreement, values), study.path)
    row = RecordedShare(agreement_id=agreement.id, study_id=study.id, permille=to_units(share, 1))
    return Recorded(agreement, tx.add(row))


def behind(tx: Transaction, auction: Auction) -> Iterator[Basis]:
    """The agreements from a study that stood when the offer was set, or that lowered it since."""
    set_at = auction.opens_at if auction.horizon.is_hourly else auction.announced_at
    days = _days(auction.first_day, auction.last_day)
    used = {it.ntc_mw for it in map(workings_of, finding.periods_of(tx, auction)) if it}
    for each in agreements.covering(tx, auction.direction, auction.first_day, auction.last_day):
        lowered = each.recorded_at <= auction.closes_at and each.ntc_mw in used
        if each.recorded_at <= set_at or lowered:
            own = {day for day in days if each.first_day <= day <= each.last_day}
            days -= own
            if own and (share := tx.session.get(RecordedShare, each.id)):
                yield Basis(each, tx.get(Study, share.study_id))


def tasks(tx: Transaction) -> Iterator[Task]:
    for summary in studies.current(tx):
        study, month = summary.study, summary.model.month
        if studies.replacement(tx, study):
            continue
        for direction in proposals(tx, study):
            agreed = agreements.covering(tx, direction, month, month_end(month))
            if not any(agreement.recorded_at >= study.started_at for agreement in agreed):
                title = _(
                    "Agree the NTC of %(direction)s from the study “%(title)s”",
                    direction=borders.show_direction(direction),
                    title=study.title,
                )
                yield Task(title, f"{study.path}#agreeing", rule=agreements.RULE)

"""The office imports a regional office's result, which then counts as allocated (XB 2)."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.capacity import borders
from app.capacity.auctions import aftermath, finding
from app.capacity.auctions.regional import reading
from app.capacity.auctions.regional.reading import RULE, PeriodRead
from app.capacity.borders import Border, Mode
from app.capacity.models import Auction, Horizon, Period, PeriodResult, RegionalAward, Venue
from app.capacity.payment.models import Promise
from app.capacity.rights.models import Lot
from app.core.exact import to_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import HOUR, day_of
from app.core.refusal import Conflict, Refusal
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive, files
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import Download, Upload
from app.runtime.inputs import Input, Instant, Line
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class RegionalResult(Input):
    direction: Line = Field(title=N_("Direction"))
    horizon: Horizon = Field(title=N_("Horizon"))
    reference: Line = Field(
        title=N_("The regional office's name for the auction"),
        description=N_("Each can be imported once."),
    )
    opens_at: Instant = Field(title=N_("Bidding opened"))
    closes_at: Instant = Field(title=N_("Bidding closed"))
    file: Upload = Field(title=N_("File"))


def _border(tx: Transaction, given: RegionalResult) -> Border:
    border = borders.border_of(tx, given.direction)
    if border.mode is not Mode.REGIONAL:
        raise Refusal(_("No regional office auctions this border."), rule=RULE, field="direction")
    if not given.opens_at < given.closes_at <= tx.now:
        message = _("Bidding must have closed, after it opened.")
        raise Refusal(message, rule=RULE, field="closes_at")
    same = select(Auction.id).filter_by(reference=given.reference, cancelled_at=None)
    if earlier := tx.first(same):
        message = _("This auction is already imported, as %(auction)s.", auction=earlier)
        raise Conflict(message, rule=RULE, field="reference")
    return border


def _require_new_cais(tx: Transaction, periods: Sequence[PeriodRead]) -> None:
    """Refuse a CAI that another import, an auction of ours or any right already has."""
    cais = {win.cai for period in periods for win in period.wins.values() if win.cai}
    for table in (RegionalAward, Promise, Lot):
        query = (
            select(col(table.cai), col(Auction.id))
            .outerjoin(Auction, col(Auction.id) == table.auction_id)
            .where(col(table.cai).in_(cais), col(Auction.cancelled_at).is_(None))
        )
        for cai, auction_id in tx.rows(query.limit(1)):
            message = (
                _(
                    "The CAI %(cai)s belongs to the auction %(auction)s.",
                    cai=cai,
                    auction=auction_id,
                )
                if auction_id
                else _("The CAI %(cai)s belongs to capacity that was given first come.", cai=cai)
            )
            raise Conflict(message, rule=RULE, field="file")


def _outcome(tx: Transaction, auction_id: str) -> set[tuple[datetime, datetime, int, str, int]]:
    """Who won how much when, and at what price."""
    query = (
        select(Period, PeriodResult, RegionalAward)
        .select_from(Period)
        .join(PeriodResult)
        .join(RegionalAward)
        .where(Period.auction_id == auction_id)
    )
    return {
        (period.starts_at, period.ends_at, result.price_cents, award.eic, award.mw)
        for period, result, award in tx.rows(query)
    }


def _require_new_result(
    tx: Transaction, given: RegionalResult, periods: Sequence[PeriodRead]
) -> None:
    """Refuse an auction that is already imported under another name.

    It is the same if it has the same product and gate, or if that import holds all its awards.
    """
    outcome = {
        (period.starts_at, period.ends_at, to_cents(period.figures.price), eic, win.mw)
        for period in periods
        for eic, win in period.wins.items()
    }
    span = periods[0].starts_at, periods[-1].ends_at
    for horizon in Horizon:
        for earlier in finding.overlapping(tx, given.direction, horizon, *span):
            same_gate = tx.get(Auction, earlier).closes_at == given.closes_at
            same_awards = outcome and outcome <= _outcome(tx, earlier)
            if same_awards or (same_gate and horizon is given.horizon):
                message = _(
                    "This result is already imported, as %(auction)s. To correct that import, "
                    "annul it first.",
                    auction=earlier,
                )
                raise Conflict(message, rule=RULE, field="file")


def check(tx: Transaction, given: RegionalResult) -> list[PeriodRead]:
    """The file's periods, if it can be imported. Nothing is stored."""
    tx.actor.require(AUCTION_OFFICE)
    _border(tx, given)
    periods = reading.read(given.file.read(tx), given.file.name, given.horizon)
    if given.closes_at > periods[0].starts_at:
        raise Refusal(_("Bidding must close before delivery begins."), rule=RULE, field="closes_at")
    _require_new_cais(tx, periods)
    _require_new_result(tx, given, periods)
    return periods


def accounts(tx: Transaction, periods: Sequence[PeriodRead]) -> Mapping[str | None, Company]:
    """By EIC, the winners that are companies of the portal."""
    eics = {eic for period in periods for eic in period.wins}
    query = select(Company).filter_by(kind=Organisation.PARTICIPANT)
    return {company.eic: company for company in tx.all(query.where(col(Company.eic).in_(eics)))}


def _store(tx: Transaction, auction: Auction, periods: Sequence[PeriodRead]) -> list[RegionalAward]:
    known = accounts(tx, periods)
    spans: list[dict[str, object]] = []
    results: list[dict[str, object]] = []
    awards = []
    for number, period in enumerate(periods, 1):
        key = {"auction_id": auction.id, "number": number}
        offered_mw, requested_mw, price = period.figures
        span = {"starts_at": period.starts_at, "ends_at": period.ends_at}
        spans.append({**key, **span, "offered_mw": offered_mw, "carried_mw": 0})
        amounts = {"requested_mw": requested_mw, "allocated_mw": period.allocated_mw}
        results.append(
            {**key, **amounts, "price_cents": to_cents(price), "winners": len(period.wins)}
        )
        awards += [
            RegionalAward(
                auction_id=auction.id,
                period=number,
                eic=eic,
                company_id=known[eic].id if eic in known else None,
                mw=win.mw,
                cai=win.cai,
            )
            for eic, win in period.wins.items()
        ]
    tx.insert(Period, spans)
    tx.insert(PeriodResult, results)
    tx.insert(RegionalAward, [row.model_dump() for row in awards])
    return awards


def _tell_winner(tx: Transaction, auction: Auction, company_id: UUID) -> None:
    subject = Text("Your result in auction %(auction)s", auction=auction.id)
    text = Text(
        "What you won in the regional office's auction %(reference)s is recorded.",
        reference=auction.reference,
    )
    notices.send(
        tx,
        company_id,
        notices.Message(
            Organisation.MEPSO,
            EventKind.CAPACITY_RESULT.of(auction.id),
            subject,
            [text],
            auction.path,
        ),
    )


def import_result(tx: Transaction, given: RegionalResult) -> Auction:
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.CALENDAR, "capacity")
    periods = check(tx, given)
    border, first_day = borders.border_of(tx, given.direction), day_of(periods[0].starts_at)
    auction = tx.add(
        Auction(
            **given.model_dump(exclude={"file"}),
            id=finding.new_id(tx, given.direction, given.horizon, first_day),
            border=border.code,
            rulebook=border.rulebook,
            venue=Venue.REGIONAL,
            first_day=first_day,
            last_day=day_of(periods[-1].ends_at - HOUR),
            rules=border.rules(tx).model_dump(mode="json"),
            announced_at=tx.now,
            registration_closes_at=given.closes_at,
            results_due_at=tx.now,
            cleared_at=tx.now,
        )
    )
    awards = _store(tx, auction, periods)
    original = Download(given.file.read(tx), given.file.name, "application/octet-stream")
    kept = files.store(tx, "regional-results", original)
    archive.record(
        tx, Organisation.MEPSO, "auction.imported", auction.id, file=kept.name, kept_as=kept.key
    )
    for company_id in sorted({award.company_id for award in awards if award.company_id}):
        _tell_winner(tx, auction, company_id)
    aftermath.of_import(tx, auction)
    return auction


def annul(tx: Transaction, auction_id: str, reason: str) -> Auction:
    """Take a wrong import back whole, so that the right one can follow under the same name."""
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.CALENDAR, "capacity")
    auction = finding.locked(tx, auction_id)
    if auction.venue is not Venue.REGIONAL or auction.cancelled_at:
        raise Conflict(_("Only an imported result can be annulled, and only once."), rule=RULE)
    auction.cleared_at, auction.cancelled_at, auction.note = None, tx.now, reason
    aftermath.of_annulled_import(tx, auction)
    archive.record(tx, Organisation.MEPSO, "auction.annulled", auction.id, reason=reason)
    subject = Text("The imported result of %(auction)s is annulled", auction=auction.id)
    paragraphs = [
        Text("Reason: %(reason)s", reason=reason),
        Text(
            "Its capacity is withdrawn, and its nominations are set to zero. If the result is "
            "imported again, nominate anew."
        ),
    ]
    message = notices.Message(
        Organisation.MEPSO,
        EventKind.CAPACITY_RESULT_ANNULLED.of(auction.id),
        subject,
        paragraphs,
        auction.path,
    )
    winners = {award.company_id for award, _name in awards_of(tx, auction) if award.company_id}
    for company_id in sorted(winners):
        notices.send(tx, company_id, message)
    return auction


def awards_of(tx: Transaction, auction: Auction) -> Sequence[tuple[RegionalAward, str | None]]:
    """The imported awards, each with its winner's name if that has an account."""
    tx.actor.require(AUCTION_OFFICE)
    query = select(RegionalAward, Company.name).outerjoin(Company)
    ordered = query.order_by(col(RegionalAward.period), col(RegionalAward.eic))
    return tx.rows(ordered.where(RegionalAward.auction_id == auction.id))

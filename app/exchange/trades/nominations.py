"""Members' net positions, nominated to the TSO and the market operator (MKT 23)."""

from datetime import date, datetime, timedelta
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.core.exact import from_units
from app.core.i18n import N_
from app.core.market_time import DAY, at
from app.core.refusal import NotFound
from app.core.stored_texts import stored
from app.exchange.permissions import MEMO_STAFF
from app.exchange.trades import party_schedules
from app.exchange.trades.models import Nomination, Trade
from app.formats.entsoe import codes
from app.formats.entsoe.codes import MarketRole, Party, Process
from app.formats.entsoe.headers import Header
from app.formats.entsoe.schedules import net_position_series, write_schedule
from app.formats.entsoe.writing import XML
from app.participants.models import Company
from app.runtime import outgoing
from app.runtime.access import Organisation
from app.runtime.files import Download
from app.runtime.inputs import Input, Whole
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

_SENDER = Party(codes.MEMO, MarketRole.BALANCE_RESPONSIBLE)
TSO = Party(codes.MEPSO, MarketRole.SYSTEM_OPERATOR)
_RECIPIENTS = {"mepso": TSO, "market-operator": Party(codes.MEMO, MarketRole.MARKET_OPERATOR)}


class Version(Input):
    version: Whole | None = Field(default=None, ge=1, title=N_("Version"))


def interval_starts(day: date, minutes: int) -> list[datetime]:
    start, step = at(day), timedelta(minutes=minutes)
    return [start + n * step for n in range((at(day + DAY) - start) // step)]


def net_positions(
    tx: Transaction, day: date, company_id: UUID | None = None
) -> tuple[int, dict[str, list[int]]]:
    """The shortest interval traded, and by EIC the net tenths of a MW bought in each."""
    key = col(Company.eic), col(Trade.starts_at), col(Trade.minutes)
    query = select(*key, func.sum(Trade.tenths)).where(Trade.delivery_day == day)
    query = query.join(Company, col(Company.id) == Trade.company_id).group_by(*key)
    rows = tx.rows(query.where(Trade.company_id == company_id) if company_id else query)
    minutes = min((length for _eic, _start, length, _tenths in rows), default=60)
    places = {start: place for place, start in enumerate(interval_starts(day, minutes))}
    positions = {eic: [0] * len(places) for eic in sorted({str(eic) for eic, *_rest in rows})}
    for eic, start, length, tenths in rows:
        for place in range(places[start], places[start] + length // minutes):
            positions[str(eic)][place] += int(tenths)
    return minutes, positions


def latest(tx: Transaction, day: date) -> Nomination | None:
    query = select(Nomination).filter_by(delivery_day=day)
    return tx.first(query.order_by(col(Nomination.version).desc()))


def document(nomination: Nomination, to: Party = TSO, only: str | None = None) -> Download:
    day, step = nomination.delivery_day, timedelta(minutes=nomination.minutes)
    name = f"MEMO-POSITIONS-{day:%Y%m%d}"
    header = Header(name, nomination.version, _SENDER, to, nomination.at, at(day), at(day + DAY))
    series = [
        one
        for eic, tenths in nomination.positions.items()
        if only in (None, eic)
        for one in net_position_series(eic, at(day), [from_units(t, 1) for t in tenths], step)
    ]
    return Download(write_schedule(header, series, step, Process.SCHEDULE_DAY), f"{name}.xml", XML)


def nominate(tx: Transaction, day: date) -> None:
    """Send a new version if the positions have changed. A position that is gone is sent as zero."""
    tx.lock(Lock.POSITIONS, day)
    (minutes, positions), last = net_positions(tx, day), latest(tx, day)
    if not positions or (last and last.positions == positions):
        return
    version = last.version + 1 if last else 1
    nomination = tx.add(
        Nomination(
            delivery_day=day, version=version, at=tx.now, minutes=minutes, positions=positions
        )
    )
    party_schedules.follow(tx, nomination)
    for folder, party in _RECIPIENTS.items():
        title = stored("Net positions for %(day)s, version %(version)s", day=day, version=version)
        outgoing.queue(tx, Organisation.MEMO, folder, title, document(nomination, party))


def listing() -> Listing[Nomination]:
    searched = [col(Nomination.delivery_day)]
    return Listing(
        select(Nomination),
        [col(Nomination.delivery_day), col(Nomination.version)],
        True,
        searched=searched,
    )


def visible(tx: Transaction, day: date, version: int | None = None) -> Nomination | None:
    """That version or the latest; for a member, only if it has a position in it."""
    one = select(Nomination).filter_by(delivery_day=day, version=version)
    found = tx.first(one) if version else latest(tx, day)
    own = own_eic(tx)
    return found if found and (own is None or own in found.positions) else None


def own_eic(tx: Transaction) -> str | None:
    """The reader's own EIC, or None for MEMO's staff, who see every member."""
    return None if tx.actor.may(MEMO_STAFF) else tx.get(Company, tx.actor.company).eic or ""


def download(tx: Transaction, day: date, version: int | None = None) -> Download:
    if not (found := visible(tx, day, version)):
        raise NotFound
    return document(found, only=own_eic(tx))

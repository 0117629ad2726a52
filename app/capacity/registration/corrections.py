"""What follows when a form, or a paper of the yearly contract, came at another time than recorded.

Who may bid and nominate is worked out from these times, so the future follows by itself. A result
or a day's schedule stands once it is made, and becomes a case for the office.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from functools import partial
from operator import attrgetter
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.capacity import borders
from app.capacity.models import Auction, Rulebook
from app.capacity.payment import cases
from app.capacity.registration import contracts
from app.capacity.registration.models import YearlyContract
from app.capacity.rights import giving_back, holdings, nominations, profiles
from app.capacity.rights.cut_offs import CutOffs
from app.capacity.rights.holdings import Holding
from app.core.i18n import N_, Text, _, per_reader
from app.core.market_time import month_end, month_start, show_month
from app.core.refusal import NotFound
from app.core.stored_texts import stored
from app.participants.applications.corrections import ArrivalRule
from app.participants.applications.models import Application
from app.participants.corrections.correcting import Correctable, Fact, Plan, number_of, uuid_of
from app.participants.models import Document
from app.runtime import arrivals
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.arrivals import ArrivalTime
from app.runtime.inputs import Input, Instant
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MAX_NAMED = 12  # auctions in one sentence


class OriginalsArrival(Input):
    received_at: Instant | None = Field(
        default=None, title=N_("Arrived"), description=N_("Empty it if they have not arrived.")
    )


def _names(auctions: Sequence[Auction]) -> str:
    more = len(auctions) - MAX_NAMED
    return ", ".join(each.id for each in auctions[:MAX_NAMED]) + (f" (+{more})" if more > 0 else "")


def _for_auctions(
    tx: Transaction,
    company_id: UUID,
    auctions: Iterable[Auction],
    due: Callable[[Auction], datetime | None],
    times: tuple[datetime, datetime],
) -> Plan:
    """The auctions whose deadline lies between the recorded time and the right one."""
    recorded, right = times
    turned = [a for a in auctions if (at := due(a)) and (recorded < at) != (right < at)]
    effects, decided = [], [each for each in turned if each.cleared_at]
    if coming := _names([each for each in turned if not each.cleared_at]):
        effects.append(
            _("It is in time for these auctions: %(names)s.", names=coming)
            if right < recorded
            else _("It is too late for these auctions, and no bid counts: %(names)s.", names=coming)
        )
    if not decided:
        return Plan(effects)
    if right < recorded:
        text = stored(
            "By a corrected arrival, the company was in time for these auctions, whose results "
            "stand: %(text)s.",
            text=_names(decided),
        )
    else:
        text = stored(
            "By a corrected arrival, the company was too late for these auctions, whose results "
            "stand: %(text)s.",
            text=_names(decided),
        )
    return Plan.joining(Plan(effects), cases.leave_to_office(tx, company_id, text))


def _auctions_of(tx: Transaction, rulebooks: Iterable[Rulebook], year: int) -> Sequence[Auction]:
    query = select(Auction).where(
        col(Auction.rulebook).in_(rulebooks),
        col(Auction.first_day).between(date(year, 1, 1), date(year, 12, 31)),
        col(Auction.cancelled_at).is_(None),
    )
    return tx.all(query.order_by(col(Auction.closes_at), col(Auction.id)))


def _plan_form(tx: Transaction, application: Application, arrived: datetime) -> Plan:
    rulebooks = [
        book for book, own in borders.PROCEDURES.items() if own.key == application.procedure
    ]
    auctions = _auctions_of(tx, rulebooks, application.year) if rulebooks else []
    times = application.received_at or arrived, arrived
    due = attrgetter("registration_closes_at")
    return _for_auctions(tx, application.company_id, auctions, due, times)


def subject_of(contract: YearlyContract) -> str:
    return f"{contract.year}/{contract.company_id}"


def _contract(tx: Transaction, subject: str) -> YearlyContract:
    year, _slash, company_id = subject.partition("/")
    return tx.get(YearlyContract, (uuid_of(company_id), number_of(year)))


def _fact(contract: YearlyContract, title: Text, arrived: datetime | None) -> Fact:
    if arrived is None:
        raise NotFound
    values = {"received_at": arrived}
    return Fact(title, Organisation.MEPSO, contract.company_id, contracts.PATH, values)


def _scan(tx: Transaction, subject: str) -> Fact:
    contract = _contract(tx, subject)
    title = Text("the scan of the contract for %(year)s", year=contract.year)
    return _fact(contract, title, contract.scan_received_at)


def _plan_scan(tx: Transaction, subject: str, given: ArrivalTime) -> Plan:
    found, arrived = _contract(tx, subject), given.received_at
    contract = contracts.for_change(tx, found.company_id, found.year, arrived)
    if contract.scan_id:
        scanned_at = tx.get(Document, contract.scan_id).uploaded_at
        arrivals.require_possible(tx, arrived, since=None, recorded_at=scanned_at)
    auctions = _auctions_of(tx, [Rulebook.BG], contract.year)
    times = contract.scan_received_at or arrived, arrived
    bidding = _for_auctions(tx, contract.company_id, auctions, contracts.scan_due_for, times)
    return Plan.joining(Plan.setting(contract, scan_received_at=arrived), bidding)


def _originals(tx: Transaction, subject: str) -> Fact:
    contract = _contract(tx, subject)
    title = Text("the originals of the contract for %(year)s", year=contract.year)
    return _fact(contract, title, contract.originals_received_at)


def _usable_months(tx: Transaction, year: int, arrived: datetime | None) -> set[date]:
    months = (date(year, number, 1) for number in range(1, 13))
    return {month for month in months if arrived and arrived < contracts.originals_due(tx, month)}


def _held_in(tx: Transaction, company_id: UUID, months: set[date]) -> list[Holding]:
    """What the company holds under the Bulgarian rules in these months, under the rights' locks."""
    ours = [name for name, b in borders.directions(tx).items() if b.rulebook is Rulebook.BG]
    tx.lock_all(Lock.RIGHTS, ours)
    held = holdings.between(tx, company_id, min(months), month_end(max(months)))
    return [
        h for h in held if h.lot.direction in ours and month_start(h.day) in months and any(h.mw)
    ]


def _clear_nominations(
    tx: Transaction, still_open: Iterable[tuple[Holding, Sequence[int]]]
) -> None:
    for holding, hours in still_open:
        key = holding.company_id, holding.lot.direction, holding.day
        if latest := nominations.latest(tx, *key):
            closed = profiles.minus(holding.mw, profiles.masked(holding.mw, hours))
            nominations.cap(tx, latest, {holding.lot.cai: closed}, contracts.PATH)


@per_reader
def _span(months: set[date]) -> str:
    return " – ".join(dict.fromkeys(map(show_month, (min(months), max(months)))))


def _closed_days(days: Sequence[date], gained: bool) -> str:
    named = {"first": min(days), "last": max(days)}
    if gained:
        return stored(
            "A wrongly recorded arrival of its contract's originals kept the company from using "
            "its capacity from %(first)s to %(last)s, and nominations for those days have closed.",
            **named,
        )
    return stored(
        "The company could use its capacity from %(first)s to %(last)s, although its contract's "
        "originals had not arrived in time. Nominations for those days have closed, and stand.",
        **named,
    )


def _for_use(tx: Transaction, company_id: UUID, months: set[date], gained: bool) -> list[Plan]:
    cut_offs, held = CutOffs(tx), _held_in(tx, company_id, months)
    hours = [(each, cut_offs.open_hours(each.lot.source, each.day)) for each in held]
    still_open = [(holding, own) for holding, own in hours if any(own)]
    if gained:
        effects = [
            _("Capacity on the Bulgarian border can be used in %(span)s.", span=_span(months))
        ]
        causes = [contracts.PATH]
        act = partial(giving_back.raise_nominations, tx, still_open, causes, contracts.PATH)
    else:
        effects = [
            _("No capacity on the Bulgarian border can be used in %(span)s.", span=_span(months)),
            *([_("Its nominations are set to zero.")] if still_open else []),
        ]
        act = partial(_clear_nominations, tx, still_open)
    plans = [Plan(effects, act)]
    if closed := [holding.day for holding, own in hours if not all(own)]:
        plans.append(cases.leave_to_office(tx, company_id, _closed_days(closed, gained)))
    return plans


def _plan_originals(tx: Transaction, subject: str, given: OriginalsArrival) -> Plan:
    found, arrived = _contract(tx, subject), given.received_at
    contract = contracts.for_change(tx, found.company_id, found.year, arrived)
    before = _usable_months(tx, contract.year, contract.originals_received_at)
    after = _usable_months(tx, contract.year, arrived)
    plans = (
        _for_use(tx, contract.company_id, before ^ after, after > before) if before ^ after else []
    )
    return Plan.joining(Plan.setting(contract, originals_received_at=arrived), *plans)


FORM = ArrivalRule(_plan_form)
SCAN = Correctable("contract-scan", AUCTION_OFFICE, ArrivalTime, _scan, _plan_scan)
ORIGINALS = Correctable(
    "contract-originals", AUCTION_OFFICE, OriginalsArrival, _originals, _plan_originals
)

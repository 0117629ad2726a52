"""Invented traders use their capacity, pass some of it on, and lose some to a storm."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, time

from app.capacity import borders
from app.capacity.offers import agreements
from app.capacity.rights import first_come, matching, nominating, returning, statements
from app.capacity.rights.curtailment import curtailing
from app.capacity.rights.curtailment.planning import Proposal
from app.capacity.rights.models import Ground, Source
from app.capacity.rights.statements import Position
from app.capacity.rights.transfers import agreeing, terms
from app.capacity.rights.transfers.records import Case
from app.core.i18n import N_
from app.core.market_time import DAY, at, day_of, month_end
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.cast import OFFICE_EMAIL, OWN, RIVALS, Firm, playing
from app.demo.scenes import Scene
from app.runtime.access import AUCTION_OFFICE
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

IMPORT, FROM_BULGARIA = "RS-MK", "BG-MK"


@contextmanager
def _trying(tx: Transaction, email: str) -> Iterator[None]:
    """On some dates a firm has won nothing in a direction, or a window is shut."""
    with suppress(Refusal), playing(tx, email):
        yield


def _largest(tx: Transaction, direction: str, day: date) -> Position | None:
    found = statements.positions(statements.held(tx, day, day, direction))
    long_term = (each for each in found if each.lot.source in (Source.YEARLY, Source.MONTHLY))
    return max(long_term, key=lambda each: each.mwh, default=None)


def _offer(
    tx: Transaction, giver: Firm, taker: Firm, direction: str, days_ahead: int
) -> Case | None:
    first = tx.today + days_ahead * DAY
    with _trying(tx, giver.email):
        if position := _largest(tx, direction, first):
            mw = max(min(position.days[0].mw) // 3, 1)
            days = terms.Days(
                first_day=first, last_day=min(first + 3 * DAY, month_end(first)), mw=mw
            )
            return agreeing.offer(
                tx, terms.Offer(cai=position.lot.cai, transferee=taker.eic, days=[days])
            )
    return None


def _offer_to_own(tx: Transaction, direction: str, days_ahead: int) -> Case | None:
    offers = (_offer(tx, rival, OWN, direction, days_ahead) for rival in RIVALS)
    return next(filter(None, offers), None)


def _confirm(tx: Transaction, taker: Firm, case: Case | None) -> None:
    if case:
        with _trying(tx, taker.email):
            agreeing.confirm(tx, case.transfer.id)


def _days_ago(tx: Transaction, _key: str) -> None:
    """Three days before the visitor comes."""
    _confirm(tx, OWN, _offer_to_own(tx, IMPORT, 4))
    _confirm(tx, RIVALS[0], _offer(tx, OWN, RIVALS[0], IMPORT, 5))
    yesterday = tx.today + 2 * DAY
    with _trying(tx, OWN.email):
        week = returning.first_open_week(tx)
        if position := _largest(tx, FROM_BULGARIA, week):
            returning.give_back(tx, returning.NewReturn(cai=position.lot.cai, week=week, mw=3))
    days = {"first_day": yesterday, "last_day": yesterday + 2 * DAY}
    for firm in cast.TRADERS:
        for direction in borders.directions(tx) if firm is OWN else (IMPORT, FROM_BULGARIA):
            with _trying(tx, firm.email):
                nominating.everything(tx, nominating.Everything(direction=direction, **days))
    tx.commit()  # lets go of the rights, whose lock comes after the calendar's
    with _trying(tx, OFFICE_EMAIL):
        held = statements.held(tx, yesterday, yesterday, IMPORT)
        storm = Proposal(
            direction=IMPORT,
            starts_at=at(yesterday, time(17)),
            ends_at=at(yesterday, time(21)),
            remaining_mw=sum(min(each.mw) for each in held) * 6 // 10,
            ground=Ground.FORCE_MAJEURE,
            requested_by="EMS",
            reasons="Invented: a 400 kV line is out for the repair of storm damage.",
        )
        curtailing.confirm(tx, storm)


DAYS_AGO = Job("demo.rights", N_("Demo: traders use their rights"), AUCTION_OFFICE, _days_ago)


def _plan(tx: Transaction) -> None:
    DAYS_AGO.schedule(tx, "", at(day_of(tx.real_now) - 3 * DAY, time(11)))


def _match(tx: Transaction) -> None:
    """The neighbours confirm all, but for two evening hours of one schedule."""
    with playing(tx, OFFICE_EMAIL):
        for direction in borders.directions(tx):
            for day in (tx.today - DAY, tx.today):
                matching.confirm(tx, direction, day, matching.Matching(replace=True))
        ours = matching.by_party(tx, IMPORT, tx.today)
        theirs = {key: list(line.nominated) for key, line in ours.items()}
        if own := next(
            (mw for (eic, _cai), mw in theirs.items() if eic == OWN.eic and any(mw)), None
        ):
            own[19:21] = (mw // 2 for mw in own[19:21])
        matching.record(tx, IMPORT, tx.today, theirs)


def _ask_first_come(tx: Transaction) -> None:
    """The auctions leave nothing, so the TSOs find a little more for one day."""
    day = first_come.open_days(tx)[0]
    for agreed in agreements.covering(tx, FROM_BULGARIA, day, day)[:1]:
        more = agreements.NewAgreement(
            direction=FROM_BULGARIA,
            first_day=day,
            last_day=day,
            ttc_mw=agreed.ttc_mw + 24,
            trm_mw=agreed.trm_mw,
            neighbour_ntc_mw=agreed.neighbour_ntc_mw + 24,
        )
        with playing(tx, OFFICE_EMAIL):
            agreements.record(tx, more)
    tx.commit()
    with _trying(tx, OWN.email):
        first_come.request(tx, first_come.NewRequest(direction=FROM_BULGARIA, day=day, mw=5))


def _finish(tx: Transaction) -> None:
    _ask_first_come(tx)
    _match(tx)
    _offer_to_own(tx, IMPORT, 8)
    _confirm(tx, OWN, _offer_to_own(tx, FROM_BULGARIA, 9))


PARTS = (Scene(recently=_plan, finish=_finish), DAYS_AGO)

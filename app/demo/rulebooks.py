"""Invented documents of the operators, a schedule that differs from MEMO's, and a claim."""

from decimal import Decimal

from sqlmodel import col, select

from app.billing import tax_identifiers
from app.billing.models import Invoice
from app.complaints import filing, kinds
from app.core.exact import from_units
from app.core.market_time import DAY
from app.demo import cast
from app.demo.cast import playing
from app.demo.payments import FINANCE_EMAIL
from app.demo.scenes import Scene
from app.exchange.trades import nominations, party_schedules
from app.exchange.trades.schedule_input import SentSchedule
from app.participants.publications import publishing
from app.participants.publications.models import Language, PublicationKind
from app.participants.publications.publishing import NewVersion
from app.runtime.access import Organisation
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction

SLIP_MW = Decimal("2.5")  # by which the company's own schedule is off in one interval


def _publish(tx: Transaction, kind: PublicationKind, days: int, changes: str | None = None) -> None:
    tx.commit()  # its lock comes before those that another scene may hold
    file, holds_from = cast.scan("Published document"), tx.today + days * DAY
    new = NewVersion(language=Language.ENGLISH, holds_from=holds_from, changes=changes, file=file)
    publishing.publish(tx, kind, new)


def _begin(tx: Transaction) -> None:
    for kind in PublicationKind:
        _publish(tx, kind, 0)
    tx.commit()


def _send_schedule(tx: Transaction) -> None:
    """For yesterday, whose positions no trade of a visitor changes."""
    day, eic = tx.today - DAY, cast.OWN.eic
    memos = nominations.latest(tx, day)
    if memos and eic in memos.positions:
        mws = [from_units(tenths, 1) for tenths in memos.positions[eic]]
        mws[len(mws) // 2] += SLIP_MW
        with playing(tx, cast.OWN.email):
            party_schedules.send(tx, day, SentSchedule(positions={eic: mws}))


def _claim(tx: Transaction) -> None:
    firm = cast.RIVALS[1]
    claim = {
        "kind": kinds.EXCHANGE_CLAIM.key,
        "subject": "An order was entered wrongly on our behalf",
        "description": "This claim is invented.",
        "article": "34",
        "claimed": 4200,
        "contact": {"name": firm.manager, "email": firm.email, "telephone": "+000 000 000"},
    }
    with playing(tx, firm.email):
        filing.file(tx, parse(filing.Filing, claim))


def _record_identifier(tx: Transaction) -> None:
    newest = (
        select(Invoice).filter_by(books=Organisation.MEPSO).order_by(col(Invoice.issued_at).desc())
    )
    if invoice := tx.first(newest):
        given = tax_identifiers.NewTaxIdentifier(identifier=f"INVENTED-{invoice.number}")
        with playing(tx, FINANCE_EMAIL):
            tax_identifiers.record(tx, invoice.id, given)


def _finish(tx: Transaction) -> None:
    _publish(tx, PublicationKind.GUARANTEE_TEXT, 30, "This change is invented.")
    for step in (_claim, _record_identifier, _send_schedule):
        tx.commit()
        step(tx)
    tx.commit()


PARTS = (Scene(begin=_begin, finish=_finish),)

"""Bank guarantees: offered, accepted, running out, and called (CLR 8)."""

from datetime import date
from uuid import UUID, uuid4

from pydantic import Field

from app.billing import operator_books
from app.billing.models import Payment
from app.core.i18n import N_, Text, _
from app.core.market_time import DAY, at
from app.core.refusal import Conflict, NotFound, Refusal
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import calls, deposits, duplicate_deposits, holdings, limits
from app.exchange.collateral.calls import Sum
from app.exchange.collateral.holdings import PATH
from app.exchange.collateral.models import Decision, Guarantee
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.permissions import FUND, SETTLE
from app.exchange.rules import COLLATERAL
from app.participants import documents, notices
from app.participants.applications.procedure import Declaration
from app.participants.event_kinds import EventKind
from app.participants.models import Document
from app.runtime.access import Organisation
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Day, Line, Paragraphs
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

RULE = "CLR 8/guarantee"


class NewGuarantee(Sum):
    bank: Line = Field(title=N_("Bank"))
    reference: Line = Field(title=N_("Number of the guarantee"))
    expires_on: Day = Field(title=N_("Expires on"))
    conforms: Declaration = Field(
        title=N_("It is unconditional, irrevocable, on first demand, and allows partial calls.")
    )
    scan: Upload | None = Field(
        default=None, title=N_("Scan"), description=N_("The original goes to MEMO.")
    )


class Demand(Sum):
    reason: Paragraphs = Field(title=N_("Reason"))


class BankPayment(Sum):
    on_statement: bool = Field(
        default=False, title=N_("It is the payment of this amount that a statement has brought")
    )
    separate: bool = Field(
        default=False, title=N_("It is not the payment of this amount that a statement has brought")
    )


def find(tx: Transaction, guarantee_id: UUID) -> Guarantee:
    guarantee = tx.get(Guarantee, guarantee_id)
    members.find(tx, guarantee.company_id)
    return guarantee


def scan(tx: Transaction, guarantee_id: UUID) -> StoredFile:
    if scan_id := find(tx, guarantee_id).scan_id:
        return tx.get(Document, scan_id).file_about(f"guarantee-{guarantee_id.hex[:8]}")
    raise NotFound


def for_desk(tx: Transaction, guarantee_id: UUID, status: Decision) -> Guarantee:
    guarantee = find(tx, guarantee_id)
    members.for_change(tx, SETTLE, guarantee.company_id)
    if guarantee.status is not status:
        message = _("Not possible now. The guarantee is: %(now)s.", now=guarantee.status.label)
        raise Conflict(message, rule=RULE)
    return guarantee


def _tell(
    tx: Transaction, guarantee: Guarantee, event: EventKind, action: str, *texts: Text
) -> None:
    notifying.record(tx, guarantee.company_id, f"guarantee.{action}", id=guarantee.id)
    notifying.tell(tx, guarantee.company_id, PATH, event.of(guarantee.id), *texts, mail_to=FUND)


def offer(tx: Transaction, given: NewGuarantee) -> Guarantee:
    company_id = members.for_change(tx, FUND).company_id
    days = COLLATERAL.in_force(tx).replacement_days
    if (lapses_on := given.expires_on - days * DAY) <= tx.today:
        message = _("A guarantee stops counting %(days)s days before it expires.", days=days)
        raise Refusal(message, rule=RULE, field="expires_on")
    if any(
        (other.bank.casefold(), other.reference.casefold())
        == (given.bank.casefold(), given.reference.casefold())
        and other.status in (Decision.PENDING, Decision.ACCEPTED)
        for other in holdings.guarantees(tx, company_id)
    ):
        raise Conflict(_("MEMO already has this guarantee."), rule=RULE, field="reference")
    details = given.model_dump(include={"bank", "reference", "expires_on"})
    details["cents"] = given.cents
    scan_id = documents.keep(tx, company_id, given.scan, "scan").id if given.scan else None
    notifying.record(tx, company_id, "guarantee.offered", **details)
    return tx.add(
        Guarantee(
            company_id=company_id,
            lapses_on=lapses_on,
            scan_id=scan_id,
            offered_at=tx.now,
            **details,
        )
    )


def watch(tx: Transaction, guarantee: Guarantee) -> None:
    """Schedule the warning before it stops counting, and the notice when it does."""
    warn_on = guarantee.lapses_on - COLLATERAL.in_force(tx).warning_days * DAY
    WARN.schedule(tx, guarantee.id, max(at(warn_on), tx.now))
    LAPSE.schedule(tx, guarantee.id, max(at(guarantee.lapses_on), tx.now))


def accept(tx: Transaction, guarantee_id: UUID) -> Guarantee:
    guarantee = for_desk(tx, guarantee_id, Decision.PENDING)
    if guarantee.lapses_on <= tx.today:
        raise Conflict(_("The guarantee is too near its expiry to count."), rule=RULE)
    guarantee.status = Decision.ACCEPTED
    calls.review(tx, guarantee.company_id)
    watch(tx, guarantee)
    subject = Text("Guarantee %(number)s is accepted", number=guarantee.reference)
    _tell(tx, guarantee, EventKind.GUARANTEE_ACCEPTED, "accepted", subject, _lapse_text(guarantee))
    return guarantee


def refuse(tx: Transaction, guarantee_id: UUID, reason: str) -> Guarantee:
    guarantee = for_desk(tx, guarantee_id, Decision.PENDING)
    guarantee.status, guarantee.reason = Decision.REFUSED, reason
    subject = Text("Guarantee %(number)s is refused", number=guarantee.reference)
    _tell(
        tx,
        guarantee,
        EventKind.GUARANTEE_REFUSED,
        "refused",
        subject,
        Text("Reason: %(reason)s", reason=reason),
    )
    return guarantee


def announce_demand(tx: Transaction, guarantee_id: UUID, demand: Demand) -> Guarantee:
    """Tell the member before the bank is asked to pay. It replaces an earlier announcement."""
    guarantee = for_desk(tx, guarantee_id, Decision.ACCEPTED)
    if guarantee.expires_on < tx.today:
        raise Conflict(_("The guarantee has expired."), rule=RULE)
    if demand.cents > guarantee.left_cents:
        message = _("Only %(amount)s MKD of it is left.", amount=money(guarantee.left_cents))
        raise Refusal(message, rule=RULE, field="amount")
    guarantee.announced_cents = demand.cents
    subject = Text(
        "MEMO will call %(amount)s MKD of guarantee %(number)s",
        amount=money(demand.cents),
        number=guarantee.reference,
    )
    _tell(
        tx,
        guarantee,
        EventKind.GUARANTEE_DEMANDED,
        "demanded",
        subject,
        Text("Reason: %(reason)s", reason=demand.reason),
    )
    return guarantee


def withdraw_demand(tx: Transaction, guarantee_id: UUID, reason: str) -> Guarantee:
    """Take an announced call back, such as when the member has paid before its bank."""
    guarantee = for_desk(tx, guarantee_id, Decision.ACCEPTED)
    if not guarantee.announced_cents:
        raise Conflict(_("No call of this guarantee is announced."), rule=RULE)
    guarantee.announced_cents = 0
    subject = Text("The call of guarantee %(number)s is withdrawn", number=guarantee.reference)
    why = Text("Reason: %(reason)s", reason=reason)
    _tell(tx, guarantee, EventKind.GUARANTEE_DEMAND_WITHDRAWN, "demand-withdrawn", subject, why)
    advice = Text("If %(bank)s has been asked to pay, tell it not to.", bank=guarantee.bank)
    path = f"{members.find(tx, guarantee.company_id).path}/collateral#guarantees"
    notifying.tell_desk(
        tx, path, EventKind.GUARANTEE_DEMAND_WITHDRAWN.of(guarantee.id), subject, why, advice
    )
    return guarantee


def require_announced(paid: BankPayment, announced_cents: int) -> None:
    if paid.cents > announced_cents:
        message = _(
            "The member has been told of a call of %(amount)s MKD. Tell it first.",
            amount=money(announced_cents),
        )
        raise Conflict(message, rule=RULE, field="amount")


def same_money(tx: Transaction, company_id: UUID, paid: BankPayment, day: date) -> Payment | None:
    """The statement's line that has brought this payment. A like one is it if the desk says so."""
    operator_books.lock(tx, Organisation.MEMO)
    key = duplicate_deposits.GUARANTEE
    lines = duplicate_deposits.like_lines(tx, company_id, paid.cents, key, day)
    lines = [line for line in lines if not duplicate_deposits.has_replaced(tx, line)]
    if paid.on_statement and not lines:
        message = _("No statement has booked this amount for the member in the last days.")
        raise Conflict(message, rule=RULE, field="on_statement")
    if lines and paid.on_statement == paid.separate:
        message = _(
            "A statement has booked this amount for the member on %(day)s. "
            "Say whether that is this payment.",
            day=lines[0].day,
        )
        raise Conflict(message, rule=RULE, field="on_statement")
    return lines[0] if paid.on_statement else None


def book_payment(
    tx: Transaction, guarantee: Guarantee, cents: int, day: date, line: Payment | None
) -> None:
    """Put it on the deposit, where it counts once if a statement's `line` has brought it too."""
    guarantee.drawn_cents += cents
    key = f"{duplicate_deposits.GUARANTEE}{guarantee.id}/{uuid4()}"
    booked_as = stored("Paid under guarantee %(text)s", text=guarantee.reference)
    deposits.move(tx, guarantee.company_id, cents, key, booked_as, day)
    if line:
        bookings = duplicate_deposits.booked_under(tx, guarantee)
        duplicate_deposits.replace(tx, next(each for each in bookings if each.key == key), line)


def record_payment(tx: Transaction, guarantee_id: UUID, paid: BankPayment) -> Guarantee:
    """Book what the bank has paid to the deposit, from which MEMO settles debts."""
    guarantee = for_desk(tx, guarantee_id, Decision.ACCEPTED)
    require_announced(paid, guarantee.announced_cents)
    line = same_money(tx, guarantee.company_id, paid, tx.today)
    guarantee.announced_cents -= paid.cents
    book_payment(tx, guarantee, paid.cents, tx.today, line)
    calls.review(tx, guarantee.company_id)
    subject = Text("Your deposit of %(amount)s MKD has arrived", amount=money(paid.cents))
    text = Text("The bank has paid it under guarantee %(number)s.", number=guarantee.reference)
    _tell(tx, guarantee, EventKind.GUARANTEE_DRAWN, "drawn", subject, text)
    return guarantee


def _lapse_text(guarantee: Guarantee) -> Text:
    return Text(
        "From %(day)s its %(amount)s MKD no longer count toward your trading limit.",
        day=guarantee.lapses_on,
        amount=money(guarantee.left_cents),
    )


def _held(tx: Transaction, key: str) -> Guarantee | None:
    guarantee = tx.get(Guarantee, UUID(key))
    members.for_change(tx, SETTLE, guarantee.company_id)
    return guarantee if guarantee.status is Decision.ACCEPTED and guarantee.left_cents else None


def _warn(tx: Transaction, key: str) -> None:
    if guarantee := _held(tx, key):
        subject = Text("Replace guarantee %(number)s", number=guarantee.reference)
        _tell(
            tx,
            guarantee,
            EventKind.GUARANTEE_RUNNING_OUT,
            "running_out",
            subject,
            _lapse_text(guarantee),
        )


def _lapse(tx: Transaction, key: str) -> None:
    """Tell of a lapse. The limit falls by the date alone, so a late scheduler cannot prop it up."""
    if not (guarantee := _held(tx, key)):
        return
    subject = Text("Guarantee %(number)s no longer counts", number=guarantee.reference)
    _tell(tx, guarantee, EventKind.GUARANTEE_LAPSED, "lapsed", subject, _lapse_text(guarantee))
    calls.review(tx, guarantee.company_id)
    limit = limits.limit_of(tx, guarantee.company_id)
    if limit.obligations_cents > limit.cover_cents:
        member = members.find(tx, guarantee.company_id)
        text = Text(
            "The collateral of %(company)s may not cover its obligations. "
            "The guarantee can be called until %(day)s.",
            company=members.company(tx, member).name,
            day=guarantee.expires_on,
        )
        message = notices.Message(
            Organisation.MEMO,
            EventKind.GUARANTEE_LAPSED.of(guarantee.id),
            subject,
            [text],
            f"{member.path}/collateral",
        )
        notices.tell_staff(tx, message, SETTLE)


WARN = Job("clearing.guarantee-warning", N_("Warn that a guarantee runs out"), SETTLE, _warn)
LAPSE = Job("clearing.guarantee-lapse", N_("A guarantee stops counting"), SETTLE, _lapse)

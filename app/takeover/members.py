"""The exchange's members, with their portfolios, traders and collateral."""

from collections.abc import Iterator
from decimal import Decimal

from sqlmodel import select

from app.billing import opening
from app.core.exact import to_cents
from app.core.i18n import N_, _
from app.core.market_time import DAY, at
from app.core.refusal import Problem, Refusal
from app.core.stored_texts import stored
from app.exchange.collateral import deposits, guarantees, holdings, initial
from app.exchange.collateral.models import Decision, Guarantee
from app.exchange.market.models import Segment
from app.exchange.membership import portfolios, procedure
from app.exchange.membership.models import (
    Member,
    Portfolio,
    Seat,
    SeatStatus,
    Trader,
    TraderStatus,
)
from app.exchange.payouts.accounts import NewAccount
from app.exchange.payouts.models import Approval, BankAccount
from app.exchange.rules import COLLATERAL
from app.participants.accounts import people
from app.runtime.access import Role
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.takeover import admissions
from app.takeover.batch import Batch, Total, needed, unwanted
from app.takeover.rows import (
    MEMO,
    CollateralRow,
    CompanyRow,
    Cover,
    MemberRow,
    PersonRow,
    PortfolioRow,
    TraderRow,
)

_GUARANTEE = "bank", "reference", "expires_on"


def _seats(row: MemberRow) -> dict[Segment, SeatStatus]:
    given = {Segment.DAY_AHEAD: row.day_ahead, Segment.INTRADAY: row.intraday}
    return {segment: status for segment, status in given.items() if status}


def _account(row: MemberRow) -> NewAccount:
    return parse(NewAccount, row.model_dump(include={"iban", "bic"}, exclude_none=True))


def _of_members(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    numbers = set(tx.all(select(Member.number)))
    for member in batch.new(MemberRow):
        row, company_id = member.row, batch.ids.get(member.row.eic)
        yield from batch.unknown(member, CompanyRow, "eic")
        yield from batch.not_past(member, "admitted_on")
        if company_id and tx.session.get(Member, company_id):
            yield member.problem("eic", _("The company is already a member."))
        else:
            yield from admissions.has_applied(batch, member, procedure.PROCEDURE)
        if row.number in numbers:
            yield member.problem("number", _("Another member has this number."))
        numbers.add(row.number)
        if not _seats(row):
            yield member.problem("day_ahead", _("A member is in at least one segment."))
        try:
            if row.iban or row.bic:
                _account(row)
        except Refusal as refusal:
            yield from (member.problem(each.field, each.message) for each in refusal.problems)


def _of_portfolios(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    names: dict[str, set[str]] = {}
    for placed in batch.new(PortfolioRow):
        yield from batch.unknown(placed, MemberRow, "eic")
        if (eic := placed.row.eic) not in names:
            opened = portfolios.open_of(tx, batch.ids[eic]) if eic in batch.ids else []
            names[eic] = {each.name.casefold() for each in opened}
        if placed.row.name.casefold() in names[eic]:
            yield placed.problem("name", _("There is already a portfolio of this name."))
        elif len(names[eic]) >= portfolios.MAX_OPEN:
            limit = portfolios.MAX_OPEN
            message = _("A member has at most %(limit)s open portfolios.", limit=limit)
            yield placed.problem("name", message)
        names[eic].add(placed.row.name.casefold())


def _of_traders(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    invited = {row.email for row in batch.new_rows(PersonRow)}
    for placed in batch.new(TraderRow):
        yield from batch.unknown(placed, PersonRow, "email")
        for person in batch.with_value(PersonRow, "email", placed.row.email):
            account = people.with_email(tx, person.email)
            is_there = account is not None and account.company_id == batch.ids.get(person.eic)
            if batch.lacks(MemberRow, "eic", person.eic):
                yield placed.problem("email", _("This person's company is not in members."))
            elif Role.BIDDING not in person.roles:
                yield placed.problem("email", _("A trader needs the role bidding in people."))
            elif person.email not in invited and not is_there:
                yield placed.problem("email", _("The company has removed this person."))


def _of_collateral(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    for placed in batch.new(CollateralRow):
        row = placed.row
        yield from batch.unknown(placed, MemberRow, "eic")
        if row.kind is Cover.CASH:
            yield from unwanted(placed, *_GUARANTEE)
            continue
        yield from needed(placed, *_GUARANTEE)
        if row.expires_on and row.expires_on < tx.today:
            yield placed.problem("expires_on", _("The guarantee has expired."))
        held = holdings.guarantees(tx, batch.ids[row.eic]) if row.eic in batch.ids else []
        if any(each.reference.casefold() == (row.reference or "").casefold() for each in held):
            yield placed.problem("reference", _("MEMO already has this guarantee."))


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    for of_file in (_of_members, _of_portfolios, _of_traders, _of_collateral):
        yield from of_file(tx, batch)


def lodged(batch: Batch, kind: Cover) -> Decimal:
    return sum((e.amount for e in batch.new_rows(CollateralRow) if e.kind is kind), Decimal(0))


def totals(tx: Transaction, batch: Batch) -> Iterator[Total]:
    yield Total(N_("Cash deposits"), MEMO.name, lodged(batch, Cover.CASH), "MKD")
    yield Total(N_("Bank guarantees"), MEMO.name, lodged(batch, Cover.GUARANTEE), "MKD")
    unlisted = sum(
        any(procedure.unmet_conditions(tx, row.eic, row.balance_party or row.eic))
        for row in batch.new_rows(MemberRow)
    )
    yield Total(N_("Members who cannot trade until they are on the lists"), MEMO.name, unlisted)


def _expectation(row: MemberRow) -> procedure.Expectation:
    return procedure.Expectation(daily_mwh=row.daily_mwh, highest_price=row.highest_price)


def _store_member(tx: Transaction, batch: Batch, row: MemberRow) -> None:
    company_id, admitted_at = batch.ids[row.eic], at(row.admitted_on)
    answers = {
        "segments": list(_seats(row)),
        "balance_party": row.balance_party,
        "expectation": _expectation(row),
    }
    admissions.admit(batch, row.eic, procedure.PROCEDURE, row.admitted_on, answers)
    balance_party = row.balance_party or row.eic
    member = Member(
        company_id=company_id,
        number=row.number,
        admitted_at=admitted_at,
        taken_over_on=tx.today,
        balance_party=balance_party,
        lacks_balance_party=not procedure.BALANCE_PARTIES.entry(tx, balance_party),
        lacks_registration=not procedure.REGISTER.entry(tx, row.eic),
    )
    tx.add(member)
    for segment, status in _seats(row).items():
        tx.add(Seat(company_id=company_id, segment=segment, status=status, since=admitted_at))
    if not batch.with_value(PortfolioRow, "eic", row.eic):
        tx.add(Portfolio(company_id=company_id, name=portfolios.FIRST_NAME, opened_at=tx.now))
    if row.iban:
        account = BankAccount(
            company_id=company_id,
            status=Approval.APPROVED,
            made_at=tx.now,
            made_by=tx.actor.name,
            made_by_id=None,
            decided_at=tx.now,
            decided_by=tx.actor.name,
            **_account(row).model_dump(),
        )
        tx.add(account)


def _store_collateral(tx: Transaction, batch: Batch, row: CollateralRow) -> None:
    company_id, cents = batch.ids[row.eic], to_cents(row.amount)
    if not row.expires_on:
        key, text = f"takeover/cash/{company_id}", stored("Deposit taken over")
        deposits.move(tx, company_id, cents, key, text, opening.closed_on(tx, MEMO))
        return
    guarantee = Guarantee(
        company_id=company_id,
        cents=cents,
        lapses_on=row.expires_on - COLLATERAL.in_force(tx).replacement_days * DAY,
        status=Decision.ACCEPTED,
        offered_at=tx.now,
        **row.model_dump(include=set(_GUARANTEE)),
    )
    guarantees.watch(tx, tx.add(guarantee))


def store(tx: Transaction, batch: Batch) -> None:
    for member in batch.new_rows(MemberRow):
        _store_member(tx, batch, member)
    for portfolio in batch.new_rows(PortfolioRow):
        company_id = batch.ids[portfolio.eic]
        tx.add(Portfolio(company_id=company_id, name=portfolio.name, opened_at=tx.now))
    for row in batch.new_rows(TraderRow):
        if person := people.with_email(tx, row.email):
            trader = Trader(
                company_id=person.company_id,
                person_id=person.id,
                status=TraderStatus.CERTIFIED,
                named_at=tx.now,
                **row.model_dump(exclude={"email"}),
            )
            tx.add(trader)
    for collateral in batch.new_rows(CollateralRow):
        _store_collateral(tx, batch, collateral)
    for member in batch.new_rows(MemberRow):  # last, so that it finds the collateral lodged
        initial.store(tx, batch.ids[member.eic], _expectation(member))

"""A portal's market as the rows of a takeover, as an earlier system would write them."""

from collections import Counter
from datetime import date
from itertools import groupby

from sqlmodel import col, select

from app.balancing.registration import providers
from app.billing import debts, ledger
from app.billing.models import Account, Currency, Invoice
from app.capacity.models import Auction, Horizon, Period, PeriodResult
from app.capacity.payment.models import Instalment, Promise, State
from app.capacity.registration.models import YearlyContract
from app.capacity.rights import holdings
from app.capacity.rights.models import Movement
from app.core.exact import from_cents
from app.core.market_time import DAY, HOUR, day_of
from app.dayahead.results import publishing
from app.exchange.collateral import holdings as collateral
from app.exchange.collateral.models import Decision
from app.exchange.membership import portfolios, standing, traders
from app.exchange.membership import procedure as membership
from app.exchange.membership.models import Member, TraderStatus
from app.exchange.payouts import accounts
from app.participants.accounts import people
from app.participants.applications import dossiers
from app.participants.applications.models import Application, Status
from app.participants.models import Company
from app.runtime.inputs import parse
from app.takeover import auctions, rows
from app.takeover.rows import MEMO, MEPSO

CHARGED = Account.CAPACITY, Account.FEES, Account.INTEREST, Account.DAMAGES


def _day(instant):
    return day_of(instant) if instant else None


def _companies(tx, eics):
    for company_id, eic in eics.items():
        facts = tx.get(Company, company_id).model_dump(include=set(rows.CompanyRow.model_fields))
        facts["invoice_email"] = facts["invoice_email"] or "invoices@example.com"
        yield rows.CompanyRow, facts | {"legal_representatives": "Manager", "telephone": "000"}
        for person in people.of_company(tx, company_id):
            yield (
                rows.PersonRow,
                {"eic": eic, **person.model_dump(include={"name", "email", "roles"})},
            )
    confirmed = select(Application).filter_by(status=Status.CONFIRMED)
    for each in tx.all(confirmed.where(col(Application.procedure).in_(["rs", "bg"]))):
        row = {"eic": eics[each.company_id], "rulebook": each.procedure.upper(), "year": each.year}
        particulars = each.current_answers.get("bg-particulars", {})
        row |= {name: value for name, value in particulars.items() if name.startswith("licence")}
        if particulars and (
            contract := tx.session.get(YearlyContract, (each.company_id, each.year))
        ):
            row["contract_scan_on"] = _day(contract.scan_received_at)
            row["contract_originals_on"] = _day(contract.originals_received_at)
        yield rows.RegistrationRow, row | {"received_on": day_of(each.received_at)}
    for provider in providers.register(tx):
        own = {"eic": provider.company.eic}
        details = provider.details.model_dump(exclude={"units"})
        since = day_of(provider.application.decided_at)
        yield rows.ProviderRow, own | details | {"registered_on": since}
        for unit in provider.units:
            yield rows.UnitRow, unit.model_dump() | own | {"unit_eic": unit.eic}


def _members(tx, eics):
    for member in tx.all(select(Member)):
        company_id = member.company_id
        own, account = {"eic": eics[company_id]}, accounts.current(tx, company_id)
        application = dossiers.registration(tx, company_id, membership.PROCEDURE)
        row = own | membership.participation(application).expectation.model_dump()
        for segment, status in standing.statuses(tx, company_id)[company_id].items():
            row[segment.replace("-", "_")] = "dormant" if status == "suspended" else status
        row |= {"number": member.number, "admitted_on": day_of(member.admitted_at)}
        yield rows.MemberRow, row | {"iban": account and account.iban}
        for portfolio in portfolios.open_of(tx, company_id):
            yield rows.PortfolioRow, own | {"name": portfolio.name}
        for trader, person in traders.of_member(tx, company_id):
            if trader.status is TraderStatus.CERTIFIED:
                certificate = trader.model_dump(include={"issuer", "certificate", "valid_until"})
                yield rows.TraderRow, certificate | {"email": person.email}
        if cash := collateral.cash(tx, company_id):
            yield rows.CollateralRow, own | {"kind": "cash", "amount": from_cents(cash)}
        for each in collateral.guarantees(tx, company_id):
            if each.status is Decision.ACCEPTED:
                row = own | each.model_dump(include={"bank", "reference", "expires_on"})
                amount = from_cents(each.left_cents)
                yield rows.CollateralRow, row | {"kind": "guarantee", "amount": amount}


def _runs(by_day):
    """First day, last day and MW of each run of days with the same MW."""
    for mw, run in groupby(sorted(by_day), key=by_day.get):
        if mw and (days := list(run)):
            yield {"first_day": days[0], "last_day": days[-1], "mw": mw}


def _period(tx, eics, auction, period, sold_mw):
    since, own = auctions.first_open_day(tx), {"auction": auction.id}
    days = [period.first_day + n * DAY for n in range(period.hours // 23)]
    left = Counter({day: sold_mw for day in days if since <= day <= period.last_day})
    promised = select(Promise).filter_by(auction_id=auction.id, period=period.number)
    for each in tx.all(promised.filter_by(state=State.PROMISED)):
        first, last = day_of(each.starts_at), day_of(each.ends_at - HOUR)
        invoice_id = each.instalment_id and tx.get(Instalment, each.instalment_id).invoice_id
        row = own | {"eic": eics[each.company_id], "first_day": first, "last_day": last}
        number = tx.get(Invoice, invoice_id).number if invoice_id else None
        yield rows.PromiseRow, row | {"cai": each.cai, "mw": each.mw, "invoice": number}
        left.subtract({day: each.mw for day in left if first <= day <= last})

    in_period = col(Movement.day).between(max(since, period.first_day), period.last_day)
    moved = holdings.movements(tx, col(Movement.direction) == auction.direction, in_period)
    held = {}
    for each in (each for each in holdings.net(tx, moved) if each.lot.auction_id == auction.id):
        for bid, mw in each.by_bid.items():
            holder = each.lot.cai, eics[each.company_id], from_cents(bid) or None
            held.setdefault(holder, dict.fromkeys(left, 0))[each.day] = max(mw)
            left[each.day] -= max(mw)
    for (cai, eic, bid), by_day in held.items():
        for run in _runs(by_day):
            yield rows.RightRow, own | run | {"cai": cai, "eic": eic, "bid_price": bid}
    for run in _runs(left):
        back = {"cai": f"{auction.id}-BACK", "eic": min(eics.values()), "returned": True}
        yield rows.RightRow, own | run | back


def _capacity(tx, eics):
    results = select(Auction, Period, PeriodResult).select_from(Auction).join(Period)
    long_term = col(Auction.horizon).in_([each for each in Horizon if not each.is_hourly])
    for auction, period, result in tx.rows(results.join(PeriodResult).where(long_term)):
        row = auction.model_dump(include={"direction", "horizon", "opens_at", "closes_at"})
        row |= result.model_dump(include={"requested_mw", "allocated_mw", "winners"})
        row |= {"auction": auction.id, "first_day": period.first_day, "last_day": period.last_day}
        yield rows.AuctionRow, row | {"offered_mw": period.offered_mw, "price": result.price}
        yield from _period(tx, eics, auction, period, result.allocated_mw)


def _document(debt):
    invoice = debt.invoice
    row = invoice.model_dump(include={"number", "issued_on", "due_on", "currency"})
    row |= {"net": invoice.net, "vat_percent": invoice.vat_percent, "vat": invoice.vat}
    if invoice.kind.is_net:
        row |= {"net": abs(debt.amount), "vat_percent": 0, "vat": 0}
    return row | {
        "title": str(invoice.title),
        "kind": "credit-note" if debt.cents < 0 else "invoice",
        "account": invoice.account if invoice.account in CHARGED else Account.OTHER,
        "paid": row["net"] + row["vat"] - abs(debt.amount),
        "rate": invoice.rate,
    }


def _books(tx, eics):
    for books in (MEPSO, MEMO):
        own = {"operator": books}
        serials = tx.all(select(Invoice.serial).filter_by(books=books, year=tx.today.year))
        yield rows.BooksRow, own | {"closed_on": tx.today - DAY, "last_number": max(serials)}
        for debt in debts.unsettled(tx, Invoice.books == books):
            yield rows.InvoiceRow, own | {"eic": eics[debt.invoice.company_id]} | _document(debt)
        for currency in Currency:
            for account in (Account.BANK, Account.DEPOSITS):
                if cents := ledger.balance(tx, books, account, currency):
                    row = {"account": account, "currency": currency, "balance": from_cents(cents)}
                    yield rows.BalanceRow, own | row


def _prices(tx, _eics):
    listing = publishing.prices(publishing.Days(first=date(2020, 1, 1), last=tx.today))
    for auction, result in listing.slice(tx, 10_000).items:
        figures = {"price": result.price, "volume": result.volume}
        yield rows.PriceRow, {"day": auction.day, "period": result.number} | figures


def export(tx):
    eics = dict(tx.rows(select(Company.id, Company.eic).where(col(Company.eic).is_not(None))))
    parts = _companies, _members, _capacity, _books, _prices
    return [parse(model, values) for part in parts for model, values in part(tx, eics)]

"""The files to fill in: empty, or with an invented market that is dated from today."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, time
from decimal import Decimal
from typing import Any

from sqlmodel import func, select

from app.billing import opening
from app.core.intervals import intervals_of
from app.core.market_time import DAY, at, month_end, month_start
from app.dayahead.models import Auction
from app.exchange.membership.models import Member
from app.formats.table_writer import Cell, write_csv
from app.runtime.access import Organisation
from app.runtime.files import Download
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.takeover import importing, reading, rows
from app.takeover.reading import Files
from app.takeover.rows import MEMO, MEPSO, SHEETS, Row

# Under the issuing office 99, which does not exist.
BISTRA, LIM, UNIT = "99XOLDBISTRA--0G", "99XOLDLIM-----0R", "99WOLDBISTRA--0U"
_Values = Iterator[tuple[type[Row], dict[str, Any]]]


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(value) if isinstance(value, list) else value


def written(filled: Iterable[Row], operator: Organisation | None = None) -> Files:
    """These rows as files. With `operator`, only what it can hand in."""
    by_sheet = defaultdict(list)
    for row in filled:
        if operator is None or row.owner in (None, operator):
            by_sheet[type(row)].append([_cell(value) for _column, value in row])
    return {
        f"{model.sheet}.csv": write_csv(list(model.model_fields), by_sheet[model])
        for model in SHEETS
        if operator is None or model.kept_by in (None, operator)
    }


def templates(tx: Transaction) -> Files:
    return written([], tx.actor.organisation)


def _companies(tx: Transaction, years: Iterable[int], since: date) -> _Values:
    last = tx.first(select(func.max(Member.number))) or 0
    firms = (BISTRA, "Bistra", "MK", "Lena Ilieva"), (LIM, "Lim", "RS", "Pavle Savić")
    for number, (eic, name, country, manager) in enumerate(firms, last + 1):
        own, domain = {"eic": eic}, f"{name.lower()}.example"
        facts = {
            "name": f"{name} Invented Energy",
            "address": "1 Invented Street",
            "country": country,
            "register_number": f"INVENTED-{name.upper()}",
            "vat_number": f"{country}0000000000000",
            "legal_representatives": manager,
            "telephone": "(000) 000 000",
            "invoice_email": f"invoices@{domain}",
        }
        yield rows.CompanyRow, own | facts
        email, roles = f"desk@{domain}", ["admin", "bidding", "finance"]
        yield rows.PersonRow, own | {"name": manager, "email": email, "roles": roles}
        for year in years:
            yield rows.RegistrationRow, own | {"rulebook": "RS", "year": year, "received_on": since}
        seats = {"number": number, "admitted_on": since, "day_ahead": "active"}
        expected = {"daily_mwh": 100, "highest_price": 200}
        yield rows.MemberRow, own | seats | expected | {"intraday": "active"}
        yield rows.PortfolioRow, own | {"name": "Main"}
        yield (
            rows.TraderRow,
            {"email": email, "issuer": "MEMO", "certificate": f"INVENTED-{number}"},
        )
    yield rows.CollateralRow, {"eic": BISTRA, "kind": "cash", "amount": 12_000_000}
    guarantee = {"bank": "Invented Bank", "reference": "G-17", "expires_on": tx.today + 300 * DAY}
    yield rows.CollateralRow, {"eic": LIM, "kind": "guarantee", "amount": 9_000_000, **guarantee}
    control = {"control_room": "(000) 000 001", "activation_email": "control@bistra.example"}
    yield rows.ProviderRow, {"eic": BISTRA, "registered_on": since, **control}
    unit = {"name": "Bistra hydro", "unit_eic": UNIT, "up_mw": 20, "down_mw": 15}
    yield rows.UnitRow, {"eic": BISTRA, **unit}


def _capacity(month: date, closed_on: date, number: str | None) -> _Values:
    """One auction: Bistra has paid for its 3 MW, and Lim has not paid for its 2 MW."""
    delivery = {"auction": f"OLD-{month:%Y%m}", "first_day": month, "last_day": month_end(month)}
    gate = {"opens_at": at(closed_on - DAY, time(9)), "closes_at": at(closed_on - DAY, time(13))}
    result = {"offered_mw": 5, "requested_mw": 12, "allocated_mw": 5, "price": "2.50", "winners": 2}
    yield rows.AuctionRow, delivery | {"direction": "MK-RS", "horizon": "monthly"} | gate | result
    yield rows.RightRow, delivery | {"eic": BISTRA, "cai": f"OLD-{month:%Y%m}-1", "mw": 3}
    yield rows.PromiseRow, delivery | {"eic": LIM, "mw": 2, "invoice": number}
    if number:
        hours = (at(month_start(month, 1)) - at(month)) // (DAY / 24)
        invoice = {"operator": MEPSO, "number": number, "eic": LIM, "account": "capacity"}
        amounts = {
            "currency": "EUR",
            "net": 2 * hours * Decimal("2.50"),
            "vat_percent": 0,
            "vat": 0,
        }
        title = {"title": f"Monthly capacity, MK–RS, {month:%Y-%m}"}
        yield rows.InvoiceRow, invoice | amounts | title | _issued(closed_on)


def _issued(day: date) -> dict[str, Any]:
    return {"kind": "invoice", "issued_on": day, "due_on": day + 10 * DAY}


def _books(operator: Organisation, closed_on: date) -> _Values:
    own = {"operator": operator}
    yield rows.BooksRow, own | {"closed_on": closed_on, "last_number": 41}
    bank = {"currency": "EUR", "balance": 250_000}
    if operator is MEMO:
        bank = {"currency": "MKD", "balance": 1_500_000}
        fees = {"number": f"{closed_on.year}-41", "eic": BISTRA, "account": "fees", "title": "Fees"}
        amounts = {"currency": "MKD", "net": 50_000, "vat_percent": 18, "vat": 9000, "paid": 20_000}
        yield rows.InvoiceRow, own | fees | amounts | _issued(closed_on)
    yield rows.BalanceRow, own | {"account": "bank"} | bank


def _invented(tx: Transaction) -> _Values:
    closed_on, month = tx.today - DAY, month_start(tx.today + 20 * DAY, 1)
    years = range(tx.today.year, month_start(month, 1).year + 1)
    yield from _companies(tx, years, tx.today - 90 * DAY)
    unopened = [each for each in (MEPSO, MEMO) if not opening.has_begun(tx, each)]
    yield from _capacity(month, closed_on, "F-0153/INV" if MEPSO in unopened else None)
    for operator in unopened:
        yield from _books(operator, closed_on)
    day = min(tx.first(select(func.min(Auction.day))) or tx.today, tx.today) - DAY
    for interval in intervals_of(day, 60):
        price = 120 if 8 <= interval.clock.hour < 20 else 90
        yield rows.PriceRow, {"day": day, "period": interval.number, "price": price, "volume": 50}


def example(tx: Transaction) -> Files:
    """Two invented companies. Books that are in use cannot be opened, so it leaves those out."""
    filled = (parse(model, values) for model, values in _invented(tx))
    return written(filled, tx.actor.organisation)


def download(tx: Transaction, files: Files, name: str) -> Download:
    return Download(reading.zipped(files), f"takeover-{name}-{tx.today}.zip", importing.ZIP)

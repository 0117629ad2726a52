"""Capacity that is won and not paid for. It is invoiced on its day, unless it has its invoice."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from uuid import UUID

from app.billing import opening
from app.billing.models import Account, Currency, InvoiceKind
from app.capacity import borders
from app.capacity.borders import Mode
from app.capacity.models import Auction
from app.capacity.payment import arrears
from app.capacity.payment.models import Instalment, Promise, Scheme, State
from app.capacity.payment.promising import Instalments
from app.capacity.payment.terms import PAYMENT_TERMS, scheme_of
from app.core.exact import show_number, to_cents
from app.core.i18n import N_, _
from app.core.market_time import DAY, at, month_end, month_start
from app.core.refusal import Problem, quoted
from app.runtime.transaction import Transaction
from app.takeover import auctions, books
from app.takeover.batch import Batch, Total, needed
from app.takeover.reading import Placed
from app.takeover.rows import MEPSO, AuctionRow, InvoiceRow, PromiseRow, RightRow

INVOICED_WITHIN = 62 * DAY  # before its first day. An older invoice is for an earlier month.
LOWEST_RATE, HIGHEST_RATE = 61, 62  # the denar is pegged to the euro at about 61.5


def _fee(batch: Batch, rows: Sequence[PromiseRow]) -> Decimal:
    """In EUR, without VAT."""
    priced = ((row, auctions.period_of(batch, row)) for row in rows)
    return sum((auctions.mwh(row) * period.price for row, period in priced if period), Decimal(0))


def _billed_with(period: AuctionRow, row: PromiseRow) -> Hashable:
    """What the promises on one invoice share: border, horizon and month."""
    return frozenset(period.direction.split("-")), period.horizon, month_start(row.first_day)


def _invoices(batch: Batch) -> dict[str, Placed[InvoiceRow]]:
    return {p.row.number: p for p in batch.new(InvoiceRow) if p.row.operator is MEPSO}


def _by_invoice(batch: Batch) -> dict[str, list[Placed[PromiseRow]]]:
    found = defaultdict(list)
    for placed in batch.new(PromiseRow):
        if placed.row.invoice:
            found[placed.row.invoice].append(placed)
    return found


def _of_promise(tx: Transaction, batch: Batch, placed: Placed[PromiseRow]) -> Iterator[Problem]:
    row = placed.row
    yield from auctions.of_holding(tx, batch, placed)
    shares = row.cai and (
        batch.with_value(RightRow, "cai", row.cai)
        or any(
            (each.auction, each.eic, month_start(each.first_day))
            != (row.auction, row.eic, month_start(row.first_day))
            for each in batch.with_value(PromiseRow, "cai", row.cai)
        )
    )
    if shares:
        message = _("A promise's CAI is for one company and month. Leave it empty to get one.")
        yield placed.problem("cai", message)
    if not (period := auctions.period_of(batch, row)):
        return
    border = borders.directions(tx).get(period.direction)
    if border and border.mode is Mode.REGIONAL:
        yield placed.problem("auction", _("A regional office is paid itself. List this in rights."))
    whole = (
        max(period.first_day, month_start(row.first_day)),
        min(period.last_day, month_end(row.first_day)),
    )
    if (row.first_day, row.last_day) != whole:
        message = _("A promise is for all the days that its period has in one month.")
        yield placed.problem("last_day", message)
    elif row.first_day < auctions.first_open_day(tx):
        message = _("It is too late to pay for this. List it in rights, as held or as returned.")
        yield placed.problem("first_day", message)


def _of_invoice(
    batch: Batch, invoice: Placed[InvoiceRow], own: Sequence[Placed[PromiseRow]]
) -> Iterator[Problem]:
    row, kinds = invoice.row, []
    for placed in own:
        if not (period := auctions.period_of(batch, placed.row)):
            return
        kinds.append(_billed_with(period, placed.row))
        if placed.row.eic != row.eic:
            yield placed.problem("invoice", _("This invoice is another company's."))
        elif kinds[-1] != kinds[0]:
            message = _("One invoice is for one border, horizon and month.")
            yield placed.problem("invoice", message)
    if (row.kind, row.account) != (InvoiceKind.INVOICE, Account.CAPACITY):
        yield invoice.problem("account", _("A promise names it, so it is an invoice for capacity."))
    in_euros = row.currency is Currency.EUR
    if not in_euros:
        yield from needed(invoice, "rate")
    if rate := 1 if in_euros else row.rate:
        fee = _fee(batch, [placed.row for placed in own])
        if abs(row.net / rate - fee) > books.ROUNDING and batch.is_whole(PromiseRow):
            message = _("Its promises cost %(amount)s EUR.", amount=show_number(fee))
            yield invoice.problem("net", message)


def _could_be_for(invoice: InvoiceRow, fee: Decimal, first_day: date) -> bool:
    if first_day - invoice.issued_on > INVOICED_WITHIN:
        return False
    if rate := 1 if invoice.currency is Currency.EUR else invoice.rate:
        return abs(invoice.net / rate - fee) <= books.ROUNDING
    return LOWEST_RATE * fee <= invoice.net <= HIGHEST_RATE * fee


def _invoiced_twice(batch: Batch) -> Iterator[Problem]:
    """Promises that name no invoice, though an open one that no promise names looks like theirs."""
    named, loose = _by_invoice(batch), defaultdict(list)
    for number, (row, _file, _place) in _invoices(batch).items():
        is_for_capacity = (row.kind, row.account) == (InvoiceKind.INVOICE, Account.CAPACITY)
        if is_for_capacity and number not in named:
            loose[row.eic].append(row)
    together = defaultdict(list)  # as one invoice would have them
    for placed in batch.new(PromiseRow):
        if not placed.row.invoice and (period := auctions.period_of(batch, placed.row)):
            together[placed.row.eic, _billed_with(period, placed.row)].append(placed)
    for own in together.values():
        fee_of_all = _fee(batch, [placed.row for placed in own])
        for placed in own:
            fees, day = {fee_of_all, _fee(batch, [placed.row])} - {0}, placed.row.first_day
            like = (e for e in loose[placed.row.eic] for fee in fees if _could_be_for(e, fee, day))
            if invoice := next(like, None):
                message = _(
                    "The invoice %(text)s has this promise's amount. Name it here, or the promise "
                    "is invoiced again. If it is for something else, give it the account other.",
                    text=quoted(invoice.number),
                )
                yield placed.problem("invoice", message)


def mistakes(tx: Transaction, batch: Batch) -> Iterator[Problem]:
    for placed in batch.new(PromiseRow):
        yield from _of_promise(tx, batch, placed)
    if batch.is_whole(PromiseRow):
        yield from _invoiced_twice(batch)
    invoices = _invoices(batch)
    for number, own in _by_invoice(batch).items():
        if number in invoices:
            yield from _of_invoice(batch, invoices[number], own)
        elif batch.is_whole(InvoiceRow):
            message = _(
                "%(text)s is not a new invoice of MEPSO in invoices. "
                "If it is paid, list the capacity in rights.",
                text=quoted(number),
            )
            yield from (placed.problem("invoice", message) for placed in own)


def totals(_tx: Transaction, batch: Batch) -> Iterator[Total]:
    rows, mwh = batch.new_rows(PromiseRow), Counter[str]()
    for row in rows:
        if period := auctions.period_of(batch, row):
            mwh[period.direction] += auctions.mwh(row)
    for direction, value in sorted(mwh.items()):
        yield Total(N_("Promised capacity"), direction, value, "MWh")
    fee = _fee(batch, [row for row in rows if not row.invoice])
    yield Total(N_("Promises still to be invoiced"), MEPSO.name, fee, "EUR")


class _Storing:
    def __init__(self, tx: Transaction, batch: Batch) -> None:
        self.tx, self.batch, self.invoices = tx, batch, _invoices(batch)
        self.invoiced: dict[str, Instalment] = {}  # by the invoice's number
        self.places: dict[str, dict[str, int]] = defaultdict(dict)  # of EICs, by auction

    def _instalment(self, auction: Auction, row: PromiseRow) -> UUID:
        company_id, month = self.batch.ids[row.eic], month_start(row.first_day)
        if not row.invoice:
            return Instalments(self.tx, auction).id_for(company_id, month)
        if row.invoice not in self.invoiced:
            invoice = self.invoices[row.invoice].row
            instalment = Instalment(
                company_id=company_id,
                border=auction.border,
                scheme=scheme_of(auction),
                month=month,
                terms=PAYMENT_TERMS.in_force(self.tx).model_dump(mode="json"),
                invoice_on=invoice.issued_on,
                due_on=invoice.due_on,
                ordered=True,
            )
            instalment.invoice_key = f"capacity/{instalment.id}"
            self.invoiced[row.invoice] = self.tx.add(instalment)
        return self.invoiced[row.invoice].id

    def promise(self, row: PromiseRow) -> Promise:
        auction, period = auctions.stored(self.tx, row.auction), auctions.period_of(self.batch, row)
        if not (auction and period):
            raise ValueError(f"A promise of {row.auction} was not checked")
        places = self.places[auction.id]
        place = places.setdefault(row.eic, len(places) + 1)
        promise = Promise(
            auction_id=auction.id,
            period=auctions.periods(self.batch, row.auction).index(period) + 1,
            company_id=self.batch.ids[row.eic],
            direction=auction.direction,
            scheme=scheme_of(auction),
            month=month_start(row.first_day),
            starts_at=at(row.first_day),
            ends_at=at(row.last_day + DAY),
            mw=row.mw,
            price_cents=to_cents(period.price),
            cai=row.cai or f"{auction.id}-{row.first_day:%m}-T{place:03}",
            instalment_id=self._instalment(auction, row) if period.price else None,
            state=State.PROMISED,
        )
        return self.tx.add(promise)

    def take_invoices(self) -> None:
        """Book each promise's invoice under its instalment's key, which starts its deadlines."""
        for number, own in _by_invoice(self.batch).items():
            old = books.document(self.batch, self.invoices[number].row)
            if old.currency is not Currency.EUR:
                fee = _fee(self.batch, [placed.row for placed in own])
                old = replace(old, priced_in=Currency.EUR, priced=fee)
            if instalment := self.invoiced.get(number):
                opening.take_document(self.tx, replace(old, key=instalment.invoice_key or old.key))


def store(tx: Transaction, batch: Batch) -> None:
    storing = _Storing(tx, batch)
    made = [storing.promise(row) for row in batch.new_rows(PromiseRow)]
    storing.take_invoices()
    unconditional = (p for p in made if not p.instalment_id or p.scheme is Scheme.BG_WEEKLY)
    for company_id in sorted({promise.company_id for promise in unconditional}):
        arrears.review(tx, company_id)

"""ISO 20022 camt.053, in any version. It is read as a stream, an entry at a time."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from app.core.i18n import _
from app.core.market_time import at, day_of
from app.core.refusal import Problem, Refusal, TooLarge, quoted
from app.formats.bank.statement import (
    MAX_LINES,
    MAX_STATEMENTS,
    BankLine,
    BankStatement,
    cents_of,
    first_day_after,
    tidy,
    too_long,
)
from app.formats.dates import within_years

if TYPE_CHECKING:
    from lxml.etree import _Element

_AMOUNT = re.compile(r"\d{1,18}(\.\d{0,10})?|\.\d{1,10}", re.ASCII)
FULL_TEXT = 140  # a longer text comes in pieces, cut even within a word
MAX_HELD_ELEMENTS = 500_000  # those of an entry are let go once it is read


class _Money(NamedTuple):
    cents: int
    currency: str


def looks_like(content: bytes) -> bool:
    start = content[:200].removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe\0 \t\r\n")
    return start.startswith(b"<")


def _text(element: "_Element", *paths: str) -> str:
    """The text at the first of these paths that has any."""
    return next(filter(None, ((element.findtext(path) or "").strip() for path in paths)), "")


def _row(element: "_Element") -> int | None:
    return element.sourceline  # type: ignore[return-value]


def _cents(amount: "_Element | None", mark: str) -> _Money:
    """The mark alone gives the sign, on a reversal too."""
    written = (amount.text or "").strip() if amount is not None else ""
    if amount is None or not _AMOUNT.fullmatch(written):
        raise ValueError(_("%(text)s is not an amount like 12.50.", text=quoted(written)))
    if mark not in ("CRDT", "DBIT"):
        raise ValueError(_("CdtDbtInd must be CRDT or DBIT."))
    cents = cents_of(Decimal(written))
    return _Money(cents if mark == "CRDT" else -cents, amount.get("Ccy", ""))


def _day(written: str) -> date:
    try:
        if "T" not in written:
            return within_years(date.fromisoformat(written[:10]))
        instant = datetime.fromisoformat(written)
        within_years(instant.date())
        return day_of(instant) if instant.tzinfo else instant.date()
    except ValueError:
        raise ValueError(_("%(text)s is not a date.", text=quoted(written))) from None


def _day_if_any(written: str) -> date | None:
    with suppress(ValueError):
        return _day(written)
    return None


def _instant_if_any(written: str) -> datetime | None:
    """A time without an offset is local."""
    with suppress(ValueError):
        instant = datetime.fromisoformat(written)
        within_years(instant.date())
        return instant if instant.tzinfo else at(instant.date(), instant.time())
    return None


def _made_at(statement: "_Element") -> datetime | None:
    """When it was created or its period ends, whichever is first. An end at 00:00 names a day."""
    created, until = _text(statement, "CreDtTm"), _text(statement, "FrToDt/ToDtTm")
    if not created and (message := statement.getparent()) is not None:
        created = _text(message, "GrpHdr/CreDtTm")
    timed = (each for each in (created, "" if "T00:00:00" in until else until) if "T" in each)
    return min(filter(None, map(_instant_if_any, timed)), default=None)


def _rejoined(detail: "_Element", path: str) -> str:
    pieces = (piece.text or "" for piece in detail.iterfind(path))
    return "".join(piece if len(piece) >= FULL_TEXT else piece + " " for piece in pieces)


def _purpose(detail: "_Element") -> str:
    free = [_rejoined(detail, path) for path in ("RmtInf/Ustrd", "RmtInf/Strd/AddtlRmtInf")]
    structured = [
        each.text
        for path in ("RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Strd/RfrdDocInf/Nb", "AddtlTxInf")
        for each in detail.iterfind(path)
    ]
    return tidy(*free, *structured, _text(detail, "Refs/EndToEndId").removeprefix("NOTPROVIDED"))


def _party(detail: "_Element", *, paid_us: bool) -> str:
    side = "Dbtr" if paid_us else "Cdtr"
    return tidy(_text(detail, f"RltdPties/{side}/Nm", f"RltdPties/{side}/Pty/Nm"))


def _own_cents(detail: "_Element", mark: str, currency: str) -> int | None:
    amounts = (detail.find(path) for path in ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt"))
    own = next((each for each in amounts if each is not None and each.get("Ccy") == currency), None)
    with suppress(ValueError):
        return _cents(own, _text(detail, "CdtDbtInd") or mark).cents
    return None


def _charged(element: "_Element", currency: str) -> int:
    """The charges stated on an entry or a detail. Version .02 has no `Rcrd`."""
    amounts = (*element.iterfind("Chrgs/Rcrd/Amt"), *element.iterfind("Chrgs/Amt"))
    with suppress(ValueError):
        return sum(_cents(each, "CRDT").cents for each in amounts if each.get("Ccy") == currency)
    return 0


class _Share(NamedTuple):
    details: list["_Element"]
    cents: int
    charge_cents: int = 0


def _shares(entry: "_Element", mark: str, total: _Money) -> list[_Share]:
    """A share for each detail if their amounts explain the entry's, and else one for all."""
    details = entry.findall("NtryDtls/TxDtls")
    whole = [_Share(details, total.cents)]
    amounts = [_own_cents(detail, mark, total.currency) or 0 for detail in details]
    if not (details and all(amounts)):
        return whole
    charges = [_charged(detail, total.currency) for detail in details]
    if len(details) == 1 and not any(charges):
        charges = [_charged(entry, total.currency)]
    if sum(amounts) == total.cents:
        charges = [0] * len(details)
    elif max(amounts) > 0 or sum(amounts) - sum(charges) != total.cents:
        return whole
    return [
        _Share([detail], cents - charge, charge)
        for detail, cents, charge in zip(details, amounts, charges, strict=True)
    ]


def _lines(entry: "_Element", currencies: set[str]) -> Iterator[BankLine]:
    if _text(entry, "Sts/Cd", "Sts") in ("PDNG", "INFO", "FUTR"):  # in no booked balance
        return
    mark = _text(entry, "CdtDbtInd")
    total = _cents(entry.find("Amt"), mark)
    currencies.add(total.currency)
    day = _day(_text(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm"))
    reversal = _text(entry, "RvslInd") in ("true", "1")
    reference, remark = _text(entry, "AcctSvcrRef"), _text(entry, "AddtlNtryInf")
    shares = _shares(entry, mark, total)
    for details, cents, charge_cents in shares:
        own_references = [_text(detail, "Refs/AcctSvcrRef") for detail in details]
        yield BankLine(
            day,
            cents,
            tidy(*map(_purpose, details), remark if len(shares) == 1 else None),
            tidy(*(_party(detail, paid_us=(cents > 0) != reversal) for detail in details)),
            tidy(*own_references if len(details) == 1 else ()) or tidy(reference),
            reversal,
            0 if reversal else charge_cents,
        )


def _opened_on(statement: "_Element", opening: "_Element", closed_on: date | None) -> date | None:
    since = _text(statement, "FrToDt/FrDtTm")
    if (first := _day_if_any(since[:10])) and since[10:].startswith("T00:00"):
        return first_day_after(first - timedelta(days=1), closed_on)
    return first_day_after(_day_if_any(_text(opening, "Dt/Dt", "Dt/DtTm")), closed_on)


def _statement(element: "_Element", lines: list[BankLine], currencies: set[str]) -> BankStatement:
    balances = {_text(each, "Tp/CdOrPrtry/Cd"): each for each in element.iterfind("Bal")}
    first, last = balances.get("OPBD", balances.get("PRCD")), balances.get("CLBD")
    account = _text(element, "Acct/Id/IBAN", "Acct/Id/Othr/Id")
    if first is None or last is None or not account:
        raise ValueError(
            _("A statement needs its account, and an opening (OPBD) and a closing (CLBD) balance.")
        )
    (opening, currency), (closing, other) = (
        _cents(each.find("Amt"), _text(each, "CdtDbtInd")) for each in (first, last)
    )
    if len(found := currencies | {currency, other}) > 1:
        shown = ", ".join(map(quoted, sorted(found)))
        raise ValueError(_("The statement mixes currencies: %(currencies)s.", currencies=shown))
    closed_on = _day_if_any(_text(last, "Dt/Dt", "Dt/DtTm"))
    return BankStatement(
        "camt.053",
        tidy(account),
        currency,
        lines,
        opening,
        closing,
        closed_on,
        _row(element),
        opened_on=_opened_on(element, first, closed_on),
        made_at=_made_at(element),
    )


def _elements(content: bytes) -> Iterator["_Element"]:
    """Each element as it ends, without its namespace."""
    from lxml import etree

    stream = io.BytesIO(content.lstrip())
    ends = etree.iterparse(stream, remove_comments=True, remove_pis=True, resolve_entities=False)
    for count, (_event, element) in enumerate(ends):
        if not count and element.getroottree().docinfo.doctype:
            raise ValueError(_("A statement has no DOCTYPE."))
        element.tag = element.tag.rpartition("}")[2]
        yield element


def read(content: bytes, name: str) -> list[BankStatement]:
    from lxml import etree

    statements: list[BankStatement] = []
    lines: list[BankLine] = []
    currencies: set[str] = set()
    row, held = None, 0
    try:
        for element in _elements(content):
            tag = element.tag
            if (held := held + 1) > MAX_HELD_ELEMENTS:
                raise TooLarge(Problem(_("An entry has too many details."), file=name, row=row))
            if len(lines) > MAX_LINES or len(statements) > MAX_STATEMENTS:
                raise too_long(name)
            if tag == "Ntry":
                row, held = _row(element), held - sum(1 for _each in element.iterdescendants())
                lines.extend(_lines(element, currencies))
                element.clear()
            elif tag == "Stmt":
                row = _row(element)
                statements.append(_statement(element, lines, currencies))
                lines, currencies = [], set()
                element.clear()
    except etree.XMLSyntaxError as error:
        message = _("The XML is broken or cut short: %(cause)s", cause=quoted(str(error), 120))
        raise Refusal(Problem(message, file=name)) from None
    except ValueError as error:
        raise Refusal(Problem(str(error), file=name, row=row)) from None
    if not statements or lines:
        raise Refusal(Problem(_("This XML is not a camt.053 statement."), file=name))
    return statements

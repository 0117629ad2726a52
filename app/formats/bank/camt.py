"""ISO 20022 camt.053, in any version. It is read as a stream, an entry at a time."""

import codecs
import io
import re
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from app.core.exact import from_cents
from app.core.i18n import _
from app.core.market_time import day_of
from app.core.refusal import Problem, Refusal, TooLarge, quoted
from app.formats.bank.statement import (
    MAX_LINES,
    MAX_STATEMENTS,
    BankLine,
    BankStatement,
    cents_of,
    tidy,
    too_long,
)
from app.formats.dates import within_years
from app.formats.encodings import decode

if TYPE_CHECKING:
    from lxml.etree import _Element

_AMOUNT = re.compile(r"\d{1,18}(\.\d{0,10})?|\.\d{1,10}", re.ASCII)
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
MAX_HELD_ELEMENTS = 500_000  # those of an entry are let go once it is read

_DECLARED = re.compile(rb"<\?xml\s[^>]*encoding=[\"'](windows-125\d|iso-8859-\d\d?)[\"']", re.I)


def looks_like(content: bytes) -> bool:
    start = content[:200].removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe\0 \t\r\n")
    return start.startswith(b"<")


def _text(element: "_Element", *paths: str) -> str:
    """The text at the first of these paths that has any."""
    return next(filter(None, ((element.findtext(path) or "").strip() for path in paths)), "")


def _cents(amount: "_Element | None", mark: str) -> tuple[int, str]:
    """The mark alone gives the sign, on a reversal too."""
    written = (amount.text or "").strip() if amount is not None else ""
    if amount is None or not _AMOUNT.fullmatch(written):
        raise ValueError(_("%(text)s is not an amount like 12.50.", text=quoted(written)))
    if mark not in ("CRDT", "DBIT"):
        raise ValueError(_("CdtDbtInd must be CRDT or DBIT."))
    cents = cents_of(Decimal(written))
    return cents if mark == "CRDT" else -cents, amount.get("Ccy", "")


def _day(written: str) -> date:
    try:
        if "T" not in written:
            return within_years(date.fromisoformat(written[:10]))
        instant = datetime.fromisoformat(written)
        within_years(instant.date())
        return day_of(instant) if instant.tzinfo else instant.date()
    except ValueError:
        raise ValueError(_("%(text)s is not a date.", text=quoted(written))) from None


def _purpose(detail: "_Element") -> str:
    # Long text comes in pieces of 140 characters, cut even within a word.
    pieces = (piece.text or "" for piece in detail.iterfind("RmtInf/Ustrd"))
    free = "".join(piece if len(piece) >= 140 else piece + " " for piece in pieces)
    structured = [
        each.text
        for path in ("RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Strd/RfrdDocInf/Nb", "AddtlTxInf")
        for each in detail.iterfind(path)
    ]
    return tidy(free, *structured, _text(detail, "Refs/EndToEndId").removeprefix("NOTPROVIDED"))


def _party(detail: "_Element", *, paid_us: bool) -> str:
    side = "Dbtr" if paid_us else "Cdtr"
    return tidy(_text(detail, f"RltdPties/{side}/Nm", f"RltdPties/{side}/Pty/Nm"))


def _batch(details: list["_Element"], mark: str, total: int, currency: str) -> list[int] | None:
    """Each detail's own amount, if all have one in the entry's currency."""
    shares = []
    for detail in details:
        amounts = (detail.find(path) for path in ("Amt", "AmtDtls/TxAmt/Amt"))
        own = next((a for a in amounts if a is not None and a.get("Ccy") == currency), None)
        if own is None:
            return None
        shares.append(_cents(own, _text(detail, "CdtDbtInd") or mark)[0])
    if sum(shares) != total:
        raise ValueError(
            _(
                "The entry is %(total)s, but its details come to %(details)s.",
                total=from_cents(total),
                details=from_cents(sum(shares)),
            )
        )
    return shares


def _lines(entry: "_Element", currencies: set[str]) -> Iterator[BankLine]:
    if _text(entry, "Sts/Cd", "Sts") in ("PDNG", "INFO", "FUTR"):  # in no booked balance
        return
    mark = _text(entry, "CdtDbtInd")
    total, currency = _cents(entry.find("Amt"), mark)
    currencies.add(currency)
    day = _day(_text(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm"))
    reversal = _text(entry, "RvslInd") in ("true", "1")
    reference, remark = _text(entry, "AcctSvcrRef"), _text(entry, "AddtlNtryInf")
    details = entry.findall("NtryDtls/TxDtls")
    shares = _batch(details, mark, total, currency) if len(details) > 1 else None
    parts = [[detail] for detail in details] if shares else [details]
    for cents, own in zip(shares or [total], parts, strict=True):
        yield BankLine(
            day,
            cents,
            tidy(*map(_purpose, own), None if shares else remark),
            tidy(*(_party(detail, paid_us=(cents > 0) != reversal) for detail in own)),
            tidy((len(own) == 1 and _text(own[0], "Refs/AcctSvcrRef")) or reference),
            reversal,
        )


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
    closed_on = _day(_text(last, "Dt/Dt", "Dt/DtTm"))
    row: int | None = element.sourceline  # type: ignore[assignment]
    return BankStatement(
        "camt.053", tidy(account), currency, lines, opening, closing, closed_on, row
    )


def _as_utf8(content: bytes) -> bytes:
    declared = _DECLARED.match(content)
    try:
        text = content.decode(declared[1].decode()) if declared else decode(content)
    except (LookupError, UnicodeDecodeError):
        text = decode(content)
    if "<!DOCTYPE" in text:
        raise ValueError(_("A statement has no DOCTYPE."))
    declaration = _DECLARATION.match(text)
    return (text[declaration.end() :] if declaration else text).encode()


def read(content: bytes, name: str) -> list[BankStatement]:
    from lxml import etree

    statements: list[BankStatement] = []
    lines: list[BankLine] = []
    currencies: set[str] = set()
    row, held = None, 0
    try:
        stream = io.BytesIO(_as_utf8(content))
        for _event, element in etree.iterparse(stream, remove_comments=True, remove_pis=True):
            element.tag = tag = element.tag.rpartition("}")[2]
            if (held := held + 1) > MAX_HELD_ELEMENTS:
                raise TooLarge(Problem(_("An entry has too many details."), file=name, row=row))
            if len(lines) > MAX_LINES or len(statements) > MAX_STATEMENTS:
                raise too_long(name)
            if tag == "Ntry":
                row, held = element.sourceline, held - sum(1 for _each in element.iterdescendants())
                lines.extend(_lines(element, currencies))
                element.clear()
            elif tag == "Stmt":
                row = element.sourceline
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

"""SWIFT MT940.

The file is cut into fields here, so that a refusal can name its line and so that no statement runs
into the next. The library reads the fields.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from app.core.i18n import _
from app.core.refusal import Problem, Refusal, quoted
from app.formats.bank.statement import MAX_LINES, BankLine, BankStatement, cents_of, tidy, too_long

FULL_LINE, FULL_SUBFIELD = 65, 27  # a text is cut at these lengths, even within a word
_ROWS_A_LINE = 10  # the standard allows eight

_TAG = re.compile(r"(?:\{.*\{4:)?:(2[0158]|34|13|6[01245]|86|90|NS)[A-Z]?:")
_END = re.compile(r"-\s*$|-\}|\{\d:")
_SUBFIELD = re.compile(r"\?(\d\d)([^?]*)")
_BALANCE = re.compile(r"([CD])(\d\d)(\d\d)(\d\d)([A-Z]{3})(\d{1,15}(?:,\d*)?)", re.ASCII)
_HAS_ACCOUNT = re.compile(r"^:(25|60[FM]):", re.MULTILINE)


@dataclass
class _Field:
    row: int
    tag: str
    lines: list[str] = field(default_factory=list)


def looks_like(text: str) -> bool:
    return bool(_HAS_ACCOUNT.search(text[:10_000].replace("\r", "\n")))


def _messages(text: str) -> Iterator[list[_Field]]:
    fields: list[_Field] = []
    ended = False
    for row, line in enumerate(re.split(r"\r\n|[\r\n]", text), 1):
        if tag := _TAG.match(line):
            if tag[1] == "20" and fields:
                yield fields
                fields = []
            fields.append(_Field(row, tag[1], [line[tag.end() :]]))
            ended = False
        elif _END.match(line):
            ended = True
        elif fields and not ended:
            fields[-1].lines.append(line)
    if fields:
        yield fields


def _unwrapped(parts: list[str], full: int) -> str:
    return "".join(part if len(part) >= full else part + " " for part in parts)


def _described(line: BankLine, details: _Field) -> BankLine:
    if not re.match(r"\d{3}\?", details.lines[0]):
        return replace(line, text=tidy(_unwrapped(details.lines, FULL_LINE), line.text))
    subfields = _SUBFIELD.findall("".join(details.lines))
    purpose = [text for code, text in subfields if code[0] in "26" or code == "00"]
    party = [text for code, text in subfields if code in ("32", "33")]
    return replace(
        line,
        text=tidy(_unwrapped(purpose, FULL_SUBFIELD), line.text),
        party=tidy(_unwrapped(party, FULL_SUBFIELD)),
    )


def _balance(found: _Field) -> tuple[int, str, date]:
    parts = _BALANCE.fullmatch(found.lines[0].strip())
    if not parts:
        raise ValueError(_("A balance is written like C270131EUR1000,00."))
    mark, year, month, day, currency, amount = parts.groups()
    cents = cents_of(Decimal(amount.replace(",", ".")))
    try:
        closed_on = date(2000 + int(year), int(month), int(day))
    except ValueError:
        raise ValueError(_("There is no such day.")) from None
    return cents if mark == "C" else -cents, currency, closed_on


class _LineReader:
    def __init__(self) -> None:
        from mt940 import models, options, tags

        self._tag = tags.Statement()
        # Without its options, the library counts a reversed credit as money in.
        self._context = models.Transactions(options=options.Options.all())

    def read(self, found: _Field) -> BankLine:
        first = found.lines[0].strip()
        try:
            parts = self._tag.re.match(first)
            if not parts or not parts["id"]:
                raise ValueError(first)
            read: dict[str, Any] = self._tag(self._context, parts.groupdict())
        except (ValueError, ArithmeticError):
            message = _("%(text)s is not a statement line.", text=quoted(first))
            raise ValueError(message) from None
        # Some banks exceed the sixteen characters at which the library cuts a reference.
        own_reference, _slashes, bank_reference = first[parts.end("id") :].partition("//")
        return BankLine(
            day=date.fromordinal(read.get("entry_date", read["date"]).toordinal()),
            cents=cents_of(read["amount"].amount),
            text=tidy(own_reference.removeprefix("NONREF"), *found.lines[1:]),
            bank_reference=tidy(bank_reference),
            reversal=parts["status"].upper().startswith("R"),
        )


def _statement(fields: list[_Field], reader: _LineReader, name: str) -> BankStatement:
    lines: list[BankLine] = []
    balances: dict[str, tuple[int, str, date]] = {}
    account, after_line = "", False
    for found in fields:
        try:
            if found.tag == "25":
                account = tidy(found.lines[0])
            elif found.tag in balances:
                raise ValueError(_("A new statement must begin with the field :20:."))
            elif found.tag in ("60", "62"):
                balances[found.tag] = _balance(found)
            elif found.tag == "61":
                lines.append(reader.read(found))
            elif found.tag == "86" and after_line:
                lines[-1] = _described(lines[-1], found)
        except ValueError as error:
            raise Refusal(Problem(str(error), file=name, row=found.row)) from None
        after_line = found.tag == "61" or (after_line and found.tag in ("86", "NS"))
    if not account or len(balances) < 2 or balances["60"][1] != balances["62"][1]:
        message = _(
            "A statement needs its account (:25:), and an opening (:60F:) and a closing (:62F:) "
            "balance in one currency. Is the file cut short?"
        )
        raise Refusal(Problem(message, file=name, row=fields[0].row))
    closing, currency, closed_on = balances["62"]
    return BankStatement(
        "MT940", account, currency, lines, balances["60"][0], closing, closed_on, fields[0].row
    )


def read(text: str, name: str) -> list[BankStatement]:
    rows = max(text.count("\n"), text.count("\r"))
    if text.count(":61:") > MAX_LINES or rows > MAX_LINES * _ROWS_A_LINE:
        raise too_long(name)
    reader = _LineReader()
    return [_statement(fields, reader, name) for fields in _messages(text)]

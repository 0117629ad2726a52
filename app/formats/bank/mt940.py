"""SWIFT MT940.

The library reads balances and statement lines. The file is cut into fields here, so that a refusal
can name its row. The payer's text is rejoined here too: the library puts a space at every break or
at none, and either can turn one invoice number into another.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import groupby
from typing import Any, NamedTuple

from app.core.i18n import _
from app.core.refusal import Problem, Refusal, quoted
from app.formats.bank.statement import (
    MAX_LINES,
    BankLine,
    BankStatement,
    cents_of,
    first_day_after,
    tidy,
    too_long,
)

FULL_LINE, FULL_SUBFIELD = 65, 27  # a text is cut at these lengths, even within a word
_ROWS_A_LINE = 10  # the standard allows eight

# Where files were joined, the next may begin on the row that ends the one before.
_TAG = re.compile(
    r"-?\ufeff?(?:\}?\{.*\{4:)?:(?P<tag>2[0158]|34|13|6[01245]|86|90|NS)(?P<option>[A-Z]?):"
)
_END = re.compile(r"-\s*$|-\}|\ufeff?\{\d:")
_FIRST_SUBFIELD = re.compile(r"(?:\d{3})?(?P<mark>[?~<>^])\d\d")
_PARTY_SUBFIELDS = ("32", "33")
_ACCOUNT_SUBFIELDS = ("10", "30", "31", "34", "38")  # the journal's number, and the payer's bank
# Spaces after a balance show that a program has padded the rows. Elsewhere they may be the payer's.
_PADDED = re.compile(r":6[02][FM]:\S{1,40}[ \t]+[\r\n]")
_HAS_ACCOUNT = re.compile(r"^:(25|60[FM]):", re.MULTILINE)


class _Balance(NamedTuple):
    cents: int
    currency: str
    day: date | None  # None if there is no such day
    is_intermediate: bool


class _Subfield(NamedTuple):
    code: str
    text: str

    @property
    def subject(self) -> str:
        """A text runs on only between subfields of one subject."""
        if self.code in _PARTY_SUBFIELDS:
            return "party"
        return "purpose" if self.code.startswith(("2", "6")) else self.code


@dataclass
class _Field:
    row: int
    tag: str
    option: str
    lines: list[str] = field(default_factory=list)


def looks_like(text: str) -> bool:
    return bool(_HAS_ACCOUNT.search(text[:10_000].replace("\r", "\n")))


def _messages(text: str) -> Iterator[list[_Field]]:
    fields: list[_Field] = []
    ended = False
    rows = re.split(r"\r\n|[\r\n]", text)
    for row, line in enumerate(map(str.rstrip, rows) if _PADDED.search(text) else rows, 1):
        if tag := _TAG.match(line):
            if tag["tag"] == "20" and fields:
                yield fields
                fields = []
            fields.append(_Field(row, tag["tag"], tag["option"], [line[tag.end() :]]))
            ended = False
        elif _END.match(line):
            ended = True
        elif fields and not ended:
            fields[-1].lines.append(line)
    if fields:
        yield fields


def _unwrapped(parts: Sequence[str], full: int) -> str:
    return "".join(part if len(part) >= full else part + " " for part in parts)


def _free_text(rows: Sequence[str]) -> str:
    """Banks differ in whether the tag counts towards the length of the first row."""
    first, *rest = rows
    if len(f":86:{first}") == FULL_LINE:
        return first + _unwrapped(rest, FULL_LINE)
    return _unwrapped(rows, FULL_LINE)


def _described(line: BankLine, details: _Field) -> BankLine:
    whole = "".join(details.lines)
    if not (first := _FIRST_SUBFIELD.match(whole)):
        return replace(line, text=tidy(_free_text(details.lines), line.text))
    _code, *parts = re.split(rf"{re.escape(first['mark'])}(\d\d)", whole)
    text, party = [], []
    subfields = map(_Subfield, parts[::2], parts[1::2])
    for subject, run in groupby(subfields, key=lambda each: each.subject):
        joined = _unwrapped([each.text for each in run], FULL_SUBFIELD)
        if subject == "party":
            party.append(joined)
        elif subject not in _ACCOUNT_SUBFIELDS:
            text.append(joined)
    return replace(line, text=tidy(*text, line.text), party=tidy(*party))


class _Library:
    """The fields that `mt-940` reads."""

    def __init__(self) -> None:
        from mt940 import models, options, processors, tags

        self._models, self._end_february = models, processors.date_fixup_pre_processor
        self._line = tags.StatementGLS()  # it takes a customer's reference of any length
        self._balance = tags.OpeningBalance()
        # Without its options, the library counts a reversed credit as money in.
        self._context = models.Transactions(options=options.Options.all())

    def balance(self, found: _Field) -> _Balance:
        matched = self._balance.re.fullmatch(found.lines[0].strip())
        try:
            parts: dict[str, Any] = matched.groupdict() if matched else {}
            amount = self._models.Amount(**parts, options=self._context.options).amount
        except (TypeError, ValueError, ArithmeticError):
            raise ValueError(_("A balance is written like C270131EUR1000,00.")) from None
        day = None
        with suppress(ValueError):
            day = _plain(self._models.Date(**parts))
        return _Balance(cents_of(amount), parts["currency"].upper(), day, found.option == "M")

    def _read_line(self, parts: dict[str, Any]) -> dict[str, Any]:
        """Beside a booking date the value date gives only the year, so its day may be anything."""
        with suppress(ValueError):
            return self._line(self._context, dict(parts))
        if (parts["entry_day"] or "").isdigit():
            parts["day"] = "28"
        return self._line(self._context, self._end_february(self._context, self._line, parts))

    def line(self, found: _Field) -> BankLine:
        first = found.lines[0].strip()
        try:
            parts = self._line.re.match(first)
            if not parts or not parts["id"]:
                raise ValueError(first)
            read = self._read_line(parts.groupdict())
        except (ValueError, ArithmeticError):
            message = _("%(text)s is not a statement line.", text=quoted(first))
            raise ValueError(message) from None
        return BankLine(
            day=_plain(read.get("entry_date", read["date"])),
            cents=cents_of(read["amount"].amount),
            text=tidy(read["customer_reference"].removeprefix("NONREF"), *found.lines[1:]),
            # What a long reference has beyond 23 characters, the library calls extra details.
            bank_reference=tidy((read["bank_reference"] or "") + (read["extra_details"] or "")),
            reversal=parts["status"].upper().startswith("R"),
        )


def _plain(day: date) -> date:
    return date.fromordinal(day.toordinal())


def _made_at(fields: Sequence[_Field]) -> datetime | None:
    """The time in :13D:, which some banks give, such as `2701111200+0100`."""
    for found in fields:
        if found.tag == "13":
            with suppress(ValueError):
                return datetime.strptime(found.lines[0].strip(), "%y%m%d%H%M%z")
    return None


def _statement(fields: list[_Field], library: _Library, name: str) -> BankStatement:
    lines: list[BankLine] = []
    balances: dict[str, _Balance] = {}
    account, after_line = "", False
    for found in fields:
        try:
            if found.tag == "25":
                account = tidy(found.lines[0])
            elif found.tag in balances:
                raise ValueError(_("A new statement must begin with the field :20:."))
            elif found.tag in ("60", "62"):
                balances[found.tag] = library.balance(found)
            elif found.tag == "61":
                lines.append(library.line(found))
            elif found.tag == "86" and after_line:
                lines[-1] = _described(lines[-1], found)
        except ValueError as error:
            raise Refusal(Problem(str(error), file=name, row=found.row)) from None
        after_line = found.tag == "61" or (after_line and found.tag in ("86", "NS"))
    opening, closing = balances.get("60"), balances.get("62")
    if not (account and opening and closing) or opening.currency != closing.currency:
        message = _(
            "A statement needs its account (:25:), and an opening (:60F:) and a closing (:62F:) "
            "balance in one currency. Is the file cut short?"
        )
        raise Refusal(Problem(message, file=name, row=fields[0].row))
    return BankStatement(
        "MT940",
        account,
        closing.currency,
        lines,
        opening.cents,
        closing.cents,
        closing.day,
        fields[0].row,
        opened_on=first_day_after(opening.day, closing.day),
        starts_midday=opening.is_intermediate,
        ends_midday=closing.is_intermediate,
        made_at=_made_at(fields),
    )


def read(text: str, name: str) -> list[BankStatement]:
    rows = max(text.count("\n"), text.count("\r"))
    if text.count(":61:") > MAX_LINES or rows > MAX_LINES * _ROWS_A_LINE:
        raise too_long(name)
    library = _Library()
    return [_statement(fields, library, name) for fields in _messages(text)]

"""What two lines of the same day and amount say about being one payment."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

from app.billing.payers import LIKE_ENOUGH
from app.billing.references import quoted_in
from app.formats.bank.statement import BankLine

_WORD = re.compile(r"[^\W_]+")
_CODE = re.compile(r"(?:[A-Z]+-?)?[0-9]{4,}(?:-[0-9]+)*")  # as in DEP-M0001 or PAY-000017
_LEGAL_FORMS = {"ad", "doo", "dooel", "eood", "gmbh", "ltd", "ад", "доо", "дооел"}


def squeezed(text: str) -> str:
    """Formats wrap a text in different places, and some write only capitals."""
    return "".join(text.casefold().split())


def _name(party: str) -> str:
    words = _WORD.findall(party.replace(".", "").casefold())
    return " ".join(word for word in words if word not in _LEGAL_FORMS)


def _other_parties(one: BankLine, other: BankLine) -> bool:
    """A name in Cyrillic and one in Latin letters may be the same."""
    first, second = _name(one.party), _name(other.party)
    if first in second or second in first or _is_cyrillic(first) != _is_cyrillic(second):
        return False
    return SequenceMatcher(None, first, second).ratio() < LIKE_ENOUGH


def _is_cyrillic(text: str) -> bool:
    return bool(re.search("[\u0400-\u04ff]", text))


def _numbers(lines: Iterable[BankLine]) -> set[str]:
    return {number for line in lines for number in quoted_in(line.text)}


def quote_other_documents(some: Iterable[BankLine], others: Iterable[BankLine]) -> bool:
    ours, theirs = _numbers(some), _numbers(others)
    return bool(ours and theirs) and ours.isdisjoint(theirs)


def differ(one: BankLine, other: BankLine) -> bool:
    """Whether they name different payers or different documents."""
    return _other_parties(one, other) or quote_other_documents([one], [other])


def agree(one: BankLine, other: BankLine) -> bool:
    """Whether lines of two formats quote the same references, or say the same in other fields."""
    first, second = _name(one.party), _name(other.party)
    if first not in second and second not in first:
        return False
    if numbers := quoted_in(one.text):
        return numbers == quoted_in(other.text)
    if codes := set(_CODE.findall(one.text.upper())):
        return codes == set(_CODE.findall(other.text.upper()))
    if one.text and squeezed(one.text) == squeezed(other.text):
        return True
    ours, theirs = (set(_WORD.findall(f"{n.party} {n.text}".casefold())) for n in (one, other))
    return bool(ours) and ours == theirs

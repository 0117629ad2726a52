"""The one kind of error that users see. Anything else that is raised is a fault of ours."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

from app.core.i18n import _, localised

MAX_PROBLEMS = 50


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing to mend, and where: a field of a form or body, or a cell of a table."""

    message: str
    rule: str | None = None
    field: str | None = None  # a dotted path, such as `periods.0.start`
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        parts = [
            self.file,
            _("row %(row)s", row=self.row) if self.row is not None else None,
            _("column %(column)s", column=self.column) if self.column else None,
        ]
        place = ", ".join(part for part in parts if part)
        message = str(localised(self.message))
        text = f"{place}: {message}" if place else message
        return f"{text} ({self.rule})" if self.rule else text


class Refusal(Exception):
    """The input is wrong. Subclasses name the other reasons for saying no."""

    status = 422
    retry_after: int | None = None  # seconds, where waiting helps

    def __init__(
        self, message: str | Problem, *, rule: str | None = None, field: str | None = None
    ) -> None:
        first = message if isinstance(message, Problem) else Problem(message, rule, field)
        super().__init__(first.message)
        self.problems = [first]

    @classmethod
    def of(cls, first: Problem, *others: Problem) -> Self:
        refusal = cls(first)
        refusal.problems.extend(others)
        return refusal

    @property
    def rule(self) -> str | None:
        return self.problems[0].rule

    def __str__(self) -> str:
        if others := len(self.problems) - 1:
            return _("%(first)s And %(count)s more.", first=self.problems[0], count=others)
        return str(self.problems[0])


class NotSignedIn(Refusal):
    status = 401


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    """Also the answer for another company's object, so that its existence stays secret."""

    status = 404

    def __init__(self, message: str | Problem = "") -> None:
        super().__init__(message or _("There is nothing at this address."))


class Conflict(Refusal):
    """The input is fine but the state of things is not: a shut gate, a decision already made."""

    status = 409


class TooLarge(Refusal):
    status = 413


class TooOften(Refusal):
    status = 429

    def __init__(self, message: str | Problem, *, retry_after: int | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def refuse_any(problems: Iterable[Problem]) -> None:
    """Report the problems together, so that the sender can mend them in one go."""
    if found := list(islice(problems, MAX_PROBLEMS)):
        raise Refusal.of(*found)


@contextmanager
def naming(part: str) -> Iterator[None]:
    """Say in any refusal which part of a request it is about, such as a portfolio."""
    try:
        yield
    except Refusal as refusal:
        refusal.problems = [replace(p, message=f"{part}: {p.message}") for p in refusal.problems]
        raise


def quoted(text: str, limit: int = 40) -> str:
    """A user's text, made short and single-line for a message."""
    shown = "".join(char if char.isprintable() else " " for char in text[:limit])
    return f"“{shown}…”" if len(text) > limit else f"“{shown}”"

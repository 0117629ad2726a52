"""Forms, made from the same `Input` models as the API's bodies.

A refused form keeps what was typed, and shows each problem beside its field and in a summary.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic

from flask import request
from pydantic import BaseModel, Field
from pydantic_core import PydanticUndefined

from app.core.i18n import N_
from app.core.refusal import NotFound, NotSignedIn, Problem, Refusal
from app.runtime.inputs import Input, M, parse
from app.runtime.transaction import Transaction
from app.runtime.web import fields, form_tickets
from app.runtime.web.fields import Shape
from app.runtime.web.routing import Reply, undo

NEVER_SHOWN_AGAIN = ("password", "new-password", "code", "file")


def _any_row(path: str) -> str:
    return re.sub(r"\.\d+\.", ".", path)


class Confirmable(Input):
    """An input with a confirmation box, which a form shows only when there is a question."""

    confirmed: bool = Field(default=False, title=N_("Yes, I mean it"))


@dataclass(frozen=True)
class Control:
    """One field, as the template shows it."""

    path: str
    label: str
    hint: str
    widget: str
    required: bool
    value: Any
    options: Mapping[str, str]
    problems: Sequence[Problem]
    children: Sequence["Control"] = ()
    rows: Sequence[Sequence["Control"]] = ()

    def walk(self) -> Iterator["Control"]:
        yield self
        for child in (*self.children, *(cell for row in self.rows for cell in row)):
            yield from child.walk()

    def describe(self, problem: Problem) -> str:
        """A problem of this control, with its place in the words that the form shows."""
        if not problem.row:
            return str(problem) if self.path == "confirmed" else f"{self.label}: {problem}"
        if problem.file or not problem.column:
            return str(problem)
        if _any_row(self.path) != self.path:  # a grid's cell
            return str(replace(problem, column=self.label))
        headings = {cell.path.rpartition(".")[2]: cell.label for row in self.rows for cell in row}
        return str(replace(problem, column=headings.get(problem.column, problem.column)))


@dataclass
class Form(Generic[M]):
    model: type[M]
    values: Mapping[str, Any] = field(default_factory=dict)
    # The choices of fields whose type does not list them, by path: `bids.period` for every row.
    options: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    without: Collection[str] = ()
    spare_rows: int = 1
    account: str = ""  # tells a password manager whose password this is
    secret: bool = False  # the browser must not offer what was typed to its next user
    problems: list[Problem] = field(default_factory=list)
    status: int = 200

    def typed(self) -> dict[str, Any]:
        """What the request holds, shaped like the model."""
        return fields.read(self.model)

    def submit(self, tx: Transaction, act: Callable[[M], Reply | None]) -> Reply | None:
        """Call `act` with the checked input and give its answer, or None if unsent or refused."""
        if request.method != "POST":
            return None
        self.values = self.typed()
        try:
            return form_tickets.once(tx, lambda: act(parse(self.model, self.values, new=True)))
        except (NotFound, NotSignedIn):
            raise
        except Refusal as refusal:
            undo(tx, refusal)
            self.show(refusal)
            return None

    def ask(self, given: Confirmable, question: str | None) -> None:
        """Refuse the form with this question until its box is ticked. Call it within `act`."""
        if question and not given.confirmed:
            self.without = ()
            raise Refusal(question, field="confirmed")

    def filter(self) -> M:
        """The filter that the address asks for. If that is invalid, nothing is filtered."""
        given = {name: request.args.get(name, "").strip() for name in self.model.model_fields}
        self.values = {name: text for name, text in given.items() if text}
        try:
            return parse(self.model, self.values)
        except Refusal as refusal:
            self.show(refusal)
            return self.model()

    def show(self, refusal: Refusal) -> None:
        self.problems, self.status = refusal.problems, refusal.status

    @property
    def controls(self) -> list[Control]:
        return self._controls(self.model, self.values, "")

    @property
    def has_file(self) -> bool:
        return any(c.widget == "file" for control in self.controls for c in control.walk())

    def describe(self, problem: Problem) -> str:
        """A problem's text, with the words that say where in the form it is."""
        every = (control for top in self.controls for control in top.walk())
        control = next((each for each in every if each.path == problem.field), None)
        return control.describe(problem) if control else str(problem)

    @property
    def summary(self) -> list[tuple[str | None, str]]:
        """Each problem's text, with the path of the field to jump to."""
        places = {
            id(problem): control
            for top in self.controls
            for control in top.walk()
            for problem in control.problems
        }
        return [
            (place.path, place.describe(problem))
            if (place := places.get(id(problem)))
            else (None, str(problem))
            for problem in self.problems
        ]

    def _controls(
        self, model: type[BaseModel], values: Mapping[str, Any], prefix: str
    ) -> list[Control]:
        return [
            self._control(shape, values, prefix + shape.name)
            for shape in fields.shapes(model)
            if _any_row(prefix + shape.name) not in self.without
        ]

    def _control(self, shape: Shape, values: Mapping[str, Any], path: str) -> Control:
        default = None if shape.info.default is PydanticUndefined else shape.info.default
        value = values.get(
            shape.name, None if path != _any_row(path) else default
        )  # rows start empty
        options = self.options.get(_any_row(path), shape.options)
        widget, children, rows = shape.widget, [], []
        if widget == "group":
            children = self._controls(shape.type, value or {}, f"{path}.")
        elif widget == "rows":
            filled: list[Mapping[str, Any]] = [*(value or ()), *[{}] * self.spare_rows]
            rows = [self._controls(shape.type, r, f"{path}.{n}.") for n, r in enumerate(filled)]
        elif widget not in ("checkbox", "checkboxes"):
            if options or path in self.options:
                value, widget = fields.as_option(value, widget), "select"
            else:
                value = "" if widget in NEVER_SHOWN_AGAIN else fields.as_typed(value, widget)
        whole = widget in ("file", "checkboxes")  # one control for all that lies under its path
        problems = [
            problem
            for problem in self.problems
            if problem.field == path or (whole and (problem.field or "").startswith(f"{path}."))
        ]
        required = shape.info.is_required() or default is not None
        return Control(
            path,
            shape.label,
            shape.hint,
            widget,
            required,
            value,
            options,
            problems,
            children,
            rows,
        )

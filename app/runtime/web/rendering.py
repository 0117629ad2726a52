"""From a handler's values to a page."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from flask import flash, redirect, render_template
from htmx_flask import request as htmx_request
from jinja2_fragments.flask import render_block

from app.runtime import work
from app.runtime.access import Actor
from app.runtime.inputs import M
from app.runtime.transaction import Transaction
from app.runtime.web import long_tables, navigation
from app.runtime.web.charts import Chart
from app.runtime.web.forms import Form
from app.runtime.web.routing import Reply, is_anonymous
from app.runtime.web.tables import Action, Table

Facts = Iterable[tuple[str, object]]


@dataclass(frozen=True)
class Frame:
    """What surrounds every page."""

    actor: Actor
    now: datetime
    gate: work.Gate | None
    menu: Mapping[navigation.Section, Sequence[navigation.Link]]
    demo: bool
    anonymous: bool


def frame(tx: Transaction) -> Frame:
    gate, menu = work.next_gate(tx), navigation.menu(tx)
    return Frame(tx.actor, tx.now, gate, menu, tx.config.demo, is_anonymous())


def is_htmx() -> bool:
    return bool(htmx_request.htmx)


def _tables(context: Mapping[str, object]) -> list[Table]:
    values = [v for value in context.values() for v in (value if type(value) is list else [value])]
    return [value for value in values if isinstance(value, Table)]


def render(tx: Transaction, template: str, /, *, block: str | None = None, **context: Any) -> Reply:
    """Answer with the page, with only `block` if HTMX asks, or with one of its tables as a file."""
    tables = _tables(context)
    chosen = filters.values if isinstance(filters := context.get("filters"), Form) else {}
    for table in tables:
        if download := long_tables.requested(tx, table, chosen):
            return download
    for table in tables:
        table.load_page(tx)
    status = max((v.status for v in context.values() if isinstance(v, Form)), default=200)
    if block and is_htmx():
        return render_block(template, block, **context), status
    return render_template(template, frame=frame(tx), **context), status


def list_page(
    tx: Transaction,
    title: str,
    *tables: Table,
    intro: str = "",
    warnings: Iterable[str] = (),
    facts: Facts = (),
    actions: Iterable[Action] = (),
    filters: Form[Any] | None = None,
    chart: Chart | None = None,
) -> Reply:
    return render(
        tx,
        "list.html",
        filters=filters,
        chart=chart,
        title=title,
        intro=intro,
        warnings=list(warnings),
        facts=list(facts),
        actions=list(actions),
        tables=list(tables),
    )


def form_page(
    tx: Transaction,
    title: str,
    form: Form[M],
    button: str,
    act: Callable[[M], Reply],
    *,
    intro: str = "",
    facts: Facts = (),
    back: str | None = None,
    tables: Iterable[Table] = (),
    actions: Iterable[Action] = (),
) -> Reply:
    """A page that is one form: `act` gets the checked input, and answers where to go next."""
    return form.submit(tx, act) or render(
        tx,
        "form.html",
        actions=list(actions),
        title=title,
        intro=intro,
        facts=list(facts),
        form=form,
        button=button,
        back=back,
        tables=list(tables),
    )


def done(url: str, message: str = "") -> Reply:
    if message:
        flash(message)
    return redirect(url, 303)


def local_url(url: str | None, otherwise: str = "/") -> str:
    """An address that a user gave, if it is one of ours."""
    ours = url and url.isprintable() and url.startswith("/") and url[1:2] not in ("/", "\\")
    return url if url and ours else otherwise

"""The parts by which a feature shows itself: in the menu, and on other features' pages."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast
from urllib.parse import urlsplit
from uuid import UUID

from flask import current_app, request, url_for
from werkzeug.exceptions import HTTPException

from app.core.i18n import N_, Labelled, translate
from app.runtime.access import Actor, Permission
from app.runtime.transaction import Transaction
from app.runtime.web.charts import Chart
from app.runtime.web.routing import View
from app.runtime.web.tables import Table


class Section(Labelled):
    """The menu's headings, in order."""

    START = "start", N_("Overview")
    CAPACITY = "capacity", N_("Cross-border capacity")
    GRID = "grid", N_("Grid")
    BALANCING = "balancing", N_("Balancing")
    EXCHANGE = "exchange", N_("Power exchange")
    CLEARING = "clearing", N_("Clearing")
    SURVEILLANCE = "surveillance", N_("Surveillance")
    FINANCE = "finance", N_("Finance")
    COMPANY = "company", N_("Company")
    OFFICE = "office", N_("Office")
    HELP = "help", N_("Help")
    DEMO = "demo", N_("Demo")


@dataclass(frozen=True)
class MenuItem:
    """A link in the menu, shown to whoever may open its page."""

    section: Section
    label: str
    endpoint: str
    count: Callable[[Transaction], int] | None = None  # of things that wait there


@dataclass(frozen=True)
class HomePanel:
    """A table on the home page. It is left out if empty: few people are in every market."""

    permission: Permission
    table: Callable[[Transaction], Table]


@dataclass(frozen=True)
class HomeChart:
    """A market's latest prices, for the public."""

    chart: Callable[[Transaction], Chart | None]


@dataclass(frozen=True)
class CompanyPanel:
    """A table on the staff's page about one company."""

    permission: Permission
    table: Callable[[Transaction, UUID], Table]


@dataclass(frozen=True, slots=True)
class Link:
    label: str
    url: str
    current: bool
    count: int


def may_open(actor: Actor, url: str) -> bool:
    """Whether to show a link to this user. A visitor sees it, and is led to sign in."""
    try:
        endpoint, _arguments = current_app.url_map.bind("").match(urlsplit(url).path, "GET")
    except HTTPException:
        return False
    return not actor.roles or actor.may(cast(View, current_app.view_functions[endpoint]).permission)


def menu(tx: Transaction) -> dict[Section, list[Link]]:
    shown = [
        (item, url_for(item.endpoint))
        for item in tx.runtime.parts(MenuItem)
        if tx.actor.may(cast(View, current_app.view_functions[item.endpoint]).permission)
    ]
    here = request.path + "/"
    above = [url for _item, url in shown if here.startswith(url + "/") or url == request.path]
    current = max(above, key=len, default=None)
    sections: dict[Section, list[Link]] = {section: [] for section in Section}
    for item, url in shown:
        count = item.count(tx) if item.count else 0
        sections[item.section].append(Link(translate(item.label), url, url == current, count))
    return {section: links for section, links in sections.items() if links}

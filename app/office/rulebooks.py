"""The rules that refusals and work lists cite, as the manual restates them in English."""

import re
from dataclasses import dataclass
from functools import cache

from flask import url_for

from app.core.i18n import N_, _, translate
from app.core.refusal import NotFound
from app.formats.assets import RULES
from app.runtime.access import ANYONE
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Column, Table

pages = Pages("rules", "/rules")
api = Api("rules", "/rules")

RULEBOOKS = {
    "XB": N_("MEPSO: allocation of cross-border capacity, and the NTC method"),
    "RS": N_("MEPSO and EMS: capacity auctions on the Serbian border"),
    "BG": N_("MEPSO: capacity auctions on the Bulgarian border"),
    "FRR": N_("MEPSO: procurement of mFRR capacity and energy"),
    "MKT": N_("MEMO: rules of the organised market"),
    "OPS": N_("MEMO: trading (Annex 1)"),
    "CLR": N_("MEMO: clearing and settlement (Annex 2)"),
    "COC": N_("MEMO: code of conduct (Annex 3)"),
}
_RULE = re.compile(r"^- `(([A-Z]+) [^`]+)` (.*?)(?: \*Reading:\* (.*))?$", re.MULTILINE)
_MARKUP = re.compile(r"\*\*?|`|\[|\]\([^)]*\)")


@dataclass(frozen=True, slots=True)
class Rule:
    name: str
    rulebook: str
    text: str
    reading: str | None  # what Vardar assumes where the rulebook is silent or unclear


class RuleOut(Output):
    name: str
    rulebook: str
    text: str
    reading: str | None


@cache
def rules() -> list[Rule]:
    return [
        Rule(name, rulebook, _MARKUP.sub("", text), _MARKUP.sub("", reading) or None)
        for page in sorted(RULES.glob("*.md"))
        for name, rulebook, text, reading in _RULE.findall(page.read_text("utf-8"))
    ]


@pages.page("", ANYONE)
def rulebook_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Cited as"), lambda prefix: prefix),
        Column(
            _("Rulebook"),
            lambda prefix: translate(RULEBOOKS[prefix]),
            link=lambda prefix: url_for(".rulebook", prefix=prefix),
        ),
    ]
    intro = _("A rule's name is its rulebook, article and subject, as in RS 4.2/pro-rata.")
    return list_page(tx, _("Rules"), Table("rulebooks", RULEBOOKS, columns), intro=intro)


@pages.page("/<prefix>", ANYONE)
def rulebook(tx: Transaction, prefix: str) -> Reply:
    if prefix not in RULEBOOKS:
        raise NotFound
    own = [rule for rule in rules() if rule.rulebook == prefix]
    return render(tx, "office/rulebook.html", title=translate(RULEBOOKS[prefix]), rules=own)


@api.on("GET", "", ANYONE)
def rule_list(tx: Transaction) -> Items[RuleOut]:
    """The rules that refusals cite, with Vardar's readings. The original rulebooks prevail.

    Tell refusals apart by their status and `rule`, since their words may change.
    """
    return Items(items=[RuleOut.of(rule) for rule in rules()])


PARTS = (pages, api, MenuItem(Section.HELP, N_("Rules"), "rules.rulebook_list"))

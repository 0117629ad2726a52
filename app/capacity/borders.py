"""The borders, how each is allocated, and the rulebook that governs it: a setting (XB 2)."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, Field
from sqlmodel import select

from app.capacity.models import Auction, Horizon, Rulebook
from app.capacity.registration.bulgarian import BG_PROCEDURE
from app.capacity.registration.serbian import RS_PROCEDURE
from app.capacity.rules import BG_AUCTIONS, RS_AUCTIONS, AuctionRules
from app.core.countries import NORTH_MACEDONIA, parse_country
from app.core.i18n import N_, Labelled, _
from app.core.refusal import Problem, Refusal, refuse_any
from app.participants.applications.procedure import Procedure
from app.runtime.access import AUCTION_OFFICE
from app.runtime.inputs import Eic, Input, Line
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction

RULE = "XB 2/borders"

HOME_AREA_EIC = "10YMK-MEPSO----8"
HOME_TSO_EIC = "10XMK-MEPSO----M"

PROCEDURES: dict[Rulebook, Procedure] = {Rulebook.RS: RS_PROCEDURE, Rulebook.BG: BG_PROCEDURE}
AUCTION_RULES: dict[Rulebook, Setting[Any]] = {Rulebook.RS: RS_AUCTIONS, Rulebook.BG: BG_AUCTIONS}


class Mode(Labelled):
    JOINT = "joint", N_("Joint auction")
    HALF = "half", N_("MEPSO's half")
    REGIONAL = "regional", N_("Regional office")


class Border(Input):
    code: Annotated[Line, AfterValidator(parse_country)] = Field(title=N_("Country code"))
    tso: Line = Field(title=N_("TSO"))
    area_eic: Eic = Field(title=N_("Area EIC"))
    tso_eic: Eic = Field(title=N_("TSO EIC"))
    mode: Mode = Field(title=N_("Allocation"))
    rulebook: Rulebook = Field(title=N_("Rulebook"))
    daily: bool = Field(default=False, title=N_("Daily auctions"))
    intraday: bool = Field(default=False, title=N_("Intraday auctions"))

    @property
    def directions(self) -> tuple[str, str]:
        return f"MK-{self.code}", f"{self.code}-MK"

    @property
    def procedure(self) -> Procedure:
        return PROCEDURES[self.rulebook]

    @property
    def horizons(self) -> list[Horizon]:
        """Those in which the office can hold an auction."""
        if self.mode is Mode.REGIONAL:
            return []
        return [h for h in Horizon if h is not Horizon.WEEKLY or self.rulebook is Rulebook.BG]

    @property
    def runs_nightly(self) -> bool:
        return bool(self.horizons) and (self.daily or self.intraday)

    def rules(self, tx: Transaction, day: date | None = None) -> AuctionRules:
        rules: AuctionRules = AUCTION_RULES[self.rulebook].in_force(tx, day)
        return rules

    def areas(self, direction: str) -> tuple[str, str]:
        """The EICs of the area that the power leaves, and of the one that it enters."""
        outward, _inward = self.directions
        if direction == outward:
            return HOME_AREA_EIC, self.area_eic
        return self.area_eic, HOME_AREA_EIC


def _first_borders() -> list[Border]:
    names = "code", "tso", "area_eic", "tso_eic", "mode", "rulebook", "daily"
    rows = (
        ("RS", "EMS", "10YCS-SERBIATSOV", "10XCS-SERBIATSO8", Mode.JOINT, Rulebook.RS, True),
        ("BG", "ESO", "10YCA-BULGARIA-R", "10XBG-ESO------A", Mode.HALF, Rulebook.BG, False),
        ("GR", "IPTO", "10YGR-HTSO-----Y", "10XGR-HTSO-----B", Mode.REGIONAL, Rulebook.RS, False),
    )
    return [Border.model_construct(None, **dict(zip(names, row, strict=True))) for row in rows]


class Borders(Input):
    borders: list[Border] = Field(
        default_factory=_first_borders,
        min_length=1,
        max_length=10,
        title=N_("Borders"),
        description=N_(
            "A border uses its rulebook's registration and limits. The nightly run announces "
            "the daily and intraday auctions that are ticked, for days with an agreed NTC."
        ),
    )


def _problems(tx: Transaction, changed: Borders) -> Iterator[Problem]:
    codes, areas = {NORTH_MACEDONIA}, {HOME_AREA_EIC}
    for place, border in enumerate(changed.borders):
        for column, taken in (("code", codes), ("area_eic", areas)):
            if (value := getattr(border, column)) in taken:
                message = _("%(value)s is our own, or another border's.", value=value)
                yield Problem(message, RULE, f"values.borders.{place}.{column}", row=place + 1)
            taken.add(value)
    rulebooks = {border.code: border.rulebook for border in changed.borders}
    for code, rulebook in tx.rows(select(Auction.border, Auction.rulebook).distinct()):
        if rulebooks.get(code) is not rulebook:
            message = _(
                "The border with %(code)s has auctions, so it stays and keeps its rulebook.",
                code=code,
            )
            yield Problem(message, RULE)


def _check(tx: Transaction, valid_from: date, changed: Borders) -> None:
    if valid_from != tx.today:  # or it could undo a border that gets its first auction meanwhile
        raise Refusal(_("A change of borders holds from today."), rule=RULE, field="valid_from")
    refuse_any(_problems(tx, changed))


BORDERS = Setting("borders", N_("Borders"), Borders, AUCTION_OFFICE, _check)


def all_borders(tx: Transaction) -> list[Border]:
    return BORDERS.in_force(tx).borders


def directions(tx: Transaction) -> dict[str, Border]:
    return {direction: border for border in all_borders(tx) for direction in border.directions}


def _chosen(known: dict[str, Border], name: str, field: str) -> Border:
    if name not in known:
        raise Refusal(_("Choose one of: %(expected)s.", expected=", ".join(known)), field=field)
    return known[name]


def find(tx: Transaction, code: str) -> Border:
    return _chosen({border.code: border for border in all_borders(tx)}, code, "border")


def border_of(tx: Transaction, direction: str) -> Border:
    return _chosen(directions(tx), direction, "direction")


def show_direction(direction: str) -> str:
    return direction.replace("-", " → ")


def direction_options(tx: Transaction, *modes: Mode) -> dict[str, str]:
    """For a form: the directions of all borders, or of those with these modes."""
    found = directions(tx).items()
    return {name: show_direction(name) for name, b in found if not modes or b.mode in modes}


def auctioned_options(tx: Transaction) -> dict[str, str]:
    """For a form: the borders whose auctions are held here."""
    return {border.code: f"MK – {border.code}" for border in all_borders(tx) if border.horizons}

"""What every market shows an owner of its own sets, and the routes that they share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any
from uuid import UUID

from app.auctions import admission, sets
from app.auctions.admission import Finding
from app.auctions.market import A, AuctionMarket, B, S
from app.auctions.models import SignedSet
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.stored_texts import retold
from app.formats.signed_json import canonical
from app.proofs import publishing
from app.proofs.statements import written
from app.runtime.access import PARTICIPANT
from app.runtime.files import Download
from app.runtime.inputs import Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output
from app.runtime.web.citations import rule_url
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, form_page, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("auctions", "/auctions/<market>/<auction>")
api = Api("auctions", "/auctions/<market>/<auction>")


def receipt_file(tx: Transaction, market: AuctionMarket[A, S, B], signed: S) -> Download:
    """A set's receipt with the bids that it commits to, as `vardar verify` reads them."""
    (bids,) = market.bids_of(tx, [signed])
    content = {
        "bids": bids,
        "version": signed.version,
        "received_at": written(signed.received_at),
        "receipt": signed.receipt,
    }
    name = f"receipt-{signed.auction_id}-v{signed.version}.json"
    return Download(canonical(content), name, "application/json")


def short_receipt(signed: SignedSet) -> str:
    return publishing.read_receipt(signed.receipt).commitment[:12]


def versions_table(
    versions: Sequence[Any] | Listing[Any],
    *more: Column,
    of_row: str = "",
    link: Callable[[Any], str] | None = None,
    actions: Callable[[Any], Iterable[Action]] | None = None,
) -> Table:
    """An owner's sets, with a market's own columns after the common ones.

    If a row is more than a set, `of_row` is the path to the set in it, ending with a dot.
    """
    columns = [
        Column(_("Version"), f"{of_row}version", link=link),
        Column(_("Received"), f"{of_row}received_at", link=link, seconds=True),
        Column(_("By"), f"{of_row}entered_by"),
        Column(_("How"), f"{of_row}origin"),
        *more,
    ]
    empty = _("Your company has sent no bids.")
    return Table("versions", versions, columns, _("Versions"), empty, actions)


def facts_of(signed: Any) -> list[tuple[str, object]]:
    return [
        (_("Version"), signed.version),
        (_("Received"), show_time(signed.received_at, seconds=True)),
        (_("By"), signed.entered_by),
        (_("How"), signed.origin),
        (_("Receipt"), short_receipt(signed)),
    ]


def _effect(finding: Finding[Any]) -> str:
    if finding.verdict.kept is None:
        return _("Left out") if finding.is_final else _("Would be left out at the gate")
    return _("Cut") if finding.is_final else _("Would be cut at the gate")


def _in_words(finding: Finding[Any]) -> str:
    return f"{_effect(finding)}: {retold(finding.verdict.reason)} ({finding.verdict.rule})"


def admission_notes(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, owner: UUID | None = None
) -> list[str]:
    """Why the actor's standing sets, or that of one owner, do not count as they were sent."""
    findings = admission.own_findings(tx, market, auction)
    return [_in_words(each) for each in findings if owner in (None, each.signed.owner)]


def standing_of(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, signed: S
) -> tuple[str, str]:
    """The title and introduction of a version's page."""
    if signed != sets.latest(tx, market.sets, signed.owner, auction.id):
        return _("Earlier version"), _("A later version has replaced this one.")
    if auction.cancelled_at:
        return _("Last version"), _("The auction is cancelled, so these bids are void.")
    if notes := admission_notes(tx, market, auction, signed.owner):
        return _("Last version"), " ".join(notes)
    binds = _(
        "This is what binds your company when the gate closes on %(time)s.",
        time=show_time(auction.closes_at),
    )
    return market.acknowledged(signed), binds


def withdrawal_page(
    tx: Transaction,
    auction_id: str,
    withdraw: Callable[[], Reply],
    back: str,
    *,
    facts: Facts = (),
    tables: Iterable[Table] = (),
) -> Reply:
    return form_page(
        tx,
        _("Withdraw all bids in %(auction)s", auction=auction_id),
        Form(Input),
        _("Withdraw"),
        lambda _nothing: withdraw(),
        intro=_("You can bid again until the gate closes, with a new time stamp."),
        facts=facts,
        tables=tables,
        back=back,
    )


@pages.page("/admission", PARTICIPANT)
def admission_page(tx: Transaction, market: str, auction: str) -> Reply:
    of_market = admission.find_market(tx, market)
    found = of_market.get(tx, auction)
    columns = [
        Column(_("Version"), lambda each: of_market.version_name(tx, each.signed)),
        Column(_("Why"), lambda each: f"{_effect(each)}: {retold(each.verdict.reason)}"),
        Column(_("Rule"), "verdict.rule", link=lambda each: rule_url(each.verdict.rule)),
    ]
    findings = admission.own_findings(tx, of_market, found)
    return list_page(
        tx,
        _("Your bids at the gate of %(auction)s", auction=auction),
        Table("admission", findings, columns, "", _("None of your bids is left out or cut.")),
        intro=_("Every set of bids is judged again when the gate closes."),
        actions=[Action(_("The auction"), found.path)],
    )


class FindingOut(Output):
    owner_id: UUID
    version: int
    left_out: bool
    final: bool
    rule: str
    reason: str


@api.on("GET", "/admission", PARTICIPANT)
def own_admission(tx: Transaction, market: str, auction: str) -> Items[FindingOut]:
    """The company's standing sets that are left out or cut at the gate.

    Until the book closes, those that would be, with `final` false. `market` is as in a proof.
    `owner_id` is the portfolio in the day-ahead auction, and otherwise the company.
    """
    of_market = admission.find_market(tx, market)
    return Items(
        items=[
            FindingOut(
                owner_id=signed.owner,
                version=signed.version,
                left_out=verdict.kept is None,
                final=is_final,
                rule=verdict.rule,
                reason=retold(verdict.reason),
            )
            for signed, verdict, is_final in admission.own_findings(
                tx, of_market, of_market.get(tx, auction)
            )
        ]
    )

from flask import url_for

from app.core.i18n import _
from app.proofs import checking, copies, keys, markets, publishing
from app.proofs.markets import Market
from app.proofs.statements import Closure
from app.proofs.verifier import Report
from app.runtime.access import ANYONE, OFFICE
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("proofs")


def actions(tx: Transaction, market: Market, auction: str) -> list[Action]:
    """For an auction's own page."""
    if not publishing.signed(tx, market, auction, Closure):
        return []
    url = url_for("proofs.check", market=market.name, auction=auction)
    return [Action(_("Check the proof"), url)]


def _report_page(tx: Transaction, report: Report, *actions: Action) -> Reply:
    title = _("Proof of %(auction)s", auction=report.auction) if report.auction else _("Proof")
    return render(tx, "proofs/report.html", title=title, report=report, actions=actions)


@pages.standard("GET", "/.well-known/jwks.json")
def key_set(tx: Transaction) -> Reply:
    return keys.key_set(tx)


@pages.form("/proofs/verify", ANYONE)
def verify(tx: Transaction) -> Reply:
    again = Action(_("Verify another"), url_for(".verify"))
    return form_page(
        tx,
        _("Verify a proof"),
        Form(checking.Files),
        _("Verify"),
        lambda files: _report_page(tx, checking.check_files(tx, files), again),
        intro=_(
            "Checks the signatures, looks for your receipt among the commitments and, "
            "where the bids are open, clears the auction again. The files are not kept."
        ),
        actions=[Action(_("Signing keys"), url_for(".key_list"))],
    )


@pages.page("/proofs/<market>/<auction>", ANYONE)
def check(tx: Transaction, market: str, auction: str) -> Reply:
    found, download = markets.find(tx, market), url_for(".download", market=market, auction=auction)
    return _report_page(
        tx,
        checking.check_own_copy(tx, found, auction),
        Action(_("Download the proof"), download, style="primary"),
        Action(_("Verify with your saved receipt"), url_for(".verify")),
        Action(_("The auction"), found.page(tx, auction)),
    )


@pages.page("/proofs/<market>/<auction>/proof.json", ANYONE)
def download(tx: Transaction, market: str, auction: str) -> Reply:
    return send_file(tx, copies.for_actor(tx, markets.find(tx, market), auction))


@pages.page("/proofs/keys", ANYONE)
def key_list(tx: Transaction) -> Reply:
    published = keys.published(tx)
    columns = [
        Column(_("Number"), "number"),
        Column(_("Key ID"), "kid"),
        Column(_("Since"), "since"),
        Column(_("Signs now"), lambda key: key is published[0]),
    ]
    shown = [Action(_("Key set (JWKS)"), url_for(".key_set"))]
    if tx.actor.may(OFFICE):
        shown.append(Action(_("Sign with a new key"), url_for(".rotate"), post=True))
    intro = _("These keys sign receipts and proofs. None is ever removed, so old ones verify.")
    table = Table("keys", published, columns)
    return list_page(tx, _("Signing keys"), table, intro=intro, actions=shown)


@pages.action("/proofs/keys/rotate", OFFICE)
def rotate(tx: Transaction) -> Reply:
    key = keys.rotate(tx)
    return done(url_for(".key_list"), _("Key %(number)s signs from now on.", number=key.number))

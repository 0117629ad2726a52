"""What the office does to an auction: holds it early, postpones it, takes bids by e-mail."""

from flask import url_for

from app.balancing import terms
from app.balancing.auctions import closing, fallback, scheduling
from app.balancing.auctions.pages import ONE, facts_of
from app.balancing.models import Auction
from app.balancing.permissions import RUN
from app.balancing.registration import providers
from app.core.i18n import _
from app.core.market_time import DAY, at
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply

pages = Pages("balancing_running", "/balancing", Organisation.MEPSO)


@pages.form("/auctions/new", RUN)
def open_day(tx: Transaction) -> Reply:
    closes_at = at(tx.today, terms.ENERGY.in_force(tx).closes)
    values = {
        "day": tx.today + 2 * DAY,
        "opens_at": tx.now.replace(second=0),
        "closes_at": closes_at,
    }
    return form_page(
        tx,
        _("Hold an energy auction early"),
        Form(scheduling.EnergyDay, values),
        _("Announce"),
        lambda given: done(scheduling.open_day(tx, given).path, _("The providers are told.")),
        intro=_(
            "The nightly run opens each day's auction on the day before. Around weekends and "
            "holidays it can be held up to three days ahead."
        ),
        back=url_for("balancing.auction_list"),
    )


@pages.form(f"{ONE}/postpone", RUN)
def postpone(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)
    return form_page(
        tx,
        _("Postpone the gate"),
        Form(scheduling.NewGate, {"closes_at": found.closes_at}),
        _("Postpone"),
        lambda given: done(
            scheduling.postpone(tx, auction_id, given).path, _("The providers are told.")
        ),
        facts=facts_of(tx, found)[:4],
        back=found.path,
    )


@pages.form(f"{ONE}/by-email", RUN)
def declare_failure(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)
    return form_page(
        tx,
        _("Take bids by e-mail"),
        Form(fallback.Failure),
        _("Tell the providers"),
        lambda given: done(
            fallback.declare(tx, auction_id, given).path, _("The providers are told.")
        ),
        intro=_(
            "The reason is published. The auction then waits after its gate until you clear it."
        ),
        facts=facts_of(tx, found)[:4],
        back=found.path,
    )


@pages.form(f"{ONE}/emailed-bids", RUN)
def enter_mailed(tx: Transaction, auction_id: str) -> Reply:
    found = tx.get(Auction, auction_id)

    def act(mailed: fallback.Mailed) -> Reply:
        fallback.enter(tx, auction_id, mailed)
        return done(found.path, _("It is entered, and the provider is told."))

    form = Form(fallback.Mailed, options={"company_id": providers.options(tx)})
    facts = facts_of(tx, found)[:4]
    return form_page(
        tx, _("Enter an e-mailed set"), form, _("Enter"), act, facts=facts, back=found.path
    )


@pages.action(f"{ONE}/clear", RUN)
def clear(tx: Transaction, auction_id: str) -> Reply:
    return done(closing.clear_now(tx, auction_id).path, _("The auction is cleared."))

from flask import url_for

from app.capacity.reports.rule_changes import approvals, changing
from app.capacity.reports.rule_changes.models import RuleChange
from app.core.i18n import _
from app.runtime.access import ANYONE, AUCTION_OFFICE, PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page, list_page
from app.runtime.web.routing import Pages, Reply, send_file
from app.runtime.web.tables import Action, Column, Table

pages = Pages("rule_changes", "/capacity/rule-changes", Organisation.MEPSO)

ONE = "/<int:change_id>"


@pages.page("", ANYONE)
def change_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Change"), "subject", link=lambda change: change.path),
        Column(_("Concerns"), "scope"),
        Column(_("Published"), "published_at"),
        Column(_("Holds from"), "holds_from"),
    ]
    publish = Action(_("Publish a change"), url_for(".publish"), style="primary")
    return list_page(
        tx,
        _("Changes of the Serbian border's rules"),
        Table("changes", changing.listing(), columns, empty=_("The rules have not changed.")),
        intro=_("Whoever bids after a change is published accepts it."),
        actions=[publish] if tx.actor.may(AUCTION_OFFICE) else [],
    )


@pages.form("/new", AUCTION_OFFICE)
def publish(tx: Transaction) -> Reply:
    return form_page(
        tx,
        _("Publish a change of the rules"),
        Form(changing.NewChange),
        _("Publish"),
        lambda new: done(changing.publish(tx, new).path, _("All participants are told.")),
        intro=_("This publishes the text. Enter any changed number under Settings as well."),
        back=url_for(".change_list"),
    )


@pages.page(ONE, ANYONE)
def change(tx: Transaction, change_id: int) -> Reply:
    found = tx.get(RuleChange, change_id)
    actions, tables = [Action(_("The changed rules"), f"{found.path}/text")], []
    company = Column(_("Company"), "company.name")
    if tx.actor.may(AUCTION_OFFICE) and (letters := changing.letters(tx, found)):
        posted = Column(_("Posted"), "letter.posted_on")
        tables.append(Table("letters", letters, [company, posted], _("Letters to holders")))
        actions.append(Action(_("Print the letters"), f"{found.path}/letters.pdf"))
        if any(letter.posted_on is None for letter, _company in letters):
            actions.append(Action(_("They are posted"), f"{found.path}/posted", True, "primary"))
    if tx.actor.may(AUCTION_OFFICE | PARTICIPANT):
        accepted = changing.acceptances(tx, found)
        columns = [company, Column(_("First bid since"), "first_bid_at", seconds=True)]
        title, empty = _("Accepted by bidding"), _("No bid since the change was published.")
        tables.append(Table("acceptances", accepted, columns, title, empty))
    if tx.actor.may(AUCTION_OFFICE):
        actions.append(Action(_("Correct the approval"), approvals.APPROVAL.link(found.id)))
    approved = approvals.of(tx, found)
    facts = [
        (_("Concerns"), found.scope),
        (_("Published"), found.published_at),
        (_("Holds from"), found.holds_from),
        (_("Approval"), approved.approval),
        (_("Approved on"), approved.approved_on),
    ]
    return list_page(tx, found.subject, *tables, intro=found.summary, facts=facts, actions=actions)


@pages.page(f"{ONE}/text", ANYONE)
def text(tx: Transaction, change_id: int) -> Reply:
    return send_file(tx, changing.text_of(tx, change_id))


@pages.page(f"{ONE}/letters.pdf", AUCTION_OFFICE)
def letters(tx: Transaction, change_id: int) -> Reply:
    return send_file(tx, changing.print_letters(tx, tx.get(RuleChange, change_id)))


@pages.action(f"{ONE}/posted", AUCTION_OFFICE)
def posted(tx: Transaction, change_id: int) -> Reply:
    found = tx.get(RuleChange, change_id)
    changing.record_posting(tx, found)
    return done(found.path, _("The letters are recorded as posted."))

from uuid import UUID

from flask import url_for

from app.core.i18n import _, translate
from app.participants import companies, notices, party_lists
from app.runtime.access import ANYONE, AUCTION_OFFICE, OFFICE, SIGNED_IN, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.navigation import CompanyPanel
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("participants")


@pages.page("/notices", ANYONE)
def inbox(tx: Transaction) -> Reply:
    columns = [
        Column(_("Time"), "at"),
        Column(_("From"), "sender"),
        Column(_("Subject"), "subject"),
        Column(_("Text"), "body"),
    ]
    senders = {body.value: body.label for body in (Organisation.MEPSO, Organisation.MEMO)}
    without = [] if tx.actor.roles else ["audience"]
    filters = Form(notices.NoticeFilter, options={"sender": senders}, without=without)
    found = notices.inbox(tx, filters.filter())
    empty = _("Nothing matches the filter.") if filters.values else _("There are no notices.")
    return render(
        tx,
        "participants/notices.html",
        filters=filters,
        table=Table("notices", found, columns, empty=empty),
        wordings=notices.wordings,
        last_read=notices.last_read(tx),
    )


@pages.action("/notices/read/<int:up_to>", SIGNED_IN)
def mark_read(tx: Transaction, up_to: int) -> Reply:
    notices.mark_read(tx, up_to)
    return done(url_for(".inbox"))


@pages.page("/office/companies", OFFICE)
def company_list(tx: Transaction) -> Reply:
    columns = [
        Column(_("Company"), "name", link=lambda c: url_for(".company", company_id=c.id)),
        Column(_("EIC"), "eic"),
        Column(_("Country"), "country"),
        Column(_("Signed up"), "created_at"),
        Column(_("Blocked because"), "blocked_reason"),
    ]
    empty = _("No company has signed up yet.")
    return list_page(
        tx, _("Companies"), Table("companies", companies.participants(tx), columns, empty=empty)
    )


@pages.page("/office/companies/<uuid:company_id>", OFFICE)
def company(tx: Transaction, company_id: UUID) -> Reply:
    found = companies.participant(tx, company_id)
    facts = [
        (_("EIC"), found.eic),
        (_("Address"), found.address),
        (_("Country"), found.country),
        (_("Register number"), found.register_number),
        (_("VAT number"), found.vat_number),
        (_("E-mail for invoices"), found.invoice_email),
        (
            _("Access"),
            _("Blocked: %(why)s", why=found.blocked_reason) if found.blocked_reason else _("Open"),
        ),
    ]
    access = (
        Action(_("Restore access"), url_for(".unblock", company_id=company_id), post=True)
        if found.blocked_reason
        else Action(_("Block access"), url_for(".block", company_id=company_id), style="danger")
    )
    panels = (panel for panel in tx.runtime.parts(CompanyPanel) if tx.actor.may(panel.permission))
    return list_page(
        tx,
        found.name,
        *(panel.table(tx, company_id) for panel in panels),
        facts=facts,
        actions=[access] if tx.actor.may(AUCTION_OFFICE) else [],
    )


@pages.form("/office/companies/<uuid:company_id>/block", AUCTION_OFFICE)
def block(tx: Transaction, company_id: UUID) -> Reply:
    back = url_for(".company", company_id=company_id)

    def act(given: Reason) -> Reply:
        companies.block(tx, company_id, given.reason)
        return done(back, _("Access is blocked."))

    title = _("Block %(company)s", company=companies.participant(tx, company_id).name)
    intro = _("Its people and programs are signed out at once. Bids already accepted still bind.")
    return form_page(tx, title, Form(Reason), _("Block access"), act, intro=intro, back=back)


@pages.action("/office/companies/<uuid:company_id>/unblock", AUCTION_OFFICE)
def unblock(tx: Transaction, company_id: UUID) -> Reply:
    companies.unblock(tx, company_id)
    return done(url_for(".company", company_id=company_id), _("Access is restored."))


@pages.page("/office/lists", OFFICE)
def lists(tx: Transaction) -> Reply:
    columns = [
        Column(
            _("List"),
            lambda kept: translate(kept.title),
            link=lambda kept: url_for(".party_list", list_key=kept.key),
        ),
        Column(_("Has entries"), lambda kept: kept.is_loaded(tx)),
    ]
    intro = _("Applicants are checked against these lists before they can be confirmed.")
    table = Table("lists", party_lists.editable(tx), columns)
    return list_page(tx, _("Eligibility lists"), table, intro=intro)


@pages.page("/office/lists/<list_key>", OFFICE)
def party_list(tx: Transaction, list_key: str) -> Reply:
    kept = party_lists.find(tx, list_key)
    table = Table(
        "parties",
        kept.entries(),
        [Column(_("EIC"), "eic"), Column(_("Name"), "name"), Column(_("In debt"), "in_debt")],
        empty=_("The list is empty. Load a file, or enter a company."),
        actions=lambda party: [
            Action(_("Remove"), url_for(".remove_party", list_key=list_key, eic=party.eic), True)
        ],
    )
    actions = [
        Action(_("Enter a company"), url_for(".enter_party", list_key=list_key), style="primary"),
        Action(_("Load a file"), url_for(".load_list", list_key=list_key)),
    ]
    return list_page(tx, translate(kept.title), table, actions=actions)


@pages.form("/office/lists/<list_key>/enter", OFFICE)
def enter_party(tx: Transaction, list_key: str) -> Reply:
    kept, back = party_lists.find(tx, list_key), url_for(".party_list", list_key=list_key)

    def act(party: party_lists.Party) -> Reply:
        kept.put(tx, party)
        return done(back, _("%(name)s is on the list.", name=party.name))

    intro = _("An entry with the same EIC is replaced.")
    form = Form(party_lists.Party)
    return form_page(tx, translate(kept.title), form, _("Save"), act, intro=intro, back=back)


@pages.form("/office/lists/<list_key>/load", OFFICE)
def load_list(tx: Transaction, list_key: str) -> Reply:
    kept, back = party_lists.find(tx, list_key), url_for(".party_list", list_key=list_key)

    def act(given: FileInput) -> Reply:
        return done(back, _("Entries loaded: %(count)s.", count=kept.load(tx, given.file)))

    intro = _(
        "A CSV file or spreadsheet with the column eic, and if you wish name and in_debt "
        "(yes or no). It replaces the whole list."
    )
    form = Form(FileInput)
    return form_page(tx, translate(kept.title), form, _("Load"), act, intro=intro, back=back)


@pages.action("/office/lists/<list_key>/<eic>/remove", OFFICE)
def remove_party(tx: Transaction, list_key: str, eic: str) -> Reply:
    party_lists.find(tx, list_key).remove(tx, eic)
    return done(url_for(".party_list", list_key=list_key), _("The entry is removed."))

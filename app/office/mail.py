"""The list of mail that has not arrived, for those who can ring its recipient."""

from collections.abc import Iterator

from flask import request, url_for
from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, _
from app.participants.models import Company, Person
from app.runtime import undelivered
from app.runtime.inputs import Input, Line, parse
from app.runtime.mail_models import MailTrouble
from app.runtime.transaction import Transaction
from app.runtime.undelivered import READ, Undelivered
from app.runtime.web.api import Api, Items, Output, Time
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import done, list_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table
from app.runtime.work import Task, TaskSource

PATH = "/office/undelivered-mail"

pages = Pages("undelivered_mail", PATH)
api = Api("undelivered_mail", "/undelivered-mail")


class MailAddress(Input):
    address: Line = Field(title=N_("E-mail address"))


class UndeliveredOut(Output):
    address: str
    company: str | None = Field(description="Of the person who has this address, if any has.")
    trouble: MailTrouble
    cause: str | None
    since: Time
    last_at: Time
    confidential: bool


def _companies(tx: Transaction, listed: list[Undelivered]) -> dict[str, str]:
    people = select(Person.email, Company.name).join(Company)
    known = col(Person.email).in_({each.address for each in listed})
    return dict(tx.rows(people.where(known, col(Person.removed_at).is_(None))))


def _tasks(tx: Transaction) -> Iterator[Task]:
    if listed := undelivered.visible(tx):
        addresses = len({each.address for each in listed})
        title = _("Addresses that mail does not reach: %(count)s", count=addresses)
        yield Task(title, PATH, min(each.since for each in listed))


@api.on("GET", "", READ)
def addresses(tx: Transaction) -> Items[UndeliveredOut]:
    """Addresses whose mail waits, is refused, has come back or was reported as spam."""
    companies = _companies(tx, listed := undelivered.visible(tx))
    return Items(items=[UndeliveredOut.of(it, company=companies.get(it.address)) for it in listed])


@api.on("POST", "/dismiss", READ)
def dismiss_address(tx: Transaction, body: MailAddress) -> None:
    """Take an address off the list, and give up the mail that its server has refused."""
    undelivered.dismiss(tx, body.address)


@pages.page("", READ)
def address_list(tx: Transaction) -> Reply:
    def actions(row: Undelivered) -> list[Action]:
        if row.trouble is MailTrouble.WAITING:
            return []
        return [Action(_("Dealt with"), url_for(".dismiss", address=row.address), post=True)]

    companies = _companies(tx, listed := undelivered.visible(tx))
    columns = [
        Column(_("To"), "address"),
        Column(_("Company"), lambda row: companies.get(row.address)),
        Column(_("Status"), "trouble"),
        Column(_("Cause"), "cause"),
        Column(_("Since"), "since"),
        Column(_("Latest"), "last_at"),
    ]
    intro = _(
        "Reach these people in another way: notices and letters also wait for them in the portal. "
        "Refused mail is tried again every hour, until you choose “Dealt with”."
    )
    table = Table("mail", listed, columns, empty=_("No mail has failed."), actions=actions)
    return list_page(tx, _("Undelivered mail"), table, intro=intro)


@pages.action("/dismiss", READ)
def dismiss(tx: Transaction) -> Reply:
    dismiss_address(tx, parse(MailAddress, request.args.to_dict()))
    return done(PATH, _("The address is off the list, until mail to it fails again."))


PARTS = (
    pages,
    api,
    TaskSource(READ, _tasks),
    MenuItem(Section.OFFICE, N_("Undelivered mail"), "undelivered_mail.address_list"),
)

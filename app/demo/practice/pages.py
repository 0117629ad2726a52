"""A member's page and API for joining a practice market and for its bank, and the staff's clock."""

from collections.abc import Iterator
from decimal import Decimal

from flask import request
from pydantic import Field

from app.core.exact import from_cents
from app.core.i18n import N_, _
from app.demo import clock_pages
from app.demo.members import DEPOSIT
from app.demo.practice import bank, joining
from app.exchange.collateral import deposits, holdings
from app.exchange.membership import members
from app.exchange.permissions import MANAGE
from app.participants.models import Company
from app.runtime.access import OFFICE, PARTICIPANT, Organisation
from app.runtime.inputs import Input, Line
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Output
from app.runtime.web.forms import Form
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.web.rendering import done, form_page, list_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action
from app.runtime.work import Task, TaskSource

PATH = "/practice"

pages = Pages("practice", PATH, Organisation.MEMO)
api = Api("practice", PATH, Organisation.MEMO)
clock_pages.add_to(pages, OFFICE)


class NewProgram(Input):
    name: Line = Field(title=N_("Name"), description=N_("The program that will use it."))


class StandingOrderIn(Input):
    kept: bool = Field(description="Whether the bank pays the company's debts as they fall due.")


class PracticeOut(Output):
    is_member: bool
    eic: str | None
    deposit_mkd: Decimal
    debts_mkd: Decimal
    standing_order: bool


@api.on("GET", "", PARTICIPANT)
def standing(tx: Transaction) -> PracticeOut:
    """Where the company stands with the practice market and its invented bank."""
    company_id = tx.actor.company
    return PracticeOut(
        is_member=members.lookup(tx, company_id) is not None,
        eic=tx.get(Company, company_id).eic,
        deposit_mkd=from_cents(holdings.cash(tx, company_id)),
        debts_mkd=from_cents(sum(debt.cents for debt in deposits.open_debts(tx, company_id))),
        standing_order=bank.has_standing_order(tx),
    )


@api.on("POST", "/join", MANAGE)
def join(tx: Transaction) -> PracticeOut:
    """Become a member with invented collateral. Repeat it for new traders and programs."""
    joining.join(tx)
    return standing(tx)


@api.on("PUT", "/standing-order", bank.ORDER)
def order(tx: Transaction, body: StandingOrderIn) -> PracticeOut:
    """Give the invented bank a standing order, or end it in order to miss a payment."""
    bank.keep_standing_order(tx, wanted=body.kept)
    return standing(tx)


@api.on("POST", "/payment", bank.ORDER)
def pay(tx: Transaction) -> PracticeOut:
    """Have the invented bank pay all the company's debts to MEMO now."""
    bank.pay_debts(tx)
    return standing(tx)


@api.on("POST", "/deposit", bank.ORDER)
def deposit(tx: Transaction) -> PracticeOut:
    """Have the invented bank fill the company's deposit up."""
    bank.lodge_collateral(tx)
    return standing(tx)


@pages.page("", PARTICIPANT)
def overview(tx: Transaction) -> Reply:
    own = standing(tx)
    return render(
        tx,
        "practice/overview.html",
        own=own,
        may_manage=tx.actor.may(MANAGE),
        may_order=tx.actor.may(bank.ORDER),
        is_full=own.deposit_mkd >= DEPOSIT,
    )


@pages.action("/join", MANAGE)
def join_by_page(tx: Transaction) -> Reply:
    joining.join(tx)
    return done(PATH, _("Your traders and programs are admitted."))


@pages.action("/standing-order", bank.ORDER)
def order_by_page(tx: Transaction) -> Reply:
    bank.keep_standing_order(tx, wanted=request.args.get("kept") == "yes")
    return done(PATH, _("The invented bank has your order."))


@pages.action("/payment", bank.ORDER)
def pay_by_page(tx: Transaction) -> Reply:
    bank.pay_debts(tx)
    return done(PATH, _("The invented bank has paid."))


@pages.action("/deposit", bank.ORDER)
def deposit_by_page(tx: Transaction) -> Reply:
    bank.lodge_collateral(tx)
    return done(PATH, _("The invented bank has paid."))


@pages.form("/program", MANAGE)
def add_program(tx: Transaction) -> Reply:
    def act(wanted: NewProgram) -> Reply:
        credential, secret = joining.add_program(tx, wanted.name)
        facts = [
            (_("Client id"), credential.id),
            (_("Client secret"), secret),
            (_("Token address"), f"{tx.config.url}/oauth/token"),
        ]
        intro = _("Copy the secret now. It is not shown again.")
        return list_page(
            tx, wanted.name, intro=intro, facts=facts, actions=[Action(_("Done"), PATH)]
        )

    return form_page(tx, _("Connect a program"), Form(NewProgram), _("Create"), act, back=PATH)


def _tasks(tx: Transaction) -> Iterator[Task]:
    if members.lookup(tx, tx.actor.company) is None:
        yield Task(_("Join the practice market"), PATH)


PARTS = (
    pages,
    api,
    clock_pages.api,
    TaskSource(MANAGE, _tasks),
    MenuItem(Section.START, N_("Practice market"), "practice.overview"),
    MenuItem(Section.START, N_("Clock"), "practice.set_clock"),
)

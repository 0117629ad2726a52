"""The e-mail with which a member asks MEMO to act in its name, in either segment (OPS 17)."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from pydantic import Field
from sqlmodel import select

from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Refusal
from app.exchange import notifying
from app.exchange.collateral import formula, limits
from app.exchange.collateral.holdings import PATH
from app.exchange.membership.models import Member, Portfolio
from app.exchange.permissions import OPERATE
from app.participants.event_kinds import About, EventKind
from app.runtime import arrivals, files
from app.runtime.files import Download, Upload
from app.runtime.inputs import Input, Instant
from app.runtime.transaction import Transaction

RULE = "OPS 17/on-behalf"


class Mail(Input):
    portfolio_id: UUID = Field(title=N_("Member and portfolio"))
    requested_at: Instant = Field(
        title=N_("The member's e-mail arrived"),
        description=N_("To the minute. By it, a form that is entered twice counts once."),
    )
    file: Upload | None = Field(
        default=None, title=N_("Its order form"), description=N_("XLS, XLSX, ODS or CSV.")
    )
    withdraw: bool = Field(default=False, title=N_("It asks to withdraw the portfolio's orders"))


def check(tx: Transaction, mail: Mail, *, has_typed_orders: bool = False) -> None:
    tx.actor.require(OPERATE)
    if [mail.withdraw, bool(mail.file), has_typed_orders].count(True) != 1:
        raise Refusal(_("Either give the order form, or withdraw."), rule=RULE, field="file")
    if mail.requested_at > tx.now:
        raise Refusal(_("That time is still to come."), rule=RULE, field="requested_at")
    admitted = select(Member.admitted_at).join(Portfolio).where(Portfolio.id == mail.portfolio_id)
    arrivals.require_possible(tx, mail.requested_at, since=tx.first(admitted), field="requested_at")


def keep_form(tx: Transaction, mail: Mail) -> dict[str, str]:
    """Store the e-mail's order form, if it has one, and return its `file_key` and `file_name`."""
    if not mail.file:
        return {}
    form = Download(mail.file.read(tx), mail.file.name, "application/octet-stream")
    return {"file_key": files.store(tx, "order-forms", form).key, "file_name": form.name}


def answer(
    tx: Transaction, mail: Mail, portfolio: Portfolio, link: str, about: About, subject: Text
) -> None:
    text = Text(
        "Portfolio %(name)s, your e-mail of %(time)s. Please check the result.",
        name=portfolio.name,
        time=show_time(mail.requested_at),
    )
    notifying.tell(tx, portfolio.company_id, link, about, subject, text, portfolio_id=portfolio.id)


@contextmanager
def telling_if_uncovered(tx: Transaction, mail: Mail, portfolio: Portfolio) -> Iterator[None]:
    """Tell the member of a form that its limit refuses, so that nobody can try forms unseen."""
    try:
        yield
    except Refusal as refusal:
        if any(each.rule in (limits.ORDER_RULE, formula.RULE) for each in refusal.problems):
            tx.rollback()
            why = Text(
                "Portfolio %(name)s, your e-mail of %(time)s. Your trading limit does not cover "
                "them, so nothing has changed. If you sent no such e-mail, tell MEMO.",
                name=portfolio.name,
                time=show_time(mail.requested_at),
            )
            subject = Text("MEMO could not enter the orders of your e-mail")
            notifying.tell(
                tx,
                portfolio.company_id,
                PATH,
                EventKind.EXCHANGE_MAIL_REFUSED.of(portfolio.id),
                subject,
                why,
                portfolio_id=portfolio.id,
            )
            tx.commit()
        raise

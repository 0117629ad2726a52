from datetime import datetime

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.runtime.schema import choice


class MailTrouble(Labelled):
    WAITING = "waiting", N_("Not sent yet"), "wait"
    REFUSED = "refused", N_("Refused by the mail server"), "bad"
    BOUNCED = "bounced", N_("Came back"), "bad"
    SPAM = "spam", N_("Reported as spam"), "bad"


class ReturnedMail(SQLModel, table=True):
    """An address from which SES has had a bounce or complaint, until staff dismiss it."""

    __tablename__ = "returned_mail"

    address: str = Field(primary_key=True)
    reader: str = Field(primary_key=True)  # a role, or `mailers.NO_READER`
    trouble: MailTrouble = choice(MailTrouble, primary_key=True)
    cause: str | None  # codes only, since a server's own words may quote the mail
    since: datetime
    last_at: datetime

"""Market notices (MKT 6): on the public board, and by mail to the members."""

from datetime import datetime
from typing import NamedTuple, Self

from pydantic import Field, model_validator
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.exchange.market.models import MarketNotice, NoticeKind
from app.exchange.membership.models import Seat, SeatStatus
from app.exchange.permissions import OPERATE
from app.participants import notices
from app.participants.event_kinds import About, EventKind
from app.participants.models import Notice
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Instant, Line, Paragraphs
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

PATH = "/exchange/notices"


class NewNotice(Input):
    kind: NoticeKind = Field(default=NoticeKind.GENERAL, title=N_("Kind"))
    subject: Line = Field(title=N_("Subject"))
    text: Paragraphs = Field(title=N_("Text"))
    starts_at: Instant | None = Field(
        default=None, title=N_("From"), description=N_("For an upgrade or an outage.")
    )
    ends_at: Instant | None = Field(default=None, title=N_("Expected to last until"))

    @model_validator(mode="after")
    def _has_its_times(self) -> Self:
        timed = self.kind in (NoticeKind.MAINTENANCE, NoticeKind.OUTAGE)
        if (timed or self.starts_at or self.ends_at) and not (self.starts_at and self.ends_at):
            raise ValueError(_("Say when it starts and how long it should last."))
        if self.starts_at and self.ends_at and self.ends_at <= self.starts_at:
            raise ValueError(_("It must end after it starts."))
        return self


def publish(
    tx: Transaction,
    about: About,
    subject: Text | str,
    *paragraphs: Text | str,
    link: str = PATH,
    kind: NoticeKind = NoticeKind.GENERAL,
    starts_at: datetime | None = None,
    ends_at: datetime | None = None,
) -> None:
    members = select(Seat.company_id).where(Seat.status != SeatStatus.ENDED).distinct()
    message = notices.Message(Organisation.MEMO, about, subject, paragraphs, link)
    notice = notices.publish(tx, message, companies=tx.all(members))
    tx.add(MarketNotice(notice_id=notice.id, kind=kind, starts_at=starts_at, ends_at=ends_at))


def announce(tx: Transaction, notice: NewNotice) -> None:
    tx.actor.require(OPERATE)
    paragraphs: list[Text | str] = [notice.text]
    if notice.starts_at and notice.ends_at:
        paragraphs.append(
            Text(
                "It starts on %(start)s and should last until %(end)s.",
                start=show_time(notice.starts_at),
                end=show_time(notice.ends_at),
            )
        )
    times = notice.model_dump(include={"starts_at", "ends_at"})
    publish(
        tx,
        EventKind.EXCHANGE_ANNOUNCEMENT.of(tx.today),
        notice.subject,
        *paragraphs,
        kind=notice.kind,
        **times,
    )


class Published(NamedTuple):
    notice: Notice
    details: MarketNotice


def listing() -> Listing[Published]:
    searched = [col(Notice.subject), col(Notice.body)]
    query = select(Notice, MarketNotice).join(MarketNotice)
    return Listing(query, [col(Notice.id)], True, searched, item=Published)

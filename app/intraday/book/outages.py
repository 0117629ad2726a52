"""Orders do not outlive an outage of the portal, since nobody could cancel them (OPS 17)."""

from collections import Counter
from collections.abc import Iterable
from itertools import starmap

from app.core.i18n import Text
from app.core.market_time import show_time
from app.exchange import notifying
from app.exchange.market import announcing
from app.exchange.market.models import NoticeKind
from app.intraday.book.journal import Journal
from app.intraday.sessions import timetable
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


def announce(tx: Transaction, journals: Iterable[Journal]) -> None:
    """Tell the market that an outage has cancelled orders, and each member how many of its own."""
    for journal in journals:
        day, since = journal.session.day, journal.before.down_since
        if not (since and journal.lost_in_outage):
            continue
        subject = Text("Intraday orders for %(day)s are cancelled after an outage", day=day)
        cause = Text(
            "The portal could not be reached after %(time)s. All orders that were open then are "
            "cancelled, and none has traded since. Trading goes on: enter your orders again.",
            time=show_time(since),
        )
        count = journal.lost_in_outage.total()
        archive.record(tx, Organisation.MEMO, "intraday.outage", day, since=since, orders=count)
        announcing.publish(
            tx,
            EventKind.INTRADAY_OUTAGE.of(day),
            subject,
            cause,
            link=timetable.PATH,
            kind=NoticeKind.MEASURE,
        )
        link = f"{timetable.PATH}/orders?day={day}&status=stopped"
        lost = journal.lost_in_outage
        apart = notifying.addressing(tx, {company_id for company_id, _portfolio_id in lost})
        for (company_id, portfolio_id), own in Counter(starmap(apart, lost.elements())).items():
            yours = Text("Your intraday orders cancelled after an outage: %(count)s", count=own)
            notifying.tell(
                tx,
                company_id,
                link,
                EventKind.INTRADAY_ORDERS_LOST.of(day),
                yours,
                cause,
                portfolio_id=portfolio_id,
            )

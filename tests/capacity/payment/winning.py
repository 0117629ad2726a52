"""Auctions with winners who then have to pay."""

from datetime import date

from app.capacity.models import Auction
from app.capacity.registration import eligibility
from app.core.market_time import month_end
from tests.capacity.market import announce, bid
from tests.support.clients import upload

CALENDAR = """product,period,offer_published,bid_day,results,invoice,due
monthly,2027-03,2027-02-04,2027-02-09,2027-02-09,2027-02-11,2027-02-19
monthly,2027-04,2027-03-04,2027-03-09,2027-03-09,2027-03-11,2027-03-19
monthly,2027-05,2027-04-05,2027-04-09,2027-04-09,2027-04-12,2027-04-20
"""


def load_calendar(portal, text=CALENDAR):
    portal.office.api.post("/capacity/calendar", {"file": upload(text)})


def monthly(portal, month, bid_day, offered_mw=10, **more):
    first = date.fromisoformat(f"{month}-01")
    return announce(
        portal,
        offered_mw=offered_mw,
        start=str(first),
        end=str(month_end(first)),
        opens=f"{bid_day} 09:00",
        closes=f"{bid_day} 13:00",
        **more,
    )


def win(portal, user, auction, mw=20, price="2.5"):
    """Alone, and by default for more than is offered, so that there is a price."""
    shown = portal.api.get(auction)
    portal.move_to(shown["opens_at"])
    bid(user, auction, (mw, price))
    portal.move_to(shown["closes_at"])
    return auction


def states(user):
    return [each["state"] for each in user.api.get("/capacity/promises")["items"]]


def barred(portal, user, auction):
    """The rule that keeps the company out, if any."""
    with portal.tx() as tx:
        problem = eligibility.bar(tx, tx.get(Auction, auction.rpartition("/")[2]), user.company_id)
    return problem and problem.rule


def subjects(portal, name="alpha"):
    return [mail.subject for mail in portal.mail(f"invoices@{name}.example")]

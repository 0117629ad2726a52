from decimal import Decimal

import pytest

from app.formats.entsoe.publications import read_publication
from tests.capacity.market import CLOSES, agree_ntc, announce, bid
from tests.capacity.reports.documents.messages import MK, RS
from tests.formats.entsoe.schemas import valid
from tests.support.databases import on_sqlite

pytestmark = pytest.mark.rule("RS 6.3/transparency")


def folder(portal, auction):
    """The latest version of each of the auction's files in storage, by topic."""
    items = portal.office.api.get(f"/outgoing-documents?search={auction.rpartition('/')[2]}")
    return {
        item["name"].rpartition("-")[2].removesuffix(".xml"): portal.runtime.storage.get(
            item["key"]
        )
        for item in reversed(items["items"])
    }


def figures(content):
    valid(content)
    return {
        series.business: [(b.quantity, b.price) for p in series.periods for b in p.blocks]
        for series in read_publication(content).series
    }


def test_the_offer_goes_out_at_once_and_the_result_after_clearing(portal, auction, alpha):
    bid(alpha, auction, (20, "3"), (10, "2.1"))
    portal.move_to("2027-02-09 12:59")
    assert set(folder(portal, auction)) == {"offer", "allocated"}
    portal.api.get(f"{auction}/publications/result", expect=404)

    portal.move_to(CLOSES)

    sent = folder(portal, auction)
    assert figures(sent["offer"]) == {"A31": [(25, None)]}
    assert figures(sent["result"]) == {
        "A43": [(30, None)],
        "B05": [(25, Decimal("2.1"))],
        "B07": [(None, Decimal("52.5"))],
    }
    revenue = read_publication(sent["result"]).series[2]
    assert (revenue.out_area, revenue.in_area) == (MK, RS)
    assert sum(hour.price for hour in revenue.periods[0].every_step()) == Decimal("52.5") * 743
    assert figures(portal.api.get(f"{auction}/publications/result")) == figures(sent["result"])


@on_sqlite
def test_a_price_of_zero_is_published_and_counts_as_allocated_later(portal, auction, alpha):
    bid(alpha, auction, (20, "3"))
    portal.move_to(CLOSES)
    later = announce(portal, opens="2027-02-10 09:00", closes="2027-02-10 13:00")
    portal.move_to("2027-02-09 13:01")

    assert b"<price.amount>0.00<" in folder(portal, auction)["result"]
    assert figures(folder(portal, auction)["allocated"]) == {"A29": [(0, None)]}
    assert figures(folder(portal, later)["allocated"]) == {"A29": [(20, None)]}


@on_sqlite
def test_a_daily_offer_goes_out_once_it_is_final(portal):
    day = {"first": "2027-01-12", "last": "2027-01-12"}
    agree_ntc(portal, 100, **day)
    gate = {"opens": "2027-01-11 11:00", "closes": "2027-01-11 12:00"}
    daily = announce(
        portal, offered_mw=None, horizon="daily", start=day["first"], end=day["last"], **gate
    )
    portal.move_to("2027-01-11 10:59")
    assert folder(portal, daily) == {}
    agree_ntc(portal, 80, **day)

    portal.move_to(gate["opens"])

    assert figures(folder(portal, daily)["offer"]) == {"A31": [(80, None)]}


@on_sqlite
def test_a_cancelled_offer_is_withdrawn_by_a_second_version(portal, auction):
    portal.office.api.post(f"{auction}/cancel", {"reason": "The line is out."})
    portal.move_to("2027-02-09 09:01")
    root = valid(folder(portal, auction)["offer"])
    assert (root.findtext("revisionNumber"), root.findtext("docStatus/value")) == ("2", "A09")

"""Where a curtailment meets an auction."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event
from unittest.mock import patch

import pytest

from app.capacity.auctions import aftermath
from app.capacity.auctions.closing import CLEAR
from app.runtime import jobs
from tests.capacity.market import agree_ntc, announce, bid_by_period, daily
from tests.capacity.rights.market import curtail, held, offered_mw, wait_until
from tests.support.databases import on_postgresql

DAY = "2027-03-10"
GATE = "2027-03-08 13:00"


def test_the_list_of_auctions_shows_what_a_curtailment_leaves(portal):
    announce(portal, offered_mw=73)
    curtail(portal, f"{DAY} 00:00", f"{DAY} 01:00", 41)
    for path in ("/", "/capacity/auctions"):
        words = portal.pages.get(path).text.split()
        assert ("41" in words, "73" in words) == (True, False)


@pytest.mark.rule("BG 4/half")
def test_what_remains_on_the_bulgarian_border_is_not_halved_again(portal):
    agree_ntc(portal, 100, "MK-BG")
    for hour, remaining_mw in enumerate((30, 0, 70)):
        curtail(portal, f"{DAY} 0{hour}:00", f"{DAY} 0{hour + 1}:00", remaining_mw, "MK-BG")
    assert offered_mw(portal, "MK-BG", "weekly", DAY)[:4] == [30, 0, 50, 50]


@pytest.fixture
def at_the_gate(portal, alpha):
    auction = daily(portal, offered_mw=30, opens="2027-03-08 09:00", closes=GATE)
    wait_until(portal, "2027-03-08 09:00")
    bid_by_period(alpha, auction, (1, 20, "1.0"))
    wait_until(portal, "2027-03-08 12:59")
    portal.set_time(GATE)
    return auction.rpartition("/")[2]


def test_a_curtailment_between_a_result_and_its_promises_cuts_them(portal, alpha, at_the_gate):
    with portal.tx() as tx:
        CLEAR.run(tx, at_the_gate)
    curtail(portal, f"{DAY} 00:00", f"{DAY} 01:00", 5)
    wait_until(portal)
    assert held(alpha, DAY)[0] == 5


@on_postgresql
def test_a_curtailment_waits_for_a_clearing_that_has_read_the_offer(portal, alpha, at_the_gate):
    clearing, curtailed, follow = Event(), Event(), aftermath.of_clearing
    portal.office.api.get("/clock")

    def slowly(tx, auction):
        clearing.set()
        curtailed.wait(1)
        follow(tx, auction)

    with patch.object(aftermath, "of_clearing", slowly), ThreadPoolExecutor(1) as pool:
        scheduler = pool.submit(jobs.run_due, portal.runtime)
        assert clearing.wait(30)
        curtail(portal, f"{DAY} 00:00", f"{DAY} 01:00", 5)
        curtailed.set()
        scheduler.result()
    assert held(alpha, DAY)[0] == 5

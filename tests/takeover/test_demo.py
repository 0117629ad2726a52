"""The demo's market moves to an empty portal, and both go on side by side."""

import html
import re
from collections import Counter
from datetime import date
from urllib.parse import urlsplit

import pytest
from sqlmodel import col, delete, select

from app import features
from app.balancing.registration import providers
from app.billing import debts
from app.billing.models import Invoice, MiddleRate
from app.capacity.auctions import announcing, finding
from app.capacity.models import Auction, CalendarEntry, Horizon
from app.capacity.offers import calculation
from app.capacity.offers.models import Agreement
from app.capacity.rights import holdings
from app.core.market_time import DAY, at
from app.demo import cast
from app.exchange.collateral import limits
from app.exchange.settlement.models import Netting
from app.participants.models import Company, ListedParty
from app.runtime.access import KEPT_APART, ROLES, Organisation, Role
from app.runtime.jobs import Job
from app.runtime.models import ScheduledJob, SettingVersion
from app.takeover import blanks
from tests.capacity.rights.market import iso
from tests.dayahead.market import buy, prices, sell, send
from tests.support.databases import on_sqlite
from tests.takeover.exporting import export
from tests.takeover.files import Files, take_over, with_program

pytestmark = on_sqlite

FIRMS = cast.OWN, cast.RIVALS[1], cast.RIVALS[2]
FIRST, LAST = date(2027, 3, 1), date(2027, 5, 31)


def without_invented_traders(demo):
    real = demo.reconfigured(all_parts=features.PARTS)
    with real.tx() as tx:
        kinds = [job.kind for job in tx.runtime.parts(Job)]
        tx.session.exec(delete(ScheduledJob).where(col(ScheduledJob.kind).not_in(kinds)))
    return real


def set_up_alike(old, new):
    """What the work list has an operator enter."""
    with old.tx() as source, new.tx() as tx:
        for table in (SettingVersion, MiddleRate, Agreement, CalendarEntry, ListedParty):
            found = source.all(select(table))
            tx.insert(table, [row.model_dump(exclude={"id"}) for row in found])


def standing(portal):
    with portal.tx() as tx:
        eics = dict(tx.rows(select(Company.id, Company.eic)))
        ids = {eic: key for key, eic in eics.items()}
        directions = "MK-RS", "RS-MK", "MK-BG", "BG-MK"
        span = at(FIRST), at(LAST + DAY)
        return {
            "open": {
                (debt.invoice.books, debt.invoice.number): (
                    eics[debt.invoice.company_id],
                    debt.cents,
                )
                for debt in debts.unsettled(tx)
            },
            "collateral": [limits.limit_of(tx, ids[f.eic]).collateral_cents for f in cast.TRADERS],
            "held": {
                (each.lot.cai, eics[each.company_id], each.day): each.mw
                for direction in directions
                for each in holdings.of_everyone(tx, direction, FIRST, LAST)
                if any(each.mw)
            },
            "free": [
                calculation.tightest(found, at(day), at(day + DAY)).offer_mw
                for direction in directions
                for found in [calculation.stretches(tx, direction, Horizon.MONTHLY, *span)]
                for day in (FIRST + n * DAY for n in range((LAST - FIRST).days))
            ],
            "units": providers.unit_names(tx),
            "prices": prices(portal, "2027-02-16"),
        }


def next_day(portal):
    """A capacity auction, the day-ahead auction, and its settlement."""
    users = [portal.user(firm.email) for firm in FIRMS]
    may = {
        "direction": "MK-RS",
        "horizon": "monthly",
        "periods": [{"start": "2027-05-01", "end": "2027-05-31"}],
    }
    gate = {"opens_at": iso("2027-02-18 00:30"), "closes_at": iso("2027-02-18 10:00")}
    auction = portal.office.api.post("/capacity/auctions", may | gate)
    path = f"/capacity/auctions/{auction['id']}"
    curves = buy(30, 140), sell(20, 80), sell(25, 110)
    for place, (user, curve) in enumerate(zip(users, curves, strict=True), 1):
        user.api.put(f"{path}/bids", {"bids": [{"mw": 20, "price": place}]})
        send(user, dict.fromkeys(range(1, 25), curve), "2027-02-19", with_program(user))
    portal.move_to("2027-02-18 13:30")
    with portal.tx() as tx:
        query = select(Company.eic, Netting.total_cents, Netting.due_at)
        query = query.join(Company, Company.id == Netting.company_id)
        nettings = sorted(tx.rows(query.where(Netting.day == tx.today)))
        failed = tx.all(select(ScheduledJob.kind).where(ScheduledJob.attempts > 0))
        numbers = tx.all(select(Invoice.number).filter_by(books="memo", issued_on=tx.today))
    return {
        "capacity": portal.api.get(f"{path}/result")["periods"],
        "prices": prices(portal, "2027-02-19"),
        "nettings": nettings,
        "first number": min(numbers),
        "failed": failed,
    }


def broken_links(user, visits):
    """Follow the links from the home page, to one page of each kind."""
    adapter = user.pages.http.application.url_map.bind("localhost")
    waiting, seen = ["/"], {"/"}
    while waiting:
        url = waiting.pop(0)
        visits[kind := adapter.match(urlsplit(url).path)[0]] += 1
        if visits[kind] > 1 and url != "/":
            continue
        response = user.pages.http.get(url, follow_redirects=True)
        if response.status_code != 200:
            yield url
        elif response.mimetype == "text/html":
            links = map(html.unescape, re.findall(r'<a [^>]*href="(/[^"#]*)', response.text))
            waiting += (fresh := sorted(set(links) - seen))
            seen.update(fresh)


def test_the_demos_market_goes_on_in_an_empty_portal_with_the_same_figures(demo, portal):
    old = without_invented_traders(demo)
    old.move_to("2027-02-18 00:30")  # its last trades are settled
    with old.tx() as tx:  # what is still on offer is announced anew after a takeover
        for auction_id in tx.all(select(Auction.id).where(finding.undecided())):
            announcing.cancel(tx, auction_id, "The market moves.")
    portal.set_time("2027-02-18 00:30")
    set_up_alike(old, portal)
    with old.tx() as tx:
        files = blanks.written(export(tx))

    take_over(portal, files)

    before = standing(old)
    assert all(before.values())
    assert standing(portal) == before
    expected = next_day(old)
    assert len(expected["nettings"]) == 3 and expected["prices"][1] == ("110.00", "30.0")
    (sold,) = expected["capacity"]
    assert (sold["requested_mw"], sold["allocated_mw"], sold["price"]) == (60, 54, "1.0")
    assert next_day(portal) == expected
    for body, role in (
        (Organisation.MEPSO, Role.OFFICE_FINANCE),
        (Organisation.MEMO, Role.CLEARING_DESK),
    ):
        assert portal.staff(body, role).api.get("/books/check") == {"faults": []}


def test_the_example_imports_into_the_demo(demo):
    assert take_over(demo, Files.example(demo)).new_rows


@pytest.mark.thorough
def test_every_page_can_show_what_was_taken_over(portal, files):
    take_over(portal, files)
    staff = [
        portal.staff(body, *set(ROLES[body]) - KEPT_APART)
        for body in (Organisation.MEPSO, Organisation.MEMO)
    ]

    visits = Counter()
    for user in (portal.user("desk@bistra.example"), *staff):
        assert list(broken_links(user, visits)) == []
    assert len(visits) > 100

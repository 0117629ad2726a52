"""Capacity auctions for tests to work with."""

from datetime import date

from app.capacity import borders
from app.capacity.models import Horizon
from app.capacity.offers import agreements, calculation, revising
from app.capacity.registration.models import YearlyContract
from app.core.market_time import DAY, at
from app.demo.borders.auctions import make_room, set_daily_auctions
from app.demo.cast import invented_eic
from app.formats.dates import parse_instant
from app.participants.applications.models import Application, Status
from tests.participants.forms import answers

OPENS, CLOSES = "2027-02-09 09:00", "2027-02-09 13:00"


def trader(portal, name="Alpha", year=2027, arrived="2026-11-02 10:00", country="MK"):
    """Someone of a company that is registered for the Serbian border."""
    user = portal.company(
        name,
        eic=invented_eic(name),
        country=country,
        address="1 Main Street\nSkopje",
        vat_number=f"{country}4030000000000",
        invoice_address="PO Box 1\nSkopje",
        invoice_email=f"invoices@{name.lower()}.example",
    )
    with portal.tx() as tx:
        tx.add(
            Application(
                company_id=user.company_id,
                procedure="rs",
                year=year,
                status=Status.CONFIRMED,
                answers=answers(name),
                started_at=parse_instant(arrived),
                received_at=parse_instant(arrived),
            )
        )
    return user


def bulgarian_answers(name="Alpha", licence_until="2030-12-31"):
    person = [{"name": "Ana", "telephone": "+389 2 000 000", "email": "ana@alpha.example"}]
    return {
        "company": answers(name)["company"],
        "bg-particulars": {
            "director": "Ana",
            "licence_activity": "trade",
            "licence_number": "EE-1",
            "licence_until": licence_until,
            "auctions": person,
            "schedules": person,
            "schedule_email": "schedules@alpha.example",
        },
        "bg-declarations": {"accepts_rules": True, "truthful": True},
    }


def for_bulgaria(portal, user, year=2027, arrived="2026-11-02 10:00", contract=True, **licence):
    """Register a trader for the Bulgarian border too, with its yearly contract signed."""
    at = parse_instant(arrived)
    with portal.tx() as tx:
        tx.add(
            Application(
                company_id=user.company_id,
                procedure="bg",
                year=year,
                status=Status.CONFIRMED,
                answers=bulgarian_answers(**licence),
                started_at=at,
                received_at=at,
            )
        )
        if contract:
            times = {"scan_received_at": at, "originals_received_at": at}
            tx.add(YearlyContract(company_id=user.company_id, year=year, **times))
    return user


def agree_ntc(portal, mw, direction="MK-RS", first="2027-03-01", last="2027-03-31", **more):
    values = {"ttc_mw": mw + 100, "trm_mw": 100, "neighbour_ntc_mw": mw} | more
    with portal.tx() as tx:
        revising.agree(
            tx,
            agreements.NewAgreement(direction=direction, first_day=first, last_day=last, **values),
        )


def announcement(
    offered_mw=25, start="2027-03-01", end="2027-03-31", opens=OPENS, closes=CLOSES, **more
):
    return {
        "direction": "MK-RS",
        "horizon": "monthly",
        "periods": [{"start": start, "end": end, "offered_mw": offered_mw}],
        "opens_at": opens and parse_instant(opens).isoformat(),
        "closes_at": closes and parse_instant(closes).isoformat(),
    } | more


def with_ntc(portal, body):
    """Record just the NTC that an announcement's typed MW need, and give the announcement back.

    If the test has agreed no NTC of its own, a band's NTC starts no nightly auctions.
    """
    direction, horizon = body["direction"], Horizon(body["horizon"])
    with portal.tx() as tx:
        for period in body["periods"]:
            if (mw := period.get("offered_mw")) is None:
                continue
            first, last = date.fromisoformat(period["start"]), date.fromisoformat(period["end"])
            border = borders.border_of(tx, direction)
            agreed = [agreements.covering(tx, d, date.min, date.max) for d in border.directions]
            if border.daily and not horizon.is_hourly and not any(agreed):
                set_daily_auctions(tx, border.code, held=False)
            if body.get("add_unsold"):
                mw += calculation.unsold_yearly_mw(tx, direction, at(first), at(last + DAY))
            make_room(tx, direction, horizon, first, last, mw)
    return body


def announce(portal, **changes):
    """The auction's path, below both the API and the pages."""
    body = with_ntc(portal, announcement(**changes))
    created = portal.office.api.post("/capacity/auctions", body, expect=201)
    return f"/capacity/auctions/{created['id']}"


def bid(user, auction, *bids, expect=200, **more):
    body = {"bids": [{"mw": mw, "price": price} for mw, price in bids]} | more
    return user.api.put(f"{auction}/bids", body, expect=expect)


def standing(user, auction):
    return [(each["mw"], each["price"]) for each in user.api.get(f"{auction}/bids")["bids"]]


def won(user, auction):
    return [each["allocated_mw"] for each in user.api.get(f"{auction}/bids")["bids"]]


def offered(portal, auction):
    return [period["offered_mw"] for period in portal.api.get(auction)["periods"]]


def daily(portal, day="2027-03-10", offered_mw=None, horizon="daily", **more):
    """An hourly auction at its usual times."""
    times = {"opens": None, "closes": None} | more
    return announce(portal, horizon=horizon, start=day, end=day, offered_mw=offered_mw, **times)


def bid_by_period(user, auction, *bids, expect=200):
    body = {"bids": [{"period": period, "mw": mw, "price": price} for period, mw, price in bids]}
    return user.api.put(f"{auction}/bids", body, expect=expect)


def first_error(refusal, *names):
    return tuple(refusal["errors"][0].get(name) for name in names)

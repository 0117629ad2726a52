import pytest

from app.balancing.registration.providers import PROCEDURE, UNITS, Declarations
from app.demo.applications import company_facts
from app.demo.cast import Firm
from tests.balancing.market import CAPACITY, SCAN, bid, problems, row, units_of, winter
from tests.support.databases import on_sqlite

pytestmark = on_sqlite


def hand_in(market, user, name, units):
    path = f"/applications/{user.api.post('/applications', {'procedure': 'balancing'})['id']}"
    sections = {
        "company": company_facts(Firm(name, name, "MK", "Veles", "A")),
        UNITS.key: units,
        "balancing-declarations": dict.fromkeys(Declarations.model_fields, True),
    }
    for key, values in sections.items():
        user.api.put(f"{path}/sections/{key}", {"answers": values})
    for required in PROCEDURE.documents:
        enclosure = {"file": SCAN, "issued_on": "2027-01-04", "language": "en"}
        user.api.post(f"{path}/enclosures/{required.kind}", enclosure)
    user.api.post(f"{path}/submit")
    paper = {
        "received_at": winter("2027-01-11 10:00"),
        "channel": "hand",
        "signed_on": "2027-01-11",
        "copies": 1,
    }
    for each in market.office.api.post(f"{path}/paper", paper)["enclosures"]:
        market.office.api.post(f"{path}/enclosures/{each['kind']}/accept/{each['document_id']}")
    return path


@pytest.mark.rule("FRR 8/register")
def test_a_provider_bids_once_registered_and_within_its_confirmed_units(market):
    user = market.portal.company("Gamma")
    market.announce()
    path = hand_in(market, user, "gamma", units_of("Gamma", One=(10, 0)))
    assert (
        problems(bid(user, CAPACITY, row("1", "up", 1, "1"), expect=403))[0][1] == "FRR 8/register"
    )
    market.portal.office.api.post(f"{path}/confirm", expect=404)  # not the auction office's

    market.office.api.post(f"{path}/confirm")

    bid(user, CAPACITY, row("1", "up", 10, "1"))
    bid(user, CAPACITY, row("1", "down", 1, "1"), expect=422)
    user.api.put(f"{path}/amendment", {"answers": units_of("Gamma", One=(10, 0), Two=(5, 5))})
    user.api.post(f"{path}/amendment/scan", {"file": SCAN})
    bid(user, CAPACITY, row("1", "up", 15, "1"), expect=422)
    market.office.api.post(f"{path}/amendment/confirm")
    bid(user, CAPACITY, row("1", "up", 15, "1"))


def test_no_unit_is_registered_to_two_providers(market):
    taken = units_of("Alpha", Dam=(30, 10))
    assert market.alpha
    path = hand_in(market, market.portal.company("Gamma"), "gamma", taken)
    assert (
        "another provider" in problems(market.office.api.post(f"{path}/confirm", expect=409))[0][0]
    )

    path = hand_in(
        market, delta := market.portal.company("Delta"), "delta", units_of("Delta", One=(1, 1))
    )
    market.office.api.post(f"{path}/confirm")
    delta.api.put(f"{path}/amendment", {"answers": taken})
    delta.api.post(f"{path}/amendment/scan", {"file": SCAN})
    market.office.api.post(f"{path}/amendment/confirm", expect=409)


@pytest.mark.rule("FRR 4/specification")
def test_the_terms_and_the_register_are_public_but_not_the_units(market):
    assert market.alpha
    page = market.portal.pages.get("/balancing/specification")
    for shown in (
        "ReserveBid_MarketDocument 7.2",
        "The gate closes, the day before 16:00",
        "Alpha",
    ):
        assert shown in page
    assert market.portal.api.get("/balancing/providers")["items"][0]["units"] is None

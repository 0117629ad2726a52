"""A unit is known by its EIC, whatever becomes of its name; and who may lift its absence."""

import pytest
from sqlmodel import select

from app.balancing.registration.providers import UNITS
from app.participants.applications.models import Application
from tests.balancing.market import CAPACITY, DAM, DAY, ENERGY, bid, problems, row, units_of
from tests.support.databases import on_sqlite

pytestmark = on_sqlite

NOON = f"{DAY} 12:00", f"{DAY} 14:00"


def amend(market, *names):
    """Alpha's Dam and Weir get these names. One without a name leaves the register."""
    answers = units_of("Alpha", Dam=(30, 10), Weir=(20, 10))
    named = zip(answers["units"], names, strict=True)
    answers["units"] = [unit | {"name": name} for unit, name in named if name]
    with market.portal.tx() as tx:
        entry = tx.first(select(Application).filter_by(company_id=market.alpha.company_id))
        entry.amended = {UNITS.key: answers}


def available_at_noon(market):
    return market.plan(90, hour="12:00")[1]["called_mw"]


@pytest.mark.rule("FRR 11/outage")
def test_an_outage_under_a_new_name_skips_the_bids_and_costs_the_capacity_of_that_unit(market):
    market.announce(row("13", "up", 45, days="1"))
    bid(market.alpha, CAPACITY, row("all", "up", 45, "3"))
    market.award()
    market.list_day()
    amend(market, "Weir", "Dam")

    assert market.absent(market.alpha, "Weir", *NOON)["unit_eic"] == DAM

    assert available_at_noon(market) == 60  # without the 30 MW of what was Dam
    market.portal.set_time(f"{DAY} 13:00")
    statement = f"/balancing/statements/{DAY}/{market.alpha.company_id}"
    assert market.alpha.api.get(statement)["balance"] == "60.00"  # 20 of 45 MW


@pytest.mark.rule("FRR 8/not-afrr")
def test_bids_and_hours_of_afrr_follow_a_renamed_unit(market):
    market.open_day()
    market.absent(market.alpha, "Dam", *NOON, cause="afrr")
    bid(market.alpha, ENERGY, row("9", "up", 30, "90", unit="Dam"))

    amend(market, "Lake", "Dam")

    (standing,) = market.alpha.api.get(f"{ENERGY}/bids")["bids"]
    assert (standing["unit"], standing["unit_eic"]) == ("Lake", DAM)
    assert market.alpha.pages.get(f"{ENERGY}/bids").value("bids.0.unit") == "Lake"
    assert DAM.encode() in market.alpha.api.get(f"{ENERGY}/bids/document")
    refused = bid(market.alpha, ENERGY, row("13", "up", 1, "90", unit="Lake"), expect=422)
    assert problems(refused)[0][1] == "FRR 8/not-afrr"
    bid(market.alpha, ENERGY, row("13", "up", 1, "90", unit="Dam"))


def test_a_unit_that_has_left_the_register_can_be_reported_out_while_it_is_listed(market):
    market.list_day()
    amend(market, None, "Weir")

    market.absent(market.alpha, "Dam", *NOON)

    assert available_at_noon(market) == 60
    market.portal.set_time("2027-02-02 00:00")
    market.absent(market.alpha, "Dam", "2027-02-02 12:00", "2027-02-02 13:00", expect=422)


def test_staff_give_the_eic_where_two_providers_use_one_name(market):
    market.list_day()
    market.provider("Gamma", Dam=(5, 5))
    assert "EIC" in problems(market.absent(market.dispatcher, "Dam", *NOON, expect=422))[0][0]
    made = market.absent(market.dispatcher, DAM, *NOON)
    assert made["company_id"] == str(market.alpha.company_id)


@pytest.mark.rule("FRR 8/not-afrr")
def test_only_mepso_lifts_the_afrr_that_it_recorded_and_the_provider_is_told(market):
    market.list_day()
    made = market.absent(market.dispatcher, "Dam", *NOON, cause="afrr")
    lift = f"/balancing/absences/{made['id']}/lift"

    assert problems(market.alpha.api.post(lift, expect=403))[0][1] == "FRR 8/not-afrr"

    assert available_at_noon(market) == 60
    assert "/lift" not in market.alpha.pages.get("/balancing/units").html
    market.office.api.post(lift)
    assert available_at_noon(market) == 90
    told = f"The aFRR of Dam from {DAY} 12:00 to {DAY} 14:00 is lifted"
    assert told in [mail.subject for mail in market.alpha.mail()]


def test_the_dispatcher_is_told_of_what_a_provider_lifts(market):
    market.list_day()
    phoned = market.absent(market.dispatcher, "Dam", f"{DAY} 09:10", f"{DAY} 14:00")
    own = market.absent(market.alpha, "Weir", *NOON, cause="afrr")

    for each in (phoned, own):
        market.alpha.api.post(f"/balancing/absences/{each['id']}/lift")

    assert {mail.subject for mail in market.dispatcher.mail()} >= {
        f"The outage of Dam from {DAY} 10:00 to {DAY} 14:00 is lifted",
        f"The aFRR of Weir from {DAY} 12:00 to {DAY} 14:00 is lifted",
    }

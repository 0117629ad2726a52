import pytest
from sqlmodel import select

from app.grid.models import Calculation
from tests.capacity.market import trader
from tests.capacity.rights.market import hold_auction
from tests.grid.grids import BG, MK, RS, line, node, two_countries
from tests.support.databases import on_sqlite

MARCH = {"first_day": "2027-03-01", "last_day": "2027-03-31", "neighbour_ntc_mw": 900}


def agree(portal, study, direction="RS-MK", expect=201, **values):
    path = f"{study.replace('/grid', '/capacity')}/{direction}"
    return portal.office.api.post(path, MARCH | values, expect=expect)


@pytest.mark.rule("XB 4/agreed")
def test_the_agreed_ntc_becomes_the_offer_which_links_back_to_its_study(portal, desk):
    study, task = desk.study(), "Agree the NTC of RS → MK from the study “March”"
    assert task in portal.office.tasks()
    assert agree(portal, study)["ntc_mw"] == 516
    assert agree(portal, study, neighbour_ntc_mw=400)["ntc_mw"] == 400
    assert task not in portal.office.tasks()

    announcement = {
        "direction": "RS-MK",
        "horizon": "monthly",
        "periods": [{"start": "2027-03-01", "end": "2027-03-31"}],
        "opens_at": "2027-02-10T09:00:00+01:00",
        "closes_at": "2027-02-10T13:00:00+01:00",
    }
    auction = (
        f"/capacity/auctions/{portal.office.api.post('/capacity/auctions', announcement)['id']}"
    )
    portal.set_time("2027-01-12 10:00")
    agree(portal, study, neighbour_ntc_mw=450)  # an offer does not rise

    assert portal.api.get(auction)["periods"][0]["offered_mw"] == 400
    page = portal.office.pages.get(auction)
    assert f'href="{study}"' in page.html
    assert page.text.count("March RS → MK") == 1
    assert "2027-03-31 516 400 400" in page
    assert study not in portal.pages.get(auction).html

    agree(portal, study, neighbour_ntc_mw=111)

    assert portal.api.get(auction)["periods"][0]["offered_mw"] == 111
    assert "2027-03-31 516 111 111" in portal.office.pages.get(auction)


@on_sqlite
@pytest.mark.rule("XB A1/trm")
def test_the_agreed_margin_replaces_the_proposed_one(portal, desk):
    study = desk.study()

    assert agree(portal, study)["trm_mw"] == 142
    assert agree(portal, study, trm_mw=0)["ntc_mw"] == 658


@on_sqlite
@pytest.mark.rule("XB A1/subsystems")
@pytest.mark.thorough
def test_the_recorded_shares_give_out_no_more_than_the_whole(portal, desk):
    bulgaria = f"##ZBG\n{node(BG, 1000, 1000, 0, 3000)}\n##L\n"
    ties = f"{line(f'{BG} {MK} 1', 600)}\n{line(f'{BG} {RS} 1', 3000)}\n"
    model = desk.model(two_countries().replace(b"##L\n", (bulgaria + ties).encode()))
    study = desk.study(model, exporting=["RS", "BG"])
    ttc = desk.directions(study, "result")[0]["capacity"]["ttc_mw"]

    assert agree(portal, study, share_percent="70.0")["ttc_mw"] == ttc * 7 // 10
    assert "leave 30.0%" in agree(portal, study, "BG-MK", 422, share_percent="30.1")["detail"]
    agree(portal, study, "BG-MK", share_percent="30")
    agree(portal, study, "MK-BG", share_percent="100")  # the way back is shared by itself
    agree(portal, study, "MK-GR", 409)

    agree(portal, study, share_percent="10", first_day="2027-03-16")  # 70 stands until then
    assert "leave 30.0%" in agree(portal, study, "BG-MK", 422, share_percent="90")["detail"]
    agree(portal, study, "BG-MK", share_percent="90", first_day="2027-03-16")


@on_sqlite
@pytest.mark.rule("XB A1/model")
@pytest.mark.thorough
def test_a_years_value_comes_from_januarys_model_or_a_reference_model(portal, desk):
    year = {"first_day": "2028-01-01", "last_day": "2028-12-31"}

    agree(portal, desk.study(desk.model(month="2028-01")), **year)
    agree(portal, desk.study(desk.model(month="2028-07", reference=True)), **year)
    refused = agree(portal, desk.study(desk.model(month="2028-07")), expect=422, **year)

    assert "from 2028-07-01 to 2028-07-31" in refused["detail"]


@on_sqlite
@pytest.mark.rule("XB A1/key-output")
def test_a_theoretical_value_needs_confirming_and_a_study_without_one_gives_none(portal, desk):
    theoretical = desk.study(shift_key="output")

    assert "Theoretical" in agree(portal, theoretical, expect=422)["detail"]
    agree(portal, theoretical, despite_cautions=True)
    agree(portal, desk.study(desk.model(two_countries(load=1700))), expect=409)


@pytest.mark.rule("XB A1/atc")
@pytest.mark.thorough
def test_the_atc_is_the_studys_ttc_less_the_margin_and_what_is_allocated(portal, desk):
    agree(portal, desk.study(), "MK-RS", elsewhere_mw=16)
    hold_auction(portal, {trader(portal): [(20, "1.0"), (10, "1.0")]}, 50)

    (free,) = portal.api.get("/capacity/available?direction=MK-RS&first_day=2027-03-01")["items"]

    figures = [free["workings"][f"{name}_mw"] for name in ("ttc", "trm", "ntc", "aac", "atc")]
    assert figures == [658, 142, 516, 16 + 30, 470]
    agree(portal, desk.study(), "MK-RS", neighbour_ntc_mw=20)
    (free,) = portal.api.get("/capacity/available?direction=MK-RS&first_day=2027-03-01")["items"]
    assert free["workings"]["atc_mw"] == 0  # 20 - 30


@pytest.mark.rule("XB A1/shift")
def test_a_stored_value_that_was_never_confirmed_cannot_be_agreed(portal, desk):
    study = desk.study()
    with portal.tx() as tx:
        for each in tx.all(select(Calculation)):
            each.result = {k: v for k, v in each.result.items() if k != "confirmed_step_mw"}

    assert "not confirmed step by step" in agree(portal, study, expect=409)["detail"]
    assert "Not checked step by step" in desk.pages.get(study)


@pytest.mark.thorough
def test_a_study_says_that_a_later_one_has_replaced_it(portal, desk):
    model = desk.model()
    first = desk.study(model)
    desk.api.post(f"{desk.start(model)}/cancel")
    desk.study(desk.model(month="2027-04"))
    assert desk.api.get(first)["replaced_by"] is None

    later = desk.study(desk.model(), title="Corrected", exporting=["MK"], importing=["RS"])

    said = "The later study “Corrected” has replaced this one."
    assert later.endswith(desk.api.get(first)["replaced_by"])
    assert said in desk.pages.get(first) and said not in desk.pages.get(later)
    assert said in agree(portal, first, expect=422)["detail"]
    agree(portal, first, despite_cautions=True)

import pytest

from tests.capacity.market import (
    CLOSES,
    OPENS,
    agree_ntc,
    announce,
    announcement,
    bid,
    first_error,
    offered,
    won,
)

pytestmark = pytest.mark.rule("XB 2/borders")

ALBANIA = {
    "code": "AL",
    "tso": "OST",
    "area_eic": "10YAL-KESH-----5",
    "tso_eic": "10XAL-KESH-----J",
    "mode": "half",
    "rulebook": "RS",
}


def present(portal):
    listed = portal.api.get("/capacity/borders")["items"]
    return [{name: v for name, v in each.items() if name != "directions"} for each in listed]


def change(portal, borders, expect=204, valid_from="2027-01-11"):
    body = {"valid_from": valid_from, "values": {"borders": borders}}
    return portal.office.api.post("/settings/borders", body, expect=expect)


def test_the_three_borders_are_there_from_the_start(portal):
    assert [(b["code"], b["mode"], b["area_eic"]) for b in present(portal)] == [
        ("RS", "joint", "10YCS-SERBIATSOV"),
        ("BG", "half", "10YCA-BULGARIA-R"),
        ("GR", "regional", "10YGR-HTSO-----Y"),
    ]
    change(portal, present(portal))  # the defaults pass the checks that any change must


def test_a_new_border_needs_no_code(portal, alpha):
    portal.office.api.post("/capacity/auctions", announcement(direction="AL-MK"), expect=422)

    change(portal, [*present(portal), ALBANIA])

    agree_ntc(portal, 31, "AL-MK")
    auction = announce(portal, direction="AL-MK", offered_mw=None)
    portal.set_time(OPENS)
    bid(alpha, auction, (20, "1.5"))
    portal.move_to(CLOSES)
    assert (offered(portal, auction), won(alpha, auction)) == ([15], [15])


def test_a_border_is_added_on_the_settings_page(portal):
    rows = {
        f"values.borders.{n}.{name}": "on" if value is True else value
        for n, border in enumerate([*present(portal), ALBANIA])
        for name, value in border.items()
        if value
    }
    portal.office.pages.post("/office/settings/borders", rows | {"valid_from": "2027-01-11"})
    assert [(b["code"], b["daily"]) for b in present(portal)][::3] == [("RS", True), ("AL", False)]
    assert "MK – AL" in portal.pages.get("/capacity/available")


def test_a_change_that_would_orphan_auctions_or_confuse_borders_is_refused(portal):
    serbia, *others = present(portal)
    announce(portal)

    for borders in (others, [serbia | {"rulebook": "BG"}, *others]):
        assert "has auctions" in change(portal, borders, 422)["detail"]
    for wrong in ({"code": "RS"}, {"code": "MK"}, {"area_eic": serbia["area_eic"]}):
        refusal = change(portal, [serbia, ALBANIA | wrong], 422)
        assert first_error(refusal, "field") == (f"values.borders.1.{next(iter(wrong))}",)
    change(portal, [serbia], 422, valid_from="2027-02-01")
    change(portal, [serbia])


@pytest.mark.parametrize(
    ("changes", "rule"),
    [({"direction": "MK-GR"}, "XB 2/borders"), ({"horizon": "weekly"}, "XB 3/horizons")],
)
def test_a_border_holds_only_its_own_kinds_of_auction(portal, changes, rule):
    refusal = portal.office.api.post("/capacity/auctions", announcement(**changes), expect=422)
    assert first_error(refusal, "rule") == (rule,)

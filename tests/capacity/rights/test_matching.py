"""The office's "It confirms ours"."""

from tests.capacity.rights.market import eic_of, line, nominate

DAY = "2027-03-15"
THEIRS = f"/capacity/schedules/MK-RS/{DAY}"


def test_a_confirmation_is_of_the_nominations_that_were_shown(portal, rs, alpha):
    office = portal.office
    nominate(alpha, DAY, {rs[alpha]: 5})
    shown = office.api.get(THEIRS)["version"]
    assert f"confirm?version={shown}" in office.pages.get(THEIRS).html
    nominate(alpha, DAY, {rs[alpha]: 20})

    office.api.post(f"{THEIRS}/confirm", {"version": shown}, expect=409)
    refused = office.pages.post(f"{THEIRS}/confirm?version={shown}", {}, expect=409)

    assert ("nominations have changed" in refused, line(alpha, DAY)["neighbour"]) == (True, None)
    office.pages.post(f"{THEIRS}/confirm?version={office.api.get(THEIRS)['version']}", {})
    assert line(alpha, DAY)["state"] == "matched"


def test_a_loaded_schedule_is_replaced_only_on_purpose_and_can_be_put_back(portal, rs, alpha):
    office = portal.office.api
    nominate(alpha, DAY, {rs[alpha]: 20})
    office.put(
        THEIRS, {"lines": [{"eic": eic_of(portal, alpha), "cai": rs[alpha], "mw": [7] * 24}]}
    )
    assert "This replaces" in office.post(f"{THEIRS}/confirm", {}, expect=409)["detail"]
    office.post(f"{THEIRS}/confirm", {"replace": True})
    assert line(alpha, DAY)["scheduled"] == [20] * 24

    _confirmation, loaded = office.get(f"{THEIRS}/versions")["items"]
    office.post(f"{THEIRS}/versions/{loaded['id']}/put-back", {})

    assert line(alpha, DAY)["scheduled"] == [7] * 24


def test_a_delivered_day_is_not_matched_again_without_a_question(portal, rs, alpha):
    nominate(alpha, DAY, {rs[alpha]: 20})
    for _twice in range(2):
        portal.office.api.post(f"{THEIRS}/confirm", {})
    portal.set_time("2027-03-16 10:00")
    refused = portal.office.api.post(f"{THEIRS}/confirm", {}, expect=409)
    assert "Delivery has already begun" in refused["detail"]

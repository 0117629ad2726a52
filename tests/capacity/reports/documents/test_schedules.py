from datetime import date

import pytest

from app.capacity.rights import moving, schedules
from app.capacity.rights.models import Lot, MovementKind, Source
from app.capacity.rights.moving import Move
from app.demo.cast import invented_eic
from tests.capacity.reports.documents.messages import MK, RS, ess_message, ess_series, send
from tests.formats.entsoe.schemas import valid
from tests.support.databases import on_sqlite

DAY = date(2027, 3, 28)  # 23 hours
SPAN = "2027-03-27T23:00Z", "2027-03-28T22:00Z"


@pytest.fixture
def holder(portal, alpha):
    """10 MW under each of two CAIs, one a direction."""
    with portal.tx() as tx:
        for cai, direction in (("OUT", "MK-RS"), ("IN", "RS-MK")):
            lot = tx.add(
                Lot(cai=cai, direction=direction, source=Source.MONTHLY, allocated_at=tx.now)
            )
            move = Move(lot, DAY, None, alpha.company_id, {0: (10,) * 23})
            moving.record(tx, MovementKind.ALLOCATED, "/", [move])
    return alpha


def nominated(user, direction="MK-RS"):
    with user.tx() as tx:
        (line,) = schedules.of_day(tx, user.company_id, direction, DAY)
        return list(line.nominated)


def out(quantities, name="1", cai="OUT", **options):
    return ess_series(name, cai, quantities, options.pop("span", SPAN), **options)


@pytest.mark.rule("RS 9/nomination")
def test_an_ess_message_of_92_quarter_hours_nominates_23_hours(holder):
    answer = send(holder, ess_message(SPAN, out(["4.000"] * 8 + [10] * 84)))
    assert (answer.status, answer.codes) == (200, ["A01", "A95"])
    valid(answer.content)
    assert nominated(holder) == [4, 4] + [10] * 21


def test_too_much_in_one_direction_takes_back_the_other(holder):
    too_much = out([10] * 88 + [11] * 4, "2", "IN", areas=(RS, MK))
    answer = send(holder, ess_message(SPAN, out([5] * 92), too_much))
    assert (answer.status, answer.series) == (422, {"2": ["A27"]})
    assert "2027-03-28 23:00" in answer.text
    assert nominated(holder) == nominated(holder, "RS-MK") == [0] * 23


@on_sqlite
def test_series_of_one_cai_add_up(holder):
    assert send(holder, ess_message(SPAN, out([6] * 92), out([5] * 92, "2"))).status == 422
    assert send(holder, ess_message(SPAN, out([6] * 92), out([4] * 92, "2"))).status == 200
    assert nominated(holder) == [10] * 23


@on_sqlite
def test_each_fault_has_its_reason_code(holder):
    for code, series in [
        ("A41", out([1] + [2] * 91)),
        ("A42", out(["1.5"] * 92)),
        ("A46", out([-1] * 92)),
        ("A62", out([1] * 92, business="A02")),
        ("A23", out([1] * 92, areas=(MK, MK))),
        ("A22", out([1] * 92, party=invented_eic("Beta"))),
        ("A69", out([1] * 92, cai="")),
        ("A76", out([1] * 92, cai="IN")),
        ("A04", out([1] * 4, span=(SPAN[0], "2027-03-28T00:00Z"))),
        ("A04", out([1] * 4, span=("2027-03-28T21:00Z", SPAN[1]))),
    ]:
        assert send(holder, ess_message(SPAN, series)).series == {"1": [code]}
    assert send(holder, ess_message(SPAN, out([1] * 96))).codes == ["A02", "A49"]
    too_long = SPAN[0], "2027-03-28T23:00Z"
    assert send(holder, ess_message(too_long, out([1] * 96, span=too_long))).codes == ["A02", "A04"]
    assert nominated(holder) == [0] * 23


@on_sqlite
def test_a_later_version_must_be_higher_and_keep_its_series(holder):
    back = out([3] * 92, "2", "IN", areas=(RS, MK))
    send(holder, ess_message(SPAN, out([5] * 92), back))
    assert send(holder, ess_message(SPAN, out([6] * 92), back)).codes == ["A02", "A51"]
    assert send(holder, ess_message(SPAN, out([6] * 92), version=2)).codes == ["A02", "A52"]
    assert nominated(holder) == [5] * 23
    assert send(holder, ess_message(SPAN, out([0] * 92), back, version=2)).status == 200
    assert nominated(holder) == [0] * 23


@on_sqlite
@pytest.mark.rule("RS 9/nomination")
def test_the_cut_off_holds_for_documents(portal, holder):
    portal.set_time("2027-03-27 07:59:59")
    assert send(holder, ess_message(SPAN, out([5] * 92))).status == 200
    portal.set_time("2027-03-27 08:00")
    answer = send(holder, ess_message(SPAN, out([6] * 92), version=2))
    assert (answer.status, answer.series) == (409, {"1": ["A57"]})
    assert "as before" in send(holder, ess_message(SPAN, out([5] * 92), version=2)).text


@on_sqlite
def test_ones_own_schedule_can_be_fetched_changed_and_sent_back(holder):
    document = holder.api.get(f"/capacity/documents/schedule/{DAY}")
    valid(document)
    changed = document.replace(b"<quantity>0<", b"<quantity>7<", 1)
    assert send(holder, changed).status == 200
    assert nominated(holder) == [7] + [0] * 22


@on_sqlite
def test_the_rights_document_names_each_cai(holder, beta):
    root = valid(holder.api.get(f"/capacity/documents/rights/{DAY}"))
    fields = "out_Domain.mRID", "marketAgreement.mRID", "Period/Point/quantity"
    found = [[series.findtext(field) for field in fields] for series in root.iter("TimeSeries")]
    assert found == [[MK, "OUT", "10"], [RS, "IN", "10"]]
    assert valid(beta.api.get(f"/capacity/documents/rights/{DAY}")).find("TimeSeries") is None

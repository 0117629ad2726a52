import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.demo.cast import invented_eic
from app.participants.inbound import receiving
from tests.capacity.market import CLOSES, OPENS, announce, bid, standing
from tests.capacity.reports.documents.messages import MK, RS, bid_document, bid_series, send
from tests.formats.entsoe.schemas import valid
from tests.support.clients import attached
from tests.support.databases import on_sqlite


def two_bids(auction, **options):
    series = bid_series("a", auction, (10, "2.5")), bid_series("b", auction, (5, "1.7"))
    return bid_document(*series, **options)


def hourly(auction, count, span, name="a"):
    points = [(n % 20, f"{n}.5") for n in range(count)]  # hours 1 and 21 have no bid
    return bid_series(name, auction, *points, span=span, resolution="PT60M")


def test_a_bid_document_becomes_the_standing_set(auction, alpha):
    document = two_bids(auction)
    valid(document)

    answer = send(alpha, document)

    assert (answer.status, answer.codes) == (200, ["A01", "A95"])
    assert valid(answer.content).findtext("received_MarketDocument.mRID") == "BIDS-1"
    assert standing(alpha, auction) == [(10, "2.5"), (5, "1.7")]
    (kept,) = alpha.api.get("/entsoe-documents")["items"]
    assert alpha.api.get(f"/entsoe-documents/{kept['id']}/original") == document
    assert alpha.api.get(f"/entsoe-documents/{kept['id']}/acknowledgement") == answer.content


def test_a_repeated_or_older_version_changes_nothing(auction, alpha):
    send(alpha, two_bids(auction, version=2))
    bid(alpha, auction, (1, "9"))

    for version in (2, 1):
        answer = send(alpha, two_bids(auction, version=version))
        assert (answer.status, answer.codes) == (409, ["A02", "A51"])
        assert standing(alpha, auction) == [(1, "9.0")]

    assert send(alpha, two_bids(auction, version=3)).status == 200
    assert len(standing(alpha, auction)) == 2


def test_twins_sent_at_once_act_once(auction, alpha):
    assert alpha.api.headers
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda _n: send(alpha, two_bids(auction)).status, range(4))
    assert sorted(answers) == [200, 409, 409, 409]
    assert alpha.api.get(f"{auction}/bids")["version"] == 1


@on_sqlite
def test_an_idempotency_key_brings_the_first_acknowledgement_back(auction, alpha):
    first, again = (send(alpha, two_bids(auction), **{"Idempotency-Key": "1"}) for _n in "12")
    assert first == again
    assert first.status == 200


@on_sqlite
def test_a_rejected_version_can_be_sent_again_and_names_are_each_companys_own(auction, alpha, beta):
    assert send(alpha, bid_document(bid_series("a", auction, (21, "1")))).status == 422
    assert send(alpha, two_bids(auction)).status == 200
    assert send(beta, two_bids(auction, sender=invented_eic("Beta"))).status == 200


@pytest.mark.rule("RS 5.1/replace")
def test_a_fault_in_one_auction_takes_back_the_other(portal, auction, alpha):
    portal.set_time("2027-02-08 09:00")
    back = announce(portal, direction="RS-MK")
    portal.set_time(OPENS)
    bid(alpha, auction, (1, "9"))
    good, bad = bid_series("a", auction, (5, "1")), bid_series("b", back, (21, "1"), areas=(RS, MK))

    answer = send(alpha, bid_document(good, bad))

    assert (answer.status, answer.codes, answer.series) == (422, ["A02"], {"b": ["A42"]})
    assert "RS 6.1/bid" in answer.text
    assert standing(alpha, auction) == [(1, "9.0")]
    assert alpha.api.get("/entsoe-documents")["items"][0]["outcome"] == "rejected"


@on_sqlite
def test_each_fault_has_its_reason_code(auction, alpha):
    one = bid_series("a", auction, (10, "2.5"))
    half = "2027-02-28T23:00Z", "2027-03-15T23:00Z"
    whole_document = {
        "A94": b"participant,mw,price",
        "A78": bid_document(one, sender=invented_eic("Beta")),
        "A53": bid_document(one, receiver="10XCS-SERBIATSO8"),
        "A61": bid_document(one).replace(b"EUR", b"MKD"),
        "A69": bid_document(),
        "A49": bid_document(bid_series("a", auction, (1, "1"), resolution="P1D")),
    }
    for code, document in whole_document.items():
        answer = send(alpha, document)
        assert (answer.status, answer.codes) == (422, ["A02", code])
    misspelt = bid_document(one.replace("</Period>", "</Period><period/>"))
    assert "no such element in Bid_TimeSeries" in send(alpha, misspelt).text
    in_series = [
        ("A55", one + one),
        ("A23", bid_series("a", auction, (10, "2.5"), areas=(RS, MK))),
        ("A04", bid_series("a", auction, (10, "2.5"), span=half, resolution="P15D")),
        ("A04", bid_series("a", auction, *[(10, "2")] * 30, (9, "2"), resolution="P1D")),
        ("A42", bid_series("a", auction, (-5, "2.5"))),
        ("A42", bid_series("a", auction, ("1.5", "2.5"))),
        ("A59", bid_series("a", auction, (10, "2.55"))),
        ("A59", bid_series("a", auction, (10, "2.5"), block="A01")),
        ("A59", bid_series("a", "no-such-auction", (10, "2.5"))),
    ]
    for code, series in in_series:
        assert send(alpha, bid_document(series)).series == {"a": [code]}
    assert standing(alpha, auction) == []


@on_sqlite
@pytest.mark.rule("RS 6.1/gate")
def test_the_gate_and_registration_hold_for_documents(portal, auction, alpha):
    stranger = portal.company("Gamma", eic=invented_eic("Gamma"))
    assert send(stranger, two_bids(auction, sender=invented_eic("Gamma"))).codes == ["A02", "A05"]
    portal.set_time("2027-02-09 12:59:59")
    assert send(alpha, two_bids(auction)).status == 200
    portal.set_time(CLOSES)
    for late in (two_bids(auction, version=2), bid_document(version=2)):
        answer = send(alpha, late)
        assert (answer.status, answer.codes) == (409, ["A02", "A57"])


@on_sqlite
def test_a_later_version_withdraws_what_it_leaves_out(auction, alpha):
    send(alpha, two_bids(auction))
    assert "withdrawn" in send(alpha, bid_document(version=2)).text
    assert standing(alpha, auction) == []


def both_directions(portal, auction, alpha, **times):
    """Version 1 bids in `auction` and in a second one, which is returned."""
    portal.set_time("2027-02-08 09:00")
    back = announce(portal, direction="RS-MK", **times)
    portal.set_time(OPENS)
    series = bid_series("a", auction, (5, "1")), bid_series("b", back, (6, "1"), areas=(RS, MK))
    assert send(alpha, bid_document(*series)).status == 200
    return back


@on_sqlite
def test_a_postponed_auction_that_is_left_out_is_withdrawn_from(portal, auction, alpha):
    back = both_directions(portal, auction, alpha)
    times = {"opens_at": "2027-02-10T09:00+01:00", "closes_at": "2027-02-10T13:00+01:00"}
    portal.office.api.post(f"{back}/postpone", times | {"reason": "Outage"})

    assert send(alpha, two_bids(auction, version=2)).status == 200

    assert (len(standing(alpha, auction)), standing(alpha, back)) == (2, [])


@on_sqlite
def test_an_empty_version_withdraws_from_the_auction_that_is_still_open(portal, auction, alpha):
    back = both_directions(portal, auction, alpha, closes="2027-02-09 10:00")
    portal.set_time("2027-02-09 10:00")

    answer = send(alpha, bid_document(version=2))

    assert (answer.status, "is left as it is" in answer.text) == (200, True)
    assert (standing(alpha, auction), standing(alpha, back)) == ([], [(6, "1.0")])


@pytest.mark.parametrize(("limit", "value"), [("MAX_REJECTED", 2), ("MAX_REJECTED_BYTES", 15)])
def test_rejections_are_limited_but_never_shut_out_a_correct_bid(
    portal, auction, alpha, beta, monkeypatch, limit, value
):
    monkeypatch.setattr(receiving, limit, value)
    assert [send(alpha, b"no").status for _n in "12"] == [422, 422]  # 10 bytes each, compressed

    third = alpha.api.http.post(
        "/api/v1/entsoe-documents",
        data=b"no",
        content_type="application/xml",
        headers=alpha.api.headers,
    )

    assert (third.status_code, "A94" in third.text) == (429, True)
    assert len(alpha.api.get("/entsoe-documents")["items"]) == 2
    assert (send(alpha, two_bids(auction)).status, send(beta, b"no").status) == (200, 422)
    portal.set_time("2027-02-09 10:00")
    assert send(alpha, b"no").status == 422


@on_sqlite
def test_a_month_can_be_bid_hour_by_hour(auction, alpha):
    series = bid_series("a", auction, *[(10, "2.5")] * 743, resolution="PT60M")
    assert send(alpha, bid_document(series)).status == 200
    assert standing(alpha, auction) == [(10, "2.5")]


@on_sqlite
def test_a_daily_auction_of_25_hours_takes_25_points(portal, alpha):
    gate = {"opens": "2027-10-30 09:00", "closes": "2027-10-30 10:00"}
    daily = announce(portal, horizon="daily", start="2027-10-31", end="2027-10-31", **gate)
    portal.set_time(gate["opens"])
    day = "2027-10-30T22:00Z", "2027-10-31T23:00Z"

    assert send(alpha, bid_document(hourly(daily, 24, day), span=day)).codes == ["A02", "A49"]
    assert send(alpha, bid_document(hourly(daily, 25, day), span=day)).status == 200

    bids = alpha.api.get(f"{daily}/bids")["bids"]
    assert [each["period"] for each in bids] == [*range(2, 21), *range(22, 26)]
    assert [(each["mw"], each["price"]) for each in bids[1:3]] == [(2, "2.5"), (3, "3.5")]
    own = alpha.api.get(f"{daily}/documents/bids")
    valid(own)
    assert send(alpha, own).status == 200
    assert alpha.api.get(f"{daily}/bids")["bids"] == bids


@on_sqlite
@pytest.mark.rule("RS 12.3/confidential")
def test_a_documents_bids_stay_sealed(portal, auction, alpha, beta, caplog):
    send(alpha, bid_document(bid_series("a", auction, (10, "7777.7"))))
    assert (
        "8888.88"
        in send(alpha, bid_document(bid_series("a", auction, (1, "8888.88")), version=2)).text
    )

    archive = portal.office.api.get("/archive")["items"]
    assert {"document.accepted", "document.rejected"} <= {entry["action"] for entry in archive}
    seen = json.dumps(archive) + caplog.text + "".join(mail.body for mail in portal.mail())
    assert "7777.7" not in seen
    assert "8888.88" not in seen
    assert beta.api.get("/entsoe-documents")["items"] == []
    portal.office.api.get("/entsoe-documents", expect=403)


@on_sqlite
def test_a_document_can_be_sent_on_a_page(auction, alpha):
    page = alpha.pages.post("/entsoe-documents/new", {"file": attached(two_bids(auction))})
    assert "Accepted" in page
    page = alpha.pages.post("/entsoe-documents/new", {"file": attached(b"<b>1</b>")})
    assert "“b” is not read here" in page
    assert "Rejected" in alpha.pages.get("/entsoe-documents")


@on_sqlite
def test_the_allocation_result_holds_only_ones_own_bids(portal, auction, alpha, beta):
    bid(alpha, auction, (20, "3"), (10, "2"), (5, "1"))
    bid(beta, auction, (2, "2.7"))
    alpha.api.get(f"{auction}/documents/allocation", expect=404)
    portal.move_to(CLOSES)

    root = valid(alpha.api.get(f"{auction}/documents/allocation"))

    assert root.xpath(".//quantity/text()") == ["20", "3", "0"]
    assert root.xpath(".//amount_Price.amount/text()") == ["2.00"] * 3
    assert root.xpath(".//bidAmount_Price.amount/text()") == ["3.00", "2.00", "1.00"]


@on_sqlite
@pytest.mark.parametrize(
    ("point", "english"),
    [((25, "2.5"), "period 1: A bid is a whole"), ((10, "x"), "is not a number like")],
)
def test_reasons_are_shown_in_the_readers_language_and_acknowledged_in_english(
    auction, alpha, point, english
):
    answer = send(alpha, bid_document(bid_series("a", auction, point)))
    (kept,) = alpha.api.get("/entsoe-documents")["items"]
    alpha.pages.post("/language", {"to": "mk"})

    assert english in answer.content.decode()
    for path in ("/capacity/documents", f"/entsoe-documents/{kept['id']}"):
        page = alpha.pages.get(path)
        assert not any(words in page for words in (english, "period 1", "Line ", "is rejected"))
    assert alpha.pages.http.get(f"{path}/acknowledgement").data == answer.content

import re

import pytest

from app.demo.cast import invented_eic
from app.formats.entsoe import reading
from app.formats.entsoe.reserves import BID_ROOT, read_reserve_bids
from tests.balancing.market import CAPACITY, DAY, ENERGY, bid, row
from tests.capacity.reports.documents.messages import send
from tests.formats.entsoe.schemas import sample, valid
from tests.support.databases import on_sqlite


def test_a_tsos_own_examples_are_read():
    first = read_reserve_bids(reading.read(sample("reserve-bid-v7_2"), BID_ROOT)).series[0]
    assert (first.flow, first.blocks[0].quantity, str(first.blocks[0].price)) == (
        "A01",
        18,
        "196.09",
    )
    assert first.conditional  # it is indivisible


@on_sqlite
def test_a_months_bids_go_out_valid_and_come_back_the_same(market):
    market.announce()
    rows = (
        row("peak", "up", 5, "2", days="1-2"),
        row("all", "up", 7, "2", days="2"),
        row("3", "down", 1, "0"),
    )

    def standing():
        found = market.alpha.api.get(f"{CAPACITY}/bids")["bids"]
        return sorted(found, key=lambda each: (each["period"], each["direction"]))

    bid(market.alpha, CAPACITY, *rows)
    before, document = standing(), market.alpha.api.get(f"{CAPACITY}/bids/document")
    valid(document)

    answer = send(market.alpha, document)

    assert (answer.status, "version 2 of your bids stands" in answer.text) == (200, True)
    assert valid(answer.content).findtext("receiver_MarketParticipant.marketRole.type") == "A46"
    assert standing() == before
    assert send(market.alpha, document).status == 409
    assert send(market.beta, document).status == 422


@pytest.fixture
def document(market):
    market.open_day()
    bid(market.alpha, ENERGY, row("9", "up", 5, "90", unit="Weir"))
    return market.alpha.api.get(f"{ENERGY}/bids/document").decode()


@on_sqlite
def test_a_faulty_document_is_rejected_with_its_series_and_changes_nothing(market, document):
    faults = {
        (">90.00<", ">131<"): ("A59", "08:00–09:00, up: the price is at most 130.00"),
        (">5</quantity", ">21</quantity"): ("A42", "qualified capacity is 20 MW"),
        (">A01</divisible", ">A02</divisible"): ("A59", "FRR 10/unlinked"),
        (invented_eic("AlphaWeir", "W"), invented_eic("BetaGas", "W")): ("A05", "not one of"),
        ("MFRR-E-2027-02-01<", "NONE<"): ("A59", "There is no auction"),
    }
    for change, (code, words) in faults.items():
        answer = send(market.alpha, document.replace(*change).encode())
        valid(answer.content)
        assert (answer.status, answer.series, words in answer.text) == (422, {"1": [code]}, True)
    assert market.alpha.api.get(f"{ENERGY}/bids")["version"] == 1
    market.portal.set_time("2027-01-31 16:00")
    assert send(market.alpha, document.encode()).status == 409


def test_a_bid_needs_no_auction_and_a_later_version_withdraws_it(market, document):
    assert send(market.alpha, re.sub("<auction.mRID>.*", "", document).encode()).status == 200
    assert market.alpha.api.get(f"{ENERGY}/bids")["bids"][0]["unit"] == "Weir"

    empty = re.sub("(?s)<Bid_TimeSeries>.*</Bid_TimeSeries>", "", document)
    assert send(market.alpha, empty.replace("Number>1<", "Number>2<").encode()).status == 200

    assert market.alpha.api.get(f"{ENERGY}/bids")["bids"] == []


@on_sqlite
def test_merit_order_lists_and_activations_are_valid(market):
    market.list_day()
    market.absent(market.alpha, "Weir", f"{DAY} 23:00", "2027-02-02 00:00")
    market.call(45, until_minute=47)

    whole = valid(market.dispatcher.api.get(f"/balancing/merit-order-lists/{DAY}/document"))
    own = valid(market.beta.api.get(f"/balancing/merit-order-lists/{DAY}/document"))
    (request,) = market.beta.api.get("/balancing/activation-requests")["items"]
    order = valid(market.beta.api.get(f"/balancing/activation-requests/{request['id']}/document"))

    assert whole.xpath("TimeSeries/Period/Point/energy_Price.amount/text()")[:5] == [
        "90.00",
        "100.00",
        "120.00",
        "55.00",
        "40.00",
    ]
    assert whole.xpath("TimeSeries/marketObjectStatus.status/text()").count("A11") == 1
    assert own.xpath("TimeSeries/priority/text()") == ["2", "1"] * 24
    assert order.xpath("TimeSeries/Period//*[not(*)]/text()") == [
        f"{DAY}T08:10Z",
        f"{DAY}T08:47Z",
        "PT37M",
        "1",
        "15",
    ]
    assert order.findtext("TimeSeries/mRID") in own.xpath("TimeSeries/marketAgreement.mRID/text()")
    assert order.findtext("TimeSeries/registeredResource.mRID") == invented_eic("BetaGas", "W")

from decimal import Decimal

import pytest

from app.capacity.auctions.evidence.explaining import Margin, explain
from app.capacity.clearing import Bid, clear
from tests.capacity.market import CLOSES, bid
from tests.proofs.conftest import hold


def explained(offered_mw, *given):
    bids = [Bid(mw, Decimal(price)) for mw, price in given]
    result = clear(bids, offered_mw)
    margin = Margin(offered_mw, result.requested_mw, result.price)
    sentences = (explain(*each, margin, "4.2") for each in zip(bids, result.awards, strict=True))
    return [sentence.removesuffix(" (Article 4.2).") for sentence in sentences]


def test_bids_above_at_and_below_the_price():
    shared = (
        "your 2.5 EUR/MWh was the marginal price; what higher bids left is shared in proportion "
        "among the bids at that price, and the earliest get what rounding leaves"
    )
    assert explained(25, (20, "2.50"), (15, "3.00"), (10, "2.50"), (7, "1.35")) == [
        f"7 of 20 MW: {shared}",
        "15 of 15 MW: your 3.0 EUR/MWh was above the marginal price, and you pay only that, "
        "2.5 EUR/MWh",
        f"3 of 10 MW: {shared}",
        "0 of 7 MW: your 1.35 EUR/MWh was below the marginal price of 2.5 EUR/MWh, "
        "at which the 25 MW "
        "on offer ran out",
    ]


@pytest.mark.parametrize(
    "offered_mw, bids, ending",
    [
        (15, [(10, "2"), (5, "1")], "15 MW were requested of the 15 offered, so every bid was "
         "accepted, free of charge"),
        (10, [(10, "2"), (5, "1")], "was the marginal price, and it fitted"),
        (0, [(10, "2")], "0 of 10 MW: no capacity was offered for this period"),
    ],
)  # fmt: skip
def test_every_other_case_has_its_own_reason(offered_mw, bids, ending):
    assert explained(offered_mw, *bids)[0].endswith(ending)


@pytest.mark.rule("RS 12.3/confidential")
def test_an_explanation_is_the_same_whatever_a_rival_bid_at_the_margin():
    shares_with_19 = explained(23, (10, "2"), (19, "2"), (10, "3"))
    alone = explained(23, (10, "2"), (11, "1"), (18, "3"))
    assert shares_with_19[0] == alone[0]
    assert alone[0].startswith("5 of 10 MW")


@pytest.mark.rule("RS 12.3/confidential")
def test_a_trader_gets_its_own_bids_explained_and_the_office_all(portal):
    held = hold(portal)

    own = held.beta.api.get(f"{held.path}/explanations")["items"]

    assert [(each["mw"], each["allocated_mw"]) for each in own] == [(10, 3), (7, 0)]
    assert own[0]["explanation"].startswith("3 of 10 MW: your 2.5 EUR/MWh was the marginal price")
    page = held.beta.pages.get(held.path)
    assert own[1]["explanation"] in page and "Bids against the clearing price" in page
    assert len(portal.office.api.get(f"{held.path}/explanations")["items"]) == 4
    assert "15 of 15 MW" in portal.office.pages.get(f"{held.path}/explanations")


def test_nothing_is_explained_before_the_result(portal, auction, alpha, beta):
    bid(alpha, auction, (5, "2"))
    for reader in (alpha, portal.office):
        reader.api.get(f"{auction}/explanations", expect=404)

    portal.move_to(CLOSES)

    assert beta.api.get(f"{auction}/explanations")["items"] == []

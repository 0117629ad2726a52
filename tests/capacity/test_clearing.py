from decimal import Decimal
from fractions import Fraction
from math import floor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.capacity.clearing import Bid, clear, most_per_hour


def bids(*pairs):
    return [Bid(mw, Decimal(price)) for mw, price in pairs]


@pytest.mark.rule("RS 4.2/merit")
def test_bids_are_taken_from_the_highest_price_and_the_last_is_cut():
    result = clear(bids((10, "1.0"), (20, "9.5"), (20, "10.0"), (5, "0.5")), offered_mw=45)
    assert result.awards == [5, 20, 20, 0]


@pytest.mark.rule("RS 4.2/pro-rata")
def test_marginal_bids_share_in_proportion():
    assert clear(bids((20, "2.0"), (10, "2"), (6, "3.0")), offered_mw=18).awards == [8, 4, 6]


@pytest.mark.rule("RS 4.2/remainder")
def test_what_rounding_leaves_goes_to_the_earliest_and_not_the_largest_remainder():
    # 10 MW remain at 2.0. Shares of 3.33 and 6.67 round down to 3 and 6.
    assert clear(bids((10, "2.0"), (20, "2.0"), (15, "3.0")), offered_mw=25).awards == [4, 6, 15]
    assert clear(bids((5, "1"), (5, "1"), (5, "1")), offered_mw=11).awards == [4, 4, 3]


@pytest.mark.rule("RS 4.2/price")
@pytest.mark.parametrize(
    ("offered", "price"), [(31, "0"), (30, "0"), (29, "1.5"), (21, "1.5"), (20, "4.0"), (0, "0")]
)
def test_the_price_is_the_lowest_accepted_and_zero_without_congestion(offered, price):
    assert clear(bids((20, "4.0"), (10, "1.5")), offered).price == Decimal(price)


def reference(all_bids, offered):
    """Each bid on its own, straight from the article."""
    awards = []
    for bid in all_bids:
        left = max(offered - sum(b.mw for b in all_bids if b.price > bid.price), 0)
        equal = sum(b.mw for b in all_bids if b.price == bid.price)
        awards.append(min(bid.mw, floor(Fraction(bid.mw * left, equal))))
    for place in sorted(range(len(all_bids)), key=lambda n: (-all_bids[n].price, n)):
        if sum(awards) < offered and awards[place] < all_bids[place].mw:
            awards[place] += 1
    accepted = [bid.price for bid, mw in zip(all_bids, awards, strict=True) if mw]
    congested = sum(bid.mw for bid in all_bids) > offered
    return awards, min(accepted, default=0) if congested else 0


some_bids = st.lists(
    st.builds(Bid, st.integers(1, 20), st.integers(1, 4).map(Decimal)), max_size=12
)


@given(some_bids, st.integers(0, 120))
def test_the_engine_agrees_with_a_plain_reference(all_bids, offered):
    result = clear(all_bids, offered)
    assert (result.awards, result.price) == reference(all_bids, offered)
    assert sum(result.awards) == result.allocated_mw == min(offered, result.requested_mw)


@given(some_bids, some_bids, st.integers(0, 120))
def test_no_result_costs_more_than_the_bidder_was_told(own, others, offered):
    result = clear(own + others, offered)
    assert sum(result.awards[: len(own)]) * result.price <= most_per_hour(own, offered)


def test_the_greatest_cost_is_at_one_price_and_not_the_sum_of_the_bids():
    assert most_per_hour(bids((10, "5"), (20, "1")), offered_mw=100) == 50
    assert most_per_hour(bids((10, "5"), (20, "4")), offered_mw=25) == 100

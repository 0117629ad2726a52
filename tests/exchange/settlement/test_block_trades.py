"""An accepted block is nominated and settled like any other trade."""

from tests.dayahead.blocks import block, cleared
from tests.dayahead.market import DAY, set_terms


def test_a_batterys_cycle_is_nominated_and_netted(house, buyer, seller):
    set_terms(house.portal, max_blocks=2)
    cycle = block("in", 60, {1: 10}, loop="cell"), block("out", 40, {2: -8}, loop="cell")
    cleared(house.portal, buyer, seller, *cycle)
    house.portal.move_to("2027-01-11 13:00")

    positions = buyer.api.get(f"/exchange/nominations/{DAY}")["positions"]
    assert positions[buyer.eic][:3] == ["10.0", "-8.0", "0.0"]
    # 10 MWh at 55.10 less 8 at 46.10 are 182.20 EUR, at 60 MKD and with 18% VAT.
    totals = [
        user.api.get("/clearing/nettings")["items"][0]["total_mkd"] for user in (buyer, seller)
    ]
    assert totals == ["12899.76", "-12899.76"]

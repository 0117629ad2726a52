import pytest

from app.capacity.models import Horizon
from app.capacity.offers import calculation
from app.core.market_time import at, month_start


@pytest.mark.thorough
def test_the_demo_leaves_a_visitor_room_in_the_month_after_next(demo):
    with demo.tx() as tx:
        span = at(month_start(tx.today, 2)), at(month_start(tx.today, 3))
        for direction in ("MK-RS", "RS-MK"):
            assert calculation.free_mw(tx, direction, Horizon.MONTHLY, *span) >= 300
    daily = demo.api.get("/capacity/results?horizon=daily&direction=RS-MK")["items"]
    assert any(each["allocated_mw"] for each in daily)

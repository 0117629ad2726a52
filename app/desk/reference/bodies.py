"""Examples of requests. Most are put together from their fields' examples; these say more."""

from app.desk.reference.terms import CAI, DAY

_FILE = {"name": "bids.csv", "content": "bXcscHJpY2UKMTAsMi41Cg=="}
_ORDER = {"day": DAY, "interval": 15, "side": "buy", "quantity": "1.5", "price": "77.90"}
_CURVE = [{"price": "40.00", "quantity": "10.0"}, {"price": "90.00", "quantity": "-5.0"}]

BY_SCHEMA: dict[str, object] = {
    "Upload": _FILE,
    "capacity.auctions.BidSetIn": {"bids": [{"mw": 10, "price": "2.5"}, {"mw": 5, "price": "1.2"}]},
    "capacity.rights.LineIn": {"cai": CAI, "mw": [10] * 24},
    "balancing.auctions.BidRow": {"hours": "all", "direction": "up", "mw": 10, "price": "12.50"},
    "balancing.dispatch.ScheduleRow": {"hours": "all", "mw": 10},
    "dayahead.OrderIn": {"period": 15, "points": _CURVE},
    "intraday.orders.NewOrder": _ORDER | {"reference": "desk-0042"},
    "intraday.orders.Amendment": {"price": "78.10"},
    "intraday.orders.BatchItem": {"enter": _ORDER},
    "desk.position.NewForecast": {"mw": ["1.5"] * 24},
}

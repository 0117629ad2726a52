"""An auction for the month after next, by the real clock."""

from datetime import UTC, datetime, timedelta

from tests.capacity.market import trader, with_ntc


def _first_day():
    return (datetime.now(UTC).date().replace(day=1) + timedelta(days=65)).replace(day=1)


def bidders(portal, *names):
    year = _first_day().year
    return [trader(portal, name, year, f"{year - 2}-11-02 10:00").api for name in names]


def announcement(portal):
    """With the NTC that it needs recorded."""
    now, first = datetime.now(UTC), _first_day()
    last = (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    body = {
        "direction": "MK-RS",
        "horizon": "monthly",
        "periods": [{"start": str(first), "end": str(last), "offered_mw": 25}],
        "opens_at": now.isoformat(),
        "closes_at": (now + timedelta(hours=1)).isoformat(),
    }
    return with_ntc(portal, body)

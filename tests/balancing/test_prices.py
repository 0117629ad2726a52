from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from app.core.market_time import day_of
from app.core.refusal import Refusal
from app.formats.entsoe import codes
from app.formats.entsoe.spot_prices import read_hourly
from tests.formats.entsoe.schemas import sample
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.needs import conformance_data

HEADER = '"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"'


def export():
    return conformance_data(
        "real/prices-entsoe-hu-2024/GUI_ENERGY_PRICES_2024-03_2024-10.csv"
    ).read_bytes()


def read(*lines, header=HEADER):
    found = read_hourly("\n".join([header, *lines]).encode(), "p.csv", codes.HUNGARY, "HU")
    return {
        f"{hour:%d %H}Z": None if price is None else str(price) for hour, price in found.items()
    }


def quarters(hour, *prices):
    ends = [f"01/02/2027 {hour + n // 4}:{n % 4 * 15:02}:00" for n in range(5)]
    return [f"{ends[n]} - {ends[n + 1]},BZN|HU,{price}" for n, price in enumerate(prices)]


def test_the_real_export_loads_with_its_23_and_25_hour_days(market):
    loaded = market.office.api.post("/balancing/hupx-prices/file", {"file": upload(export())})

    def hupx(day):
        return [
            hour["hupx"]
            for hour in market.portal.api.get(f"/balancing/price-limits/{day}")["items"]
        ]

    assert (loaded["new"], loaded["missing_hours"]) == (743 + 745, [])
    assert (len(hupx("2024-03-31")), hupx("2024-03-31")[:3]) == (23, ["59.94", "48.10", "30.45"])
    assert len(hupx("2024-10-27")) == 25
    assert hupx("2024-10-27")[1:5] == ["84.04", "82.23", "80.43", "76.10"]
    assert hupx("2024-04-01") == [None] * 24
    again = market.office.api.post("/balancing/hupx-prices/file", {"file": upload(export())})
    assert (again["new"], again["unchanged"]) == (0, 1488)


def test_quarter_hours_are_averaged_and_an_hour_with_a_hole_has_no_price():
    lines = [
        *quarters(9, 100, 0, -20, "0.02"),
        *quarters(10, 50, "", 50, 50),
        *quarters(11, 0, 0, 0, 0),
        *quarters(12, 7),
    ]
    assert read(*lines) == {"01 08Z": "20.01", "01 09Z": None, "01 10Z": "0.00", "01 11Z": None}


def test_the_older_export_is_read_by_the_order_of_its_rows():
    header = "MTU (CET/CEST);Day-ahead Price [EUR/MWh];Currency;BZN|HU"
    lines = [
        "29.03.2026 02:00 - 29.03.2026 03:00;;;",
        "25.10.2026 02:00 - 25.10.2026 03:00;1,5;EUR;",
        "25.10.2026 02:00 - 25.10.2026 03:00;2,5;EUR;",
        "25.10.2026 03:00 - 25.10.2026 04:00;N/A;EUR;",
    ]
    assert read(*lines, header=header) == {"25 00Z": "1.50", "25 01Z": "2.50", "25 02Z": None}


def test_the_heading_gives_the_time_zone():
    line = "01/02/2027 09:00:00 - 01/02/2027 10:00:00,BZN|HU,5"
    assert read(line, header=HEADER.replace("CET/CEST", "UTC")) == {"01 09Z": "5.00"}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["01/02/2027 09:00 - 01/02/2027 10:00,BZN|RS,5"], "row 2, column area: These must be"),
        (["01/02/2027 09:00 - 01/02/2027 10:00,BZN|HU,5"] * 2, "row 2, column mtu: Each time"),
        (["25/10/2026 02:00 - 25/10/2026 03:00,BZN|HU,5"], "row 2, column mtu: Each time"),
        (["01/02/2027 00:00 - 02/02/2027 00:00,BZN|HU,5"], "not a quarter-hour or an hour"),
        (["01/02/2027 09:00 - 01/02/2027 10:15,BZN|HU,5"], "not a quarter-hour or an hour"),
        (["01/02/2027 09:00 - 01/02/2027 10:00,BZN|HU,dear"], "row 2, column price"),
        (["01/02/2027 09:00 - 01/02/2027 10:00,BZN|HU,5", *quarters(9, 1, 1)[1:]], "overlaps"),
        ([], "holds no price"),
    ],
)
def test_a_doubtful_export_is_refused_with_its_cause(lines, cause):
    with pytest.raises(Refusal, match=cause):
        read(*lines)


def test_a_price_document_of_quarter_hours_gives_25_hours():
    spanish = sample("prices-es-25-hour-day")
    with pytest.raises(Refusal, match="prices of 10YES-REE------0, not of 10YHU"):
        read_hourly(spanish, "p.xml", codes.HUNGARY, "HU")
    found = read_hourly(spanish, "p.xml", "10YES-REE------0", "ES")
    assert Counter(map(day_of, found)) == {date(2025, 10, 26): 25}
    assert all(isinstance(price, Decimal) for price in found.values())


@on_sqlite
def test_missing_hours_are_reported_and_can_be_entered_by_hand(market):
    file = attached("\n".join([HEADER, *quarters(0, 80, 80, 80, 80), *quarters(1, 5)]))
    page = market.office.pages.post("/balancing/price-limits/load", {"file": file})
    assert "Hours without a price: 23, first 2027-02-01 01:00–02:00." in page

    typed = {
        "prices.0.hour": "1",
        "prices.0.price": "81",
        "prices.1.hour": "2",
        "prices.1.price": "0",
    }
    page = market.office.pages.post("/balancing/price-limits/2027-02-01", typed)

    assert "1 new, 1 corrected" in page
    first, second, third, *_rest = market.portal.api.get("/balancing/price-limits/2027-02-01")[
        "items"
    ]
    assert [each["floor_down"] for each in (first, second, third)] == ["24.30", "-40.00", None]
    assert first["cap_up"] is None  # the universal supplier's price is not entered
    market.office.api.put(
        "/balancing/hupx-prices/2027-02-01", {"prices": [{"hour": 25, "price": "1"}]}, expect=422
    )

from datetime import date, timedelta
from decimal import Decimal

import pytest

from app.core.market_time import DAY, HOUR, at
from app.formats.entsoe import bids, codes, reading, schedules
from app.formats.entsoe.acknowledgements import Acknowledgement, Reason, write_acknowledgement
from app.formats.entsoe.allocations import Agreement, Award, write_allocation_result, write_rights
from app.formats.entsoe.codes import Business, Contract, DocumentType, MarketRole, Party, ReasonCode
from app.formats.entsoe.headers import Header
from app.formats.entsoe.publications import (
    CapacityFigures,
    read_prices,
    read_publication,
    write_capacity_figures,
    write_day_ahead_prices,
)
from app.formats.entsoe.series import QUARTER_HOUR, Block
from tests.formats.entsoe.schemas import valid

SERBIA = "10YCS-SERBIATSOV"
TRADER = Party("11XEES-K-------9", MarketRole.CAPACITY_TRADER)
OFFICE = Party(codes.MEPSO, MarketRole.CAPACITY_ALLOCATOR)
LONG_DAY, SHORT_DAY = date(2026, 10, 25), date(2026, 3, 29)
AGREEMENT = Agreement("CAI-1", Contract.MONTHLY, "MKRS-M-2026-10", codes.MACEDONIA, SERBIA)


def header(day=LONG_DAY, sender=OFFICE, receiver=TRADER):
    return Header("A & <B>", 2, sender, receiver, at(day - DAY), at(day), at(day + DAY))


def steps(day, step):
    count = (at(day + DAY) - at(day)) // step
    return [(at(day) + n * step, at(day) + (n + 1) * step) for n in range(count)]


@pytest.mark.parametrize(("day", "count"), [(LONG_DAY, 100), (SHORT_DAY, 92)])
def test_prices_of_a_clock_change_day_come_back_as_written(day, count):
    prices = [
        Block(*span, price=Decimal(n - 5) / 4) for n, span in enumerate(steps(day, QUARTER_HOUR))
    ]
    content = write_day_ahead_prices(header(day), prices)
    assert len(valid(content).findall(".//Point")) == count
    assert read_prices(content) == prices


def test_zero_is_a_price_and_no_price_is_a_gap():
    prices = [Decimal("0.00"), None, Decimal(90)]
    blocks = [Block(*span, price=p) for span, p in zip(steps(LONG_DAY, HOUR), prices, strict=False)]
    content = write_day_ahead_prices(header(), blocks, HOUR)
    assert [p.findtext("Point/price.amount") for p in valid(content).iter("Period")] == [
        "0.00",
        "90",
    ]
    assert read_prices(content) == [blocks[0], blocks[2]]
    assert valid(write_day_ahead_prices(header(), blocks[1:2], HOUR)).find(".//Period") is None


def test_a_net_position_is_a_purchase_and_a_sale_without_signs():
    net = [Decimal("1.5"), Decimal("-2.5"), *[Decimal("0.0")] * 98]
    series = schedules.net_position_series(TRADER.eic, at(LONG_DAY), net)
    content = schedules.write_schedule(header(), series)
    valid(content)
    read = schedules.read_schedule(reading.read(content, *schedules.ROOTS))
    buy, sell = read.series
    assert read.header == header()
    assert (buy.in_party, buy.out_party) == (sell.out_party, sell.in_party)
    assert (buy.in_party, buy.out_party) == (TRADER.eic, codes.MEMO)
    assert [block.quantity for block in buy.blocks[:3]] == [Decimal("1.5"), 0, 0]
    assert [block.quantity for block in sell.blocks[:3]] == [0, Decimal("2.5"), 0]
    assert b">-" not in content


def test_a_block_that_is_no_whole_number_of_steps_is_a_fault():
    odd = Block(at(LONG_DAY), at(LONG_DAY) + timedelta(minutes=20), price=Decimal(1))
    with pytest.raises(ValueError, match="whole number"):
        write_day_ahead_prices(header(), [odd])


def test_an_acknowledgement_keeps_a_senders_text_as_text():
    reasons = [
        Reason(ReasonCode.REJECTED, "Message fully rejected"),
        Reason(ReasonCode.QUANTITY, "</text>&x;\x00Охрид" + "." * 600, "<1>"),
        Reason(ReasonCode.AREA, "Also this", "<1>"),
    ]
    answer = Acknowledgement("1", at(LONG_DAY), OFFICE, TRADER, "a&b", 3, reasons)
    root = valid(write_acknowledgement(answer))
    (series,) = root.findall("Rejected_TimeSeries")
    assert root.xpath("Reason/code/text()") == ["A02"]
    assert series.xpath("mRID/text() | Reason/code/text()") == ["<1>", "A20", "A42", "A23"]
    assert series.findtext("Reason/text").startswith("</text>&x;\ufffdОхрид")


def test_every_reason_code_is_in_the_code_list():
    reasons = [Reason(code, "") for code in ReasonCode]
    answer = Acknowledgement("1", at(LONG_DAY), OFFICE, TRADER, None, None, reasons)
    assert len(valid(write_acknowledgement(answer)).findall("Reason")) == len(ReasonCode)


def test_an_allocation_result_tells_what_became_of_each_bid():
    day = at(LONG_DAY), at(LONG_DAY + DAY)
    awards = [Award(Block(*day, mw, Decimal("2.0")), 10, Decimal("2.5")) for mw in (10, 4, 0)]
    root = valid(write_allocation_result(header(), AGREEMENT, awards))
    assert root.xpath("TimeSeries/Reason/code/text()") == ["A73", "A72", "B09"]
    assert root.xpath("TimeSeries[2]//Point/*/text()") == ["1", "4", "2.0", "10", "2.5"]


def test_rights_have_a_point_wherever_they_change():
    hours = steps(LONG_DAY, HOUR)
    blocks = [Block(*span, 4 if n == 3 else 10) for n, span in enumerate(hours)]
    root = valid(write_rights(header(), [(AGREEMENT, blocks)], final=False))
    assert root.xpath(".//Point/*/text()") == ["1", "10", "4", "4", "5", "10"]
    assert root.xpath(".//Period/timeInterval/*/text()") == [
        "2026-10-24T22:00Z",
        "2026-10-25T23:00Z",
    ]


def test_capacity_figures_come_back_as_written():
    block = Block(at(LONG_DAY), at(LONG_DAY + DAY), 10, Decimal("0.00"))
    figures = CapacityFigures(
        Business.ALLOCATED, "A", Contract.DAILY, codes.MACEDONIA, SERBIA, [block]
    )
    content = write_capacity_figures(header(), DocumentType.ALLOCATION_RESULT, [figures])
    valid(content)
    ((period,),) = (series.periods for series in read_publication(content).series)
    assert period.blocks == [block]
    assert sum(step.quantity for step in period.every_step()) == 250  # MWh


def test_bids_come_back_as_written():
    hourly = [Block(*span, n, Decimal("1.5")) for n, span in enumerate(steps(LONG_DAY, HOUR))]
    band = [Block(at(LONG_DAY), at(LONG_DAY + DAY), 5, Decimal("0.1"))]
    series = [
        bids.BidSeries(str(n), "A", codes.MACEDONIA, SERBIA, b)
        for n, b in enumerate([hourly, band])
    ]
    content = bids.write_bids(header(sender=TRADER, receiver=OFFICE), series)
    valid(content)
    assert bids.read_bids(reading.read(content, bids.ROOT)).series == series

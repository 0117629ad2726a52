import re
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.core.market_time import DAY, HOUR, at, local
from app.formats.entsoe import bids, reading, schedules
from app.formats.entsoe.publications import read_prices, read_publication
from app.formats.entsoe.reading import Rejection
from tests.capacity.reports.documents.messages import bid_document, bid_series, interval
from tests.formats.entsoe.schemas import sample

SIX_HOURS = "2026-10-01T00:00Z", "2026-10-01T06:00Z"


def prices(points, curve="A03", span=SIX_HOURS, resolution="PT60M", before=""):
    written = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in points
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>{before}
    <Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3">
    <mRID>1</mRID><revisionNumber>1</revisionNumber><type>A44</type>
    <sender_MarketParticipant.mRID>10X1001A1001A450</sender_MarketParticipant.mRID>
    <sender_MarketParticipant.marketRole.type>A32</sender_MarketParticipant.marketRole.type>
    <createdDateTime>2026-09-30T12:00:00Z</createdDateTime>
    <period.timeInterval>{interval(span)}</period.timeInterval>
    <TimeSeries><mRID>1</mRID><businessType>A62</businessType>
    <in_Domain.mRID>MK</in_Domain.mRID><out_Domain.mRID>MK</out_Domain.mRID>
    <currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}</curveType>
    <Period><timeInterval>{interval(span)}</timeInterval><resolution>{resolution}</resolution>
    {written}</Period></TimeSeries></Publication_MarketDocument>""".encode()


def values(content):
    return [block.price for block in read_prices(content)]


def schedule(content):
    return schedules.read_schedule(reading.read(content, *schedules.ROOTS))


def test_a03_fills_to_the_periods_end_and_a01_may_have_no_gap():
    points = [(1, 50), (2, 60), (5, 40)]
    assert values(prices(points)) == values(prices(points[::-1])) == [50, 60, 60, 60, 40, 40]
    with pytest.raises(Rejection, match="Line 11, Period: Position 3 of 6 is missing"):
        values(prices(points, "A01"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (prices([(2, 1)]), "Position 1 of 6 is missing"),
        (prices([(1, 1), (7, 1)]), "no position 7"),
        (prices([(1, 1), (1, 2)]), "given twice"),
        (prices([(0, 1)]), "not a number from 1"),
        (prices([(1, "87,50")]), "not a number like 12.5"),
        (prices([(1, "NaN")]), "not a number"),
        (prices([(1, "1e400")]), "not a number"),
        (prices([(1, "1<b/>2")]), "must hold a value"),
        (prices([(1, "")]), "has no price"),
        (prices([(1, 1)], "A02"), "A01 and A03"),
        (prices([(1, 1)], resolution="PT4H"), "does not divide"),
        (prices([(1, 1)], resolution="PT0M"), "not a resolution"),
        (prices([(1, 1)], span=SIX_HOURS[::-1]), "end after it starts"),
        (prices([(1, 1)], span=("2026-10-01T00:00", "2026-10-01T06:00")), "not a time like"),
        (prices([(1, 1)], span=("2026-01-01T00:00Z", "2028-01-01T00:00Z")), "within a year"),
        (
            prices([(1, 1)], span=("2026-01-01T00:00Z", "2027-01-01T00:00Z"), resolution="PT1M"),
            "at most 200000",
        ),
        (prices([(1, 1), (2, 2)]).replace(b"Point>", b"point>", 2), "no such element in Period"),
        (prices([(1, 1)]).replace(b"TimeSeries>", b"Series>"), "no such element"),
        (prices([(1, 1)]).replace(b"EUR", b"GBP"), "in EUR"),
        (prices([(1, 1)])[:-9], "not well-formed"),
        (b"", "not well-formed"),
        (b"PK\x03\x04\x00\x01\x02", "not well-formed XML"),
        (b"<a>" * 13 + b"</a>" * 13, "nested more than 12"),
        (b"<a>" + b"<b/>" * reading.MAX_ELEMENTS + b"</a>", "at most 200000 elements"),
        (b"<a>" + b" " * reading.MAX_BYTES + b"</a>", "at most 4 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_document_is_refused_with_the_cause(content, cause):
    with pytest.raises(Rejection, match=cause):
        values(content)


def test_a_number_with_three_decimals_is_no_thousand():
    assert values(prices([(1, "1.087")]))[0] == Decimal("1.087")


def test_the_two_hours_of_two_oclock_keep_separate_prices():
    day = "2026-10-24T22:00Z", "2026-10-25T23:00Z"
    blocks = read_prices(prices([(n, n) for n in range(1, 26)], "A01", day))
    assert [block.price for block in blocks if local(block.start).hour == 2] == [3, 4]


@pytest.mark.parametrize(
    ("span", "hours"),
    [
        (("2026-10-24T22:00Z", "2026-10-25T23:00Z"), 25),
        (("2026-03-28T23:00Z", "2026-03-29T22:00Z"), 23),
    ],
)
def test_a_clock_change_day_has_its_real_length(span, hours):
    assert len(values(prices([(1, 10)], span=span, resolution="PT15M"))) == 4 * hours
    (day,) = read_prices(prices([(1, 10)], "A01", span, "P1D"))
    assert day.end - day.start == hours * HOUR


def test_any_version_prefix_and_encoding_reads_the_same():
    usual = prices([(1, 50), (2, 60)], before="<!-- Охрид -->")
    prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1p:", usual).replace(b"xmlns=", b"xmlns:p=")
    text = usual.decode()
    for other in (
        usual.replace(b"7:3", b"7:0"),
        prefixed,
        b"\xef\xbb\xbf" + usual,
        text.replace("UTF-8", "UTF-16").encode("utf-16"),
        text.replace("UTF-8", "windows-1251").encode("cp1251"),
    ):
        assert read_prices(other) == read_prices(usual)


def test_a_doctype_is_ignored_and_no_entity_is_expanded(tmp_path):
    (file := tmp_path / "price.txt").write_text("50")
    (dtd := tmp_path / "own.dtd").write_text('<!ENTITY price "50">')
    named = f'<!DOCTYPE a SYSTEM "{dtd.as_uri()}">'
    assert values(prices([(1, 7)], before=named)) == [7] * 6
    for doctype in (
        '<!DOCTYPE a [<!ENTITY price "50">]>',
        f'<!DOCTYPE a [<!ENTITY price SYSTEM "{file.as_uri()}">]>',
        named,
        f"<!DOCTYPE a [<!ENTITY % p SYSTEM '{dtd.as_uri()}'> %p;]>",
    ):
        with pytest.raises(Rejection, match="cannot declare or use entities"):
            values(prices([(1, "&price;")], before=doctype))
        with pytest.raises(Rejection, match=r"cannot declare or use entities|external entity"):
            reading.read(f'{doctype}<a v="1&price;"/>'.encode(), "a")
    assert reading.read(b'<!DOCTYPE a [<!ATTLIST a v CDATA "50">]><a/>', "a").text == ""


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_document_is_read_or_refused_and_never_a_fault(data):
    whole = bid_document(bid_series("a", "A", (10, "2.5")))
    found = data.draw(
        st.sampled_from(list(re.finditer(rb"(?<=>)[^<\s]+|<\w[^>]*>[^<]*</[^>]+>", whole)))
    )
    odd = [
        b"",
        b"9" * 50,
        b"-1",
        b"P999Y",
        b"2099-12-31T23:59Z",
        b"2027-02-30T00:00Z",
        found[0] * 2,
    ]
    damaged = whole[: found.start()] + data.draw(st.sampled_from(odd)) + whole[found.end() :]
    try:
        document = bids.read_bids(reading.read(damaged, bids.ROOT))
    except Rejection as rejection:
        assert str(rejection).startswith("Line ")
    else:
        assert [len(series.blocks) for series in document.series] == [1]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("prices-es-60-then-15min", [24, 24, 96, 96]),
        ("prices-es-25-hour-day", [100]),
        ("prices-fi-15min-a03", [96, 96]),
        ("prices-be-a03-sparse", [96, 96, 24]),
    ],
)
def test_published_prices_have_a_value_for_each_step_of_each_period(name, counts):
    periods = [p for series in read_publication(sample(name)).series for p in series.periods]
    assert [len(list(period.every_step())) for period in periods] == counts
    assert len(values(sample(name))) == sum(counts)


def test_published_figures_are_read_exactly():
    assert values(sample("prices-be-a03-sparse"))[3:5] == [Decimal("55.35"), Decimal("44.22")]
    first = read_publication(sample("auction-result-gb-be")).series[0].periods[0].blocks[0]
    assert (first.quantity, first.price) == (455, Decimal("0.11"))
    (revenue,) = read_publication(sample("auction-revenue-hr-ba")).series[0].periods
    assert sum(hour.price for hour in revenue.every_step()) == Decimal("94.5")


def test_the_ess_sample_is_read_with_its_doctype_and_mark():
    read = schedule(sample("ess-2_3-schedule"))
    day = date(2024, 10, 22)
    assert (read.header.start, read.header.end) == (at(day), at(day + DAY))
    assert read.header.created_at == datetime(2024, 10, 25, 10, 0, 19, tzinfo=UTC)
    assert len(read.series) == sample("ess-2_3-schedule").count(b"<ScheduleTimeSeries>")
    assert {len(series.blocks) for series in read.series} == {96}
    assert read.series[0].blocks[0].quantity == Decimal("22.5")


def test_the_schedule_sample_lacks_points_and_is_told_so():
    with pytest.raises(Rejection, match="Position 5 of 24 is missing"):
        schedule(sample("schedule-v5_2"))


@pytest.mark.parametrize(
    ("name", "root"),
    [
        ("reserve-bid-v7_2", "ReserveBid_MarketDocument"),
        ("activation-v6_3", "Activation_MarketDocument"),
        ("acknowledgement-rejected-v8_1", "Acknowledgement_MarketDocument"),
        ("ess-2_3-acknowledgement", "AcknowledgementMessage"),
    ],
)
def test_another_document_is_refused_by_name(name, root):
    with pytest.raises(Rejection, match=f"“{root}” is not read here"):
        read_prices(sample(name))


SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


@pytest.mark.parametrize(
    ("qualifier", "cause"),
    [
        ("<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>", "not the prices of"),
        (f"<{SEQUENCE}>2</{SEQUENCE}>", "not the prices of"),
        ("<price_Measure_Unit.name>KWH</price_Measure_Unit.name>", "for one MWh"),
        ("<cancelledTS>A01</cancelledTS>", "cancelled"),
    ],
)
def test_prices_whose_qualifier_changes_their_meaning_are_refused(qualifier, cause):
    name = re.match(r"<([^>]+)>", qualifier)[1].encode()
    plain = re.sub(b"<%s>[^<]*</%s>" % (name, name), b"", prices([(1, 50)]))
    assert values(plain) == [50] * 6
    with pytest.raises(Rejection, match=cause):
        read_prices(plain.replace(b"<Period>", qualifier.encode() + b"<Period>"))


def test_a_schedule_of_reactive_power_is_refused():
    schedule = sample("ess-2_3-schedule")
    root = reading.read(schedule.replace(b"8716867000016", b"8716867000023"), *schedules.ROOTS)
    with pytest.raises(Rejection, match="must be active power"):
        schedules.read_schedule(root)

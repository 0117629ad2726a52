from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.formats.dates import parse_date, parse_instant, parse_month
from app.formats.encodings import decode
from app.formats.numbers import parse_number
from app.formats.scans import identify_scan
from tests.support.samples import JPEG, PDF, PNG


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("87,50", "87.50"),
        ("1 087,50", "1087.50"),
        ("1\u00a0087,50", "1087.50"),
        ("1.087,50", "1087.50"),
        ("1,087.50", "1087.50"),
        ("1'087.50", "1087.50"),
        ("1.087.000", "1087000"),
        ("0,125", "0.125"),
        ("\u22122.5", "-2.5"),
        ("1E+2", "100"),
        (" ,5 ", "0.5"),
    ],
)
def test_numbers_are_read_as_people_write_them(text, value):
    assert str(parse_number(text)) == value


@pytest.mark.parametrize(
    "text", ["", "NaN", "inf", "1_0", "1 2", "1,2,3", "1.087.50", "1e99", "٣", "9" * 16]
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="number"):
        parse_number(text)


def test_a_number_with_two_readings_needs_the_decimal_mark():
    with pytest.raises(ValueError, match=r"Write 1087 or 1\.0870"):
        parse_number("1.087")
    assert parse_number("1.087", ",") == 1087
    assert parse_number("1,087", ",") == Decimal("1.087")


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-18", "2024/3/18", "18.3.2024", "18.03.2024.", "18.03.24", "18/03/2024"),
        *("3/18/2024", "18-Mar-24", "March 18, 2024", "18 март 2024", "20240318", "45369"),
        *("18.03.2024 г.", "18 март 2024 година"),
        *("2024-03-18 00:00:00", "2024-03-18T00:00:00Z"),
    ],
)
def test_dates_are_read_as_people_write_them(text):
    assert parse_date(text) == date(2024, 3, 18)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("01/02/2024", "which is the day"), ("30.02.2024", "not a date"), ("0001-01-01", "year")],
)
def test_a_doubtful_date_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_date(text)


@pytest.mark.parametrize(
    "text", ["2024-03", "3/2024", "03.2024", "Mar-24", "March 2024", "1.3.2024"]
)
def test_months_are_read_as_people_write_them(text):
    assert parse_month(text) == date(2024, 3, 1)


@pytest.mark.parametrize(
    "text",
    ["2024-07-01 13:00", "1.7.2024 1:00 pm", "2024-07-01T11:00:00Z", "2024-07-01T14:00+03:00"],
)
def test_a_time_without_offset_is_in_skopje(text):
    assert parse_instant(text).isoformat() == "2024-07-01T11:00:00+00:00"


@given(st.text("0123456789.,:-/+ TZeEmar²", max_size=24))
def test_no_text_makes_a_parser_fail_in_another_way(text):
    for parse in (parse_number, parse_date, parse_month, parse_instant):
        try:
            assert parse(text) is not None
        except ValueError as error:
            assert str(error).endswith(".")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(
            ("name\nОхрид", name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251")
        ),
        ("name\nMarković Niš", "cp1250"),
        ("name\nNiš", "cp1250"),
        ("name\nZürich Énergie", "cp1252"),
    ],
)
def test_the_encodings_of_our_users_are_told_apart(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_a_scan_is_judged_by_its_content():
    assert [identify_scan(data)[1] for data in (PDF, PNG, JPEG)] == [".pdf", ".png", ".jpg"]
    with pytest.raises(ValueError, match="cut off"):
        identify_scan(PDF[:10])
    with pytest.raises(ValueError, match="none of them"):
        identify_scan(b"<html>%PDF-1.4 %%EOF")


@pytest.mark.parametrize("clock", ["15:00 AM", "27:00 PM"])
def test_an_hour_that_its_half_of_the_day_lacks_is_refused(clock):
    with pytest.raises(ValueError, match="not a date and time"):
        parse_instant(f"2024-03-18 {clock}")

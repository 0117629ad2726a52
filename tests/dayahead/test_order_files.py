from datetime import date

import pytest

from app.core.intervals import counterparts, intervals_of
from app.core.refusal import Refusal
from app.dayahead.models import Auction
from app.dayahead.orders import order_files
from app.dayahead.terms import Terms

USUAL, SPRING, AUTUMN = date(2027, 1, 12), date(2027, 3, 28), date(2027, 10, 31)
ORDERS = {1: [(4050, 100), (6000, 0)], 2: [(4050, 0), (6000, -25)]}


def auction(day=USUAL, **terms):
    return Auction(day=day, settings=Terms(**terms).model_dump(mode="json"))


def read(source, day=USUAL, **terms):
    return order_files.read_orders(source, "orders.csv", auction(day, **terms))


@pytest.mark.parametrize(
    "source",
    [
        "Interval,40.50,60\n1,10,0\n2,0,-2.5\n",
        "\t40,5\t50\t60\r\n1\t10\t\t0\r\n2\t0\t\t−2,5\r\n3\t\t\t\r\n",
        "Our orders for 12.1.2027\n\nHour;60;40,50\nH01;0;10\nH02;-2,5;0\n",
        "Time,40.5,60\n00:00-01:00,10,0\n1:00,0,-2.5\n",
        "From,To,40.5,60\n00:00,01:00,10,0\n01:00:00,02:00:00,0,-2.5\n",
        "Час;Време;40,5;60\n1;00:00–01:00;10;0\n2;01:00–02:00;0;-2,5\n".encode("cp1251"),
        "period,price,quantity\n1,40.5,10\n2,40.5,0\n1,60,0\n2,60,-2.5\n",
        "MW;Price (EUR/MWh);Interval\n10;40,5;00:00\n0;60;00:00\n0;40,5;2\n-2,5;60;2\n",
    ],
)
def test_both_layouts_are_read_however_they_are_spelt(source):
    assert read(source) == ORDERS


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("H,40,60\n1,1,2\n", "row 2, column 3: Interval 1, point 2: A purchase cannot grow"),
        ("H,40,6o\n1,1,0\n", "row 1, column 3: Price 2: “6o” is not a number"),
        ("H,40,60\n1,1,0,-1\n", "Price 3: The column has quantities, but no price"),
        ("H,40,60\n1,1,0\n1,2,0\n", "row 3: Interval 1 has two rows"),
        ("H,40,60\n1,1,0\n25,1,0\n", "row 3: This day has no interval “25”. It has 24 of 60"),
        ("H,40,60\n00:00-00:15,1,0\n", "This day has no interval “00:00-00:15”"),
        ("H,40,60\n1,1,0\nTotal,1,0\n", "row 3: This day has no interval “Total”"),
        ("H;40;1.000\n1;1;0\n", "“1.000” can be read in two ways"),
        ("H,40,60\n1,,\n", "There are no orders"),
        ("40,60\n1,0\n1,0\n", "No orders were found"),
        ("period,price,quantity\n1,5,1\n1,6,2\n", "row 3, column quantity: Interval 1, point 2"),
        ("period,price,quantity\n25,5,1\n", "row 2, column period: This day has no interval"),
        ("participant,period,price,quantity\nA,1,5,1\nB,1,6,0\n", "row 3, column participant"),
        ("H,40,60\n1,1,0\n" + "\n" * 600 + "2,1,0\n", "A grid has at most 500 rows"),
        (b"\x00\x01\x02\x03" * 9, "not a text file"),
    ],
)
def test_a_mistake_is_refused_with_its_place(source, message):
    with pytest.raises(Refusal) as refusal:
        read(source)
    assert message in str(refusal.value)


@pytest.mark.rule("MKT 5/interval")
def test_times_name_intervals_on_both_clock_changes():
    assert list(read("T,40,60\n02:00 A,1,0\n02:00–03:00 B,1,0\n03:00,1,0\n", AUTUMN)) == [3, 4, 5]
    assert list(read("T,40,60\n01:45,1,0\n03:00,1,0\n23:45-00:00,1,0", SPRING, minutes=15)) == [
        8,
        9,
        92,
    ]
    for source, day, message in [
        ("T,40,60\n02:00,1,0\n", AUTUMN, "occurs twice on this day"),
        ("T,40,60\n02:00,1,0\n", SPRING, "This day has no interval “02:00”"),
        ("N,T,40,60\n4,03:00–04:00,1,0\n", SPRING, "Is the form another day's?"),
    ]:
        with pytest.raises(Refusal, match=message):
            read(source, day)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_what_is_downloaded_can_be_sent_again(suffix):
    day = auction(AUTUMN, minutes=30, min_price="-500")
    steps = {5: [(-50_000, 5), (1000, 5), (1000, 0)], 7: [(1000, 0), (100_000, -12_345)]}
    many = {n: [(100 * n, 1), (100 * n + 1, 0)] for n in range(1, 51)}
    for orders in (steps, many):
        file = order_files.write(day, orders, suffix)
        assert order_files.read_orders(file.content, file.name, day) == orders
    form = order_files.write(day, {}, suffix)
    assert order_files.read(form.content, form.name, day).sheet.prices[0] == "-500.00"


def test_another_days_intervals_are_matched_by_the_clock():
    usual, spring, autumn = (intervals_of(day, 60) for day in (USUAL, SPRING, AUTUMN))
    assert [counterparts(autumn, usual)[n] for n in (2, 3, 4, 5, 25)] == [2, 3, 3, 4, 24]
    assert [counterparts(usual, autumn)[n] for n in (3, 4)] == [3, 5]
    assert [counterparts(usual, spring).get(n) for n in (2, 3, 4)] == [2, None, 3]
    assert [counterparts(intervals_of(USUAL, 15), usual)[n] for n in (4, 5)] == [1, 2]


@pytest.mark.rule("MKT 5/interval")
@pytest.mark.parametrize(("label", "own", "other"), [("H3", 60, 15), ("q3", 15, 60)])
def test_an_hour_is_never_taken_for_a_quarter_hour(label, own, other):
    source = f"Interval,40,60\n{label},10,0\n"
    assert list(read(source, minutes=own)) == [3]
    with pytest.raises(Refusal, match="has no interval"):
        read(source, minutes=other)


@pytest.mark.rule("MKT 5/interval")
@pytest.mark.parametrize(
    "source", ["Hour (CET),40,60\n3,10,0\n", "Час,цена,количина\n3,40,10\n3,60,0\n"]
)
def test_a_column_of_hours_is_refused_on_a_day_of_quarter_hours(source):
    assert read(source) == {3: [(4000, 100), (6000, 0)]}
    with pytest.raises(Refusal, match="counts hours"):
        read(source, minutes=15)

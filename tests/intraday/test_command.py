import csv
import json

import pytest
from click.testing import CliRunner

from app.cli import vardar
from app.formats.table_reader import PIECE_ROWS
from app.intraday import commands
from app.intraday.book import order_files
from tests.support.needs import conformance_data


def replay(path, *options):
    return CliRunner().invoke(vardar, ["replay", "intraday", str(path), *options])


@pytest.fixture
def run(tmp_path):
    def on_rows(rows, *options):
        (tmp_path / "o.csv").write_text(
            f"Action;Order;Participant;Side;Price;Quantity;Type\n{rows}"
        )
        return replay(tmp_path / "o.csv", *options)

    return on_rows


def test_real_order_events_give_the_published_trades():
    cases = sorted(conformance_data("real").glob("intraday-*"))
    assert cases
    for case in cases:
        with (case / "trades.csv").open() as published:
            trades = json.loads(replay(case / "orders.csv", "--json").stdout)["trades"]
            assert trades == list(csv.DictReader(published))


def test_an_event_for_an_order_that_is_gone_does_nothing(run):
    rows = "cancel;9\nadd;1;A;Sell;80,5;5;limit\nreduce;1;;;;2\n"
    rows += "reduce;1;;;;4\nadd;2;B;BUY;81;9;IOC\nreduce;1;;;;1"
    assert run(rows).stdout.splitlines()[1].split() == ["2", "1", "80.50", "2.0"]


def test_without_limits_results_keep_the_inputs_precision(run):
    rows = "add;1;A;sell;-0,125;2000;limit\nadd;2;B;buy;0;0,25;limit"
    (trade,) = json.loads(run(rows, "--no-limits", "--json").stdout)["trades"]
    assert (trade["price"], trade["quantity"]) == ("-0.125", "0.25")


@pytest.mark.rule("OPS 11/limit-order")
@pytest.mark.parametrize(
    ("row", "place"),
    [
        ("add;3;A;buy;0,09;1;limit", "price"),
        ("add;3;A;buy;10000;1;limit", "price"),
        ("add;3;A;buy;0,125;1;limit", "price"),
        ("add;3;A;buy;1;999,1;limit", "quantity"),
        ("add;3;A;buy;1;0;limit", "quantity"),
        ("add;1;A;buy;1;1;limit", "order"),
        ("add;3;A;hold;1;1;limit", "side"),
        ("move;3", "action"),
    ],
)
def test_a_wrong_event_is_named_by_row_and_column(run, row, place):
    result = run(f"add;1;A;buy;0,1;999;limit\nadd;2;A;sell;9999,99;0,1;limit\n{row}")
    assert result.exit_code == 2
    assert f"o.csv, row 4, column {place}:" in result.stderr


def test_a_book_past_its_limit_is_refused_at_the_row(run, monkeypatch):
    monkeypatch.setattr(commands, "MAX_OPEN_ORDERS", 2)
    rows = "add;1;A;buy;1;1\nadd;2;A;buy;1;1\ncancel;1\nadd;3;A;buy;1;1\n"
    assert run(rows).exit_code == 0
    assert "row 6: The book holds at most 2 orders" in run(f"{rows}add;4;A;buy;1;1").stderr


def test_decimals_that_come_late_in_a_long_file_hold_for_all_of_it(run):
    rows = "add;1;A;sell;2;3\n" + "cancel;0\n" * PIECE_ROWS + "add;2;B;buy;2,0005;0,25"
    (trade,) = json.loads(run(rows, "--no-limits", "--json").stdout)["trades"]
    assert (trade["price"], trade["quantity"]) == ("2.0000", "0.25")


def test_too_many_all_or_none_orders_are_refused(run, monkeypatch):
    monkeypatch.setattr(order_files, "MAX_ALL_OR_NONE", 1)
    assert "at most 1 all-or-none" in run("add;1;A;buy;1;1;aon\nadd;2;A;buy;1;1;aon").stderr

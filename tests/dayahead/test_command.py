import json
import random
import subprocess
import sys
from decimal import Decimal

import pytest
from click.testing import CliRunner

from app.cli import vardar
from app.formats import table_reader
from tests.support.needs import conformance_data

HEADER = "participant,period,price,quantity\n"
ORDERS = HEADER + "A,1,40,10\nA,1,60,0\nB,1,40,0\nB,1,60,-30\nA,2,5,1\nA,2,6,0\n"


@pytest.fixture
def run(tmp_path):
    def run(content, *options):
        path = tmp_path / "bids.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return CliRunner().invoke(vardar, ["clear", "day-ahead", str(path), *options])

    return run


def periods(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["periods"]


@pytest.mark.parametrize("case", ["day-ahead-nordpool-2013-02-14", "day-ahead-gme-2025-04-06"])
def test_real_auctions_give_their_published_prices(run, case):
    folder = conformance_data(f"real/{case}")
    expected = json.loads((folder / "expected.json").read_text())
    limits = "--min-price", expected["min_price"], "--max-price", expected["max_price"]
    found = periods(run((folder / "bids.csv").read_bytes(), *limits, "--json"))
    assert [str(period["period"]) for period in found] == list(expected["prices"])
    for period, price in zip(found, expected["prices"].values(), strict=True):
        assert abs(Decimal(period["price"]) - Decimal(price)) <= Decimal(expected["tolerance"])
        assert sum(map(Decimal, period["positions"].values())) == 0


def test_the_result_as_json_and_as_text(run):
    traded, idle = periods(run(ORDERS, "--json"))
    assert (traded["price"], traded["volume"]) == ("45.00", "7.5")
    assert traded["positions"] == {"A": "7.5", "B": "-7.5"}
    assert (idle["price"], idle["volume"], idle["positions"]) == (None, "0.0", {"A": "0.0"})
    assert "Period 1: 7.5 MW at 45.00 EUR/MWh" in run(ORDERS).stdout
    assert periods(run(HEADER, "--json")) == []


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + ORDERS.replace("\n", "\r\n").encode(),
        ORDERS.replace(",", ";").replace("40", "40,00").rstrip(),
        ORDERS.replace(",", "\t").encode("utf-16"),
        "Our orders\n\n" + ORDERS.replace("A", '"A"').replace(",60", ", 60"),
        HEADER + "A,1,40,10\nB,1,40,0\nA,2,5,1\nA,1,60.000,0\nB,1,60,-30\nA,2,6,0\n\n",
    ],
)
def test_other_spellings_of_a_file_give_the_same_result(run, content):
    assert periods(run(content, "--json")) == periods(run(ORDERS, "--json"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("C,1,5,1\nC,1,6,2", "row 9, column quantity: Interval 1, point 2: A purchase cannot grow"),
        ("C,1,5,-2\nC,1,6,-1", "A sale cannot shrink as the price rises. (OPS 2/monotone)"),
        ("C,1,6,1\nC,1,5,0", "row 9, column price: Interval 1, point 2: The points go by rising"),
        ("C,1,5,1", "row 8, column quantity: Interval 1, point 1: An order has 2 to 256 points"),
        ("C,1,5,1\n" * 257, "row 264, column quantity: Interval 1, point 257: An order has 2"),
        ("C,1,0.09,1\nC,1,5,0", "row 8, column price: Interval 1, point 1: A price is from 0.10"),
        ("C,1,5.001,1\nC,1,6,0", "row 8, column price: A price has at most two decimals"),
        ("C,1,5,1.05\nC,1,6,0", "row 8, column quantity: A quantity has at most one decimal"),
        ("C,101,5,1\nC,101,6,0", "row 8, column period: There is no period 101"),
        ("C,1.5,5,1\nC,1.5,6,0", "row 8, column period: A period is a whole number"),
        ("C,1,NaN,1", "row 8, column price: “NaN” is not a number"),
        ("C,1,5,-", "row 8, column quantity: “-” is not a number"),
        (",1,5,1", "row 8, column participant: The cell is empty"),
        ("C,1,5,5,1", "row 8: The row has more cells"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(run, rows, message):
    result = run(ORDERS + rows)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_without_limits_the_result_keeps_the_precision_of_the_input(run):
    rows = "participant,price,quantity\nA,-5.125,2000000.25\nB,-5.125,-3000000\n"
    assert run(rows).exit_code == 2
    (period,) = periods(run(rows, "--no-limits", "--json"))
    assert (period["price"], period["volume"]) == ("-5.125", "2000000.25")
    huge = "99999999999999.999999999"
    rows = f"participant,price,quantity\nA,{huge},{huge}\nB,{huge},-{huge}\n"
    (period,) = periods(run(rows, "--no-limits", "--json"))
    assert (period["price"], period["volume"]) == (huge, huge)


def test_price_limits_are_checked(run):
    assert "must be below" in run(ORDERS, "--min-price", "2000").stderr
    assert "--max-price: “x” is not a number" in run(ORDERS, "--max-price", "x").stderr
    assert run(ORDERS, "--max-price", "59.99").exit_code == 2
    assert run(ORDERS, "--max-price", "60").exit_code == 0


def test_a_long_file_is_read_in_pieces_and_a_mistake_keeps_its_row(run, monkeypatch):
    dice = random.Random(3)
    rows = [
        f"Член {n},{period},{price},{tenths / 10}"
        for n in range(30)
        for period in (1, 2)
        for price, tenths in [(dice.randint(1, 99), 99), (dice.randint(9900, 20_000) / 100, -n)]
    ]
    whole = periods(run("Title\n" + HEADER + "\n".join(rows), "--json"))
    monkeypatch.setattr(table_reader, "PIECE_ROWS", 7)
    rows[50] = '"' + rows[50].replace(",", '",', 1)
    assert periods(run(HEADER + "\n".join(rows), "--json")) == whole
    rows[100] += "x"
    assert "row 102, column quantity" in run(HEADER + "\n".join(rows)).stderr


@pytest.mark.thorough
def test_the_web_application_starts_without_numpy():
    code = "import sys, app.web, app.demo.parts; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

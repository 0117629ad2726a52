import json

import pytest
from click.testing import CliRunner

from app.cli import vardar
from tests.support.needs import conformance_data


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def clear(content, *options):
        (tmp_path / "bids.csv").write_text(content)
        return CliRunner().invoke(vardar, ["clear", "capacity", "bids.csv", *options])

    return clear


def test_real_auctions_give_their_published_results():
    cases = sorted(conformance_data("real").glob("capacity-*"))
    assert cases
    for case in cases:
        files = [str(case / "bids.csv"), "--offer", str(case / "offer.csv")]
        output = CliRunner().invoke(vardar, ["clear", "capacity", *files, "--no-limits", "--json"])
        found = {
            str(period["period"]): {"price": period["price"], "allocated": period["allocated_mw"]}
            for period in json.loads(output.stdout)["periods"]
        }
        assert found == json.loads((case / "expected.json").read_text())["periods"]


def test_ties_go_by_row_order_and_json_keeps_it(run):
    output = run("participant;mw;price\nC;5;2,5\nA;5;2,5\nB;5;2,5", "--offer=10", "--json")
    answer = json.loads(output.stdout)
    assert answer["engine_seconds"] > 0
    (period,) = answer["periods"]
    assert (period["period"], period["price"], period["allocated_mw"]) == (1, "2.5", 10)
    assert period["bids"] == [
        {"participant": name, "mw": 5, "price": "2.5", "allocated_mw": mw}
        for name, mw in (("C", 4), ("A", 3), ("B", 3))
    ]


def test_the_table_shows_a_zero_price(run):
    output = run("participant,mw,price\nA,20,2.5", "--offer=100").stdout
    assert "20 MW allocated of 20 MW requested, at 0.00 EUR/MWh" in output


def test_without_limits_results_keep_the_inputs_precision(run):
    content = "participant,mw,price\nA,0.7,50.125\nB,30,-1"
    (period,) = json.loads(run(content, "--offer=0.8", "--no-limits", "--json").stdout)["periods"]
    assert period["price"] == "-1"
    assert [bid["allocated_mw"] for bid in period["bids"]] == ["0.7", "0.1"]


@pytest.mark.parametrize(
    ("rows", "offer", "message"),
    [
        (
            "A,1,21,1",
            "9",
            "bids.csv, row 2, column mw: A bid is a whole 1 to 20 MW, not 21. (RS 6.1/bid)",
        ),
        ("A,1,5,1\nA,1,5,1.25", "9", "row 3, column price: Prices go in steps of 0.1"),
        ("A,1,1,1\n" * 21, "9", "row 22, column mw: A participant has at most 20 bids"),
        (",1,1,1", "9", "row 2, column participant: The cell is empty"),
        ("A,0,1,1", "9", "row 2, column period"),
        ("A,1,1,1", "-1", "--offer: The quantity cannot be negative"),
        ("A,1,1,1", "1.5", "--offer: The quantity is in whole MW"),
        ("A,1,1,1", "none.csv", "none.csv: No such file"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(run, rows, offer, message):
    result = run(f"participant,period,mw,price\n{rows}", f"--offer={offer}")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr

import json
from decimal import Decimal

import pytest
from click.testing import CliRunner

from app.cli import vardar
from tests.support.needs import conformance_data


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def clear(content, *options):
        (tmp_path / "bids.csv").write_text(content)
        return CliRunner().invoke(vardar, ["clear", "reserve", "bids.csv", *options])

    return clear


@pytest.mark.parametrize("options", [[], ["--no-limits"]])
def test_real_auctions_give_their_published_marginal_prices(options):
    cases = sorted(conformance_data("real").glob("reserve-*"))
    assert cases
    for case in cases:
        files = [str(case / "bids.csv"), "--need", str(case / "need.csv")]
        output = CliRunner().invoke(vardar, ["clear", "reserve", *files, *options, "--json"])
        found = {
            str(p["period"]): Decimal(p["price"]) for p in json.loads(output.stdout)["periods"]
        }
        published = json.loads((case / "expected.json").read_text())["periods"]
        assert found == {n: Decimal(each["marginal_price"]) for n, each in published.items()}


def test_ties_go_by_row_order_and_json_keeps_it(run):
    answer = json.loads(
        run("Participant;MW;Price\nC;5;2,5\nA;5;2,5\nB;5;2,5", "--need=10", "--json").stdout
    )
    (period,) = answer["periods"]
    assert answer["engine_seconds"] > 0
    assert (period["period"], period["price"], period["allocated_mw"]) == (1, "2.5", 10)
    assert [(b["participant"], b["mw"], b["allocated_mw"]) for b in period["bids"]] == [
        ("C", 5, 5),
        ("A", 5, 5),
        ("B", 5, 0),
    ]


def test_directions_are_cleared_apart_and_a_shortfall_is_reported(run):
    text = run("participant,direction,mw,price\nA,up,8,3\nB,Down,4,1", "--need=5").stdout
    assert "Period 1 up: 5 MW procured of 5 MW needed, at up to 3 EUR/MW\n" in text
    assert "Period 1 down: 4 MW procured of 5 MW needed, at up to 1 EUR/MW. Shortfall: 1 MW" in text


def test_without_limits_fractions_keep_their_precision(run):
    output = run(
        "participant,mw,price\nA,0.7,-1.005\nB,0.1,1\nC,5,900",
        "--need=0.8",
        "--no-limits",
        "--json",
    )
    (period,) = json.loads(output.stdout)["periods"]
    assert (period["price"], [b["allocated_mw"] for b in period["bids"]]) == (
        "1",
        ["0.7", "0.1", "0.0"],
    )


def test_a_file_without_bids_has_no_price(run):
    (period,) = json.loads(run("participant,mw,price", "--need=5", "--json").stdout)["periods"]
    assert (period["price"], period["shortfall_mw"]) == (None, 5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("A,1,2.5,1", "column mw: A quantity is a whole 1 to 10000 MW, not 2.5"),
        ("A,1,2,-1", "column price: A price for capacity is 0 or more"),
        ("A,1,2,1.005", "column price: A price has at most two decimals"),
        ("A,0,2,1", "column period: No need is given for period 0"),
        ("A,1,many,1", "column mw: "),
    ],
)
def test_bad_input_names_file_row_column_and_cause(run, line, cause):
    output = run(f"participant,period,mw,price\nB,1,1,1\n{line}", "--need=5")
    assert output.exit_code == 2
    assert f"bids.csv, row 3, {cause}" in output.stderr

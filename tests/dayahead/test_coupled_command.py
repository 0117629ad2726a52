import json
from decimal import Decimal

import pytest
from click.testing import CliRunner

from app.cli import vardar
from app.dayahead.orders.coupling_files import MAX_BLOCKS
from tests.support.needs import conformance_data

BIDS = """participant,zone,period,price,quantity
Coal,MK,1,20,0
Coal,MK,1,20,-100
Town,GR,1,90,30
Town,GR,1,90,0
Gas,GR,1,70,0
Gas,GR,1,70,-100
Town,GR,2,90,30
Town,GR,2,90,0
"""
LINKS = "from,to,period,mw\nMK,GR,1,10\nGR,MK,1,10\n"
BLOCKS = """participant,block,zone,period,price,quantity,parent,group,loop
Battery,charge,MK,1,25,5,,,cycle
Battery,discharge,GR,2,60,-4.5,,,cycle
Gas,large,GR,1,50,-25,,,
"""


@pytest.fixture
def run(tmp_path):
    def run(*options, bids=BIDS, **files):
        arguments = ["clear", "day-ahead"]
        for name, text in ({"bids": bids, "blocks": BLOCKS, "links": LINKS} | files).items():
            if text is not None:
                (path := tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
                arguments += [str(path)] if name == "bids" else [f"--{name}", str(path)]
        return CliRunner().invoke(vardar, [*arguments, *options])

    return run


def answer(result):
    assert result.exit_code == 0, result.output
    return {key: value for key, value in json.loads(result.stdout).items() if "seconds" not in key}


def test_zones_links_and_blocks_as_json_and_as_text(run):
    found = answer(run("--json", blocks=BLOCKS.replace("50,-25", "50,-35")))
    prices = {(each["zone"], each["period"]): each["price"] for each in found["periods"]}
    assert prices == {("GR", 1): "70.00", ("MK", 1): "20.00", ("GR", 2): "90.00", ("MK", 2): None}
    assert found["periods"][1]["positions"] == {"Coal": "-15.0", "Battery": "5.0"}
    assert found["flows"][0] == {"from": "MK", "to": "GR", "period": 1, "mw": "10.0"}
    # The large block would push the Greek price down to the Macedonian 20, below its own 50.
    verdicts = [(each["accepted"], each["paradoxically_rejected"]) for each in found["blocks"]]
    assert verdicts == [(True, False), (True, False), (False, True)]
    assert Decimal(found["welfare"]) == 30 * 90 - 15 * 20 - 20 * 70 + 5 * 25 + Decimal("4.5") * 30
    assert found["optimal"] is True
    text = run().stdout
    assert "Period 1, GR: 30.0 MW at 70.00 EUR/MWh" in text
    assert "rejected, although it would gain" in text


def test_blocks_need_no_zone_and_zones_no_blocks(run):
    bids = "participant,period,price,quantity\nA,1,50,10\nA,1,50,0\n"
    blocks = "participant,block,period,price,quantity\nB,b,1,40,-4\n"
    (period,) = answer(run("--json", bids=bids, blocks=blocks, links=None))["periods"]
    assert (period["price"], period["positions"]) == ("50.00", {"A": "4.0", "B": "-4.0"})
    assert "zone" not in period
    apart = answer(run("--json", blocks=None, links=None))
    assert [each["price"] for each in apart["periods"]] == ["70.00", None, None, None]


def test_other_spellings_give_the_same_result(run):
    blocks = "Our blocks\n\n" + BLOCKS.replace(",", ";").replace("4.5", "4,5").replace("GR", "gr")
    blocks = blocks.replace("participant", "Participant").replace("4,5;;;cycle", "4,5;;;Cycle")
    assert answer(run("--json", blocks=blocks, links=LINKS.upper())) == answer(run("--json"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,a,GR,1,5,1,b,,", "row 5, column parent: Its parent is not among the blocks"),
        ("A,a,GR,1,5,1,b,,\nA,b,GR,1,5,1,a,,", "row 5, column parent: Its parents lead back"),
        ("A,a,GR,1,5,1,,,\nA,a,GR,2,6,1,,,", "row 6, column price: This differs from row 5"),
        ("A,large,GR,2,50,-1,,,", "row 5, column participant: This differs from row 4"),
        ("A,a,GR,1,5,1,,,\nA,a,GR,1,5,2,,,", "row 6, column period: Row 5 already has this"),
        ("A,a,GR,1,5,1,,,\nA,a,GR,2,5,-1,,,", "row 5, column quantity: A block either buys or"),
        ("A,a,RS,1,5,1,,,", "row 5, column zone: The orders have no zone “RS”"),
        ("A,a,,1,5,1,,,", "row 5, column zone: The cell is empty"),
        ("A,a,GR,3,5,1,,,", "row 5, column period: The orders have no period 3"),
        ("A,a,GR,1,5,1,,,alone", "row 5, column loop: A loop needs a purchase and a sale"),
        ("A,a,GR,1,5.001,1,,,", "row 5, column price: It has at most 2 decimals"),
        ("A,a,GR,1,1000.01,1,,,", "row 5, column price: A price is from 0.10 to 1000.00"),
        (
            "\n".join(f"A,a{n},GR,1,5,1,,," for n in range(MAX_BLOCKS - 2)),
            f"row {MAX_BLOCKS + 2}, column block: There are at most {MAX_BLOCKS} blocks",
        ),
    ],
    ids=range(13),
)
def test_a_bad_block_is_refused_by_row_and_cause(run, rows, message):
    result = run(blocks=BLOCKS + rows)
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"blocks.csv, {message}" in result.stderr


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("MK,RS,1,5", "column to: The orders have no zone “RS”"),
        ("MK,MK,1,5", "column to: A link joins two different zones"),
        ("MK,GR,2,-5", "column mw: A capacity is not negative"),
        ("MK,GR,1,5", "column period: Row 2 already has this period"),
        ("MK,GR,9,5", "column period: The orders have no period 9"),
    ],
)
def test_a_bad_link_is_refused_by_row_and_cause(run, row, message):
    result = run(links=LINKS + row)
    assert result.exit_code == 2 and f"links.csv, row 4, {message}" in result.stderr


@pytest.mark.parametrize("day", ["coupled-gme-2025-04-03", "coupled-gme-2025-04-17"])
def test_real_days_give_the_published_blocks_and_prices(run, day):
    folder = conformance_data(f"real/{day}")
    expected = json.loads((folder / "expected.json").read_text())
    files = {name: (folder / f"{name}.csv").read_text() for name in ("bids", "blocks", "links")}
    limits = "--min-price", expected["min_price"], "--max-price", expected["max_price"]
    found = answer(run("--json", "--no-limits", *limits, **files))
    assert found["optimal"]
    assert [each["block"] for each in found["blocks"] if each["accepted"]] == expected["accepted"]
    assert round(Decimal(found["welfare"]), 2) == Decimal(expected["welfare"])
    prices = {f"{each['zone']} {each['period']}": each["price"] for each in found["periods"]}
    published = {node: Decimal(price) for node, price in expected["prices"].items()}
    assert {node: Decimal(prices[node]) for node in published} == published

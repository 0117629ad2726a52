"""Faults that users of similar software have reported, where they cross a package's own tests."""

import json
from dataclasses import replace
from decimal import Decimal
from itertools import permutations
from uuid import uuid4

import pytest
from click.testing import CliRunner
from sqlmodel import select

from app.billing.models import Invoice
from app.capacity.models import BidRow, BidSet
from app.cli import vardar
from app.dayahead.engine import clearing
from app.dayahead.engine.book import Book
from app.formats.bank.reading import read_statements
from app.formats.table_reader import Column, read_table
from app.grid.models import GridModel
from app.runtime.transaction import Runtime
from tests.billing import bank
from tests.billing.files import camt, table
from tests.capacity.market import CLOSES, OPENS, announce, bid, standing, trader, won
from tests.exchange import exchange
from tests.grid.desk import Desk
from tests.grid.grids import line, node
from tests.intraday import market as intraday
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite


@pytest.fixture
def clear(tmp_path):
    """Each participant's award, and the price."""

    def run(market, rows, *options):
        (file := tmp_path / "bids.csv").write_text("\n".join(["participant,mw,price", *rows]))
        output = CliRunner().invoke(vardar, ["clear", market, str(file), *options, "--json"])
        (period,) = json.loads(output.stdout)["periods"]
        awards = {each["participant"]: Decimal(each["allocated_mw"]) for each in period["bids"]}
        return awards, Decimal(period["price"])

    return run


def open_auction(portal, **changes):
    path = announce(portal, **changes)
    portal.set_time(OPENS)
    return path


def test_a_semicolon_file_has_decimal_commas():
    content = "name;price\nA;87,50\nB;1 087,50\nC;1\u00a0087,50\nD;1.087,50\n".encode()
    prices = read_table(content, "f", [Column("price")]).decimals("price")
    assert list(map(str, prices)) == ["87.50", "1087.50", "1087.50", "1087.50"]


@on_sqlite
def test_a_byte_order_mark_does_not_hide_the_first_column_of_bids(portal):
    alpha, auction = trader(portal), open_auction(portal)
    alpha.api.put(f"{auction}/bids/file", {"file": upload(b"\xef\xbb\xbfmw,price\n10,2.5\n")})
    assert standing(alpha, auction) == [(10, "2.5")]


def test_a_payer_is_named_in_both_versions_of_camt():
    newer = camt(("2027-01-05", "1", "a"))
    older = newer.replace("001.08", "001.02").replace("<Cd>BOOK</Cd>", "BOOK")
    older = older.replace("<Pty>", "").replace("</Pty>", "")
    assert "<Dbtr><Nm>" in older
    for text in (older, newer):
        assert read_statements(text.encode(), "s")[0].lines[0].party == "Бета ДООЕЛ"


def test_a_reversed_debit_in_camt_is_money_out():
    text = camt(("2027-01-05", "-300", "a", "R"))
    assert "<CdtDbtInd>DBIT</CdtDbtInd><RvslInd>true</RvslInd>" in text
    assert read_statements(text.encode(), "s")[0].lines[0].cents == -30_000


@on_sqlite
def test_a_line_between_two_voltages_refuses_the_model(portal):
    nodes = node("YAAAAA11", 0, 100, 0, 300), node("YBBBBB21", 100)
    model = ["##C 2007.05.01", "##N", "##ZMK", *nodes, "##L", line("YAAAAA11 YBBBBB21 1", 1000)]
    body = {"file": upload("\n".join(model), "bad.uct"), "month": "2027-03"}
    refusal = Desk(portal).api.post("/grid/models", body, expect=422)
    assert "“YAAAAA11 YBBBBB21 1” joins 380 kV to 220 kV" in refusal["detail"]
    with portal.tx() as tx:
        assert not tx.all(select(GridModel))


@on_sqlite
@pytest.mark.rule("RS 8.2/promise")
def test_an_uncongested_auction_shows_and_exports_zero_and_charges_nothing(portal):
    alpha, auction = trader(portal), open_auction(portal, offered_mw=100)
    bid(alpha, auction, *((20, f"{price}.0") for price in (1, 2, 3, 4)))
    portal.move_to(CLOSES)

    (period,) = portal.api.get(f"{auction}/result")["periods"]
    assert (period["requested_mw"], period["allocated_mw"], period["price"]) == (80, 80, "0.00")
    assert " 0.00 " in portal.pages.get(auction)
    exported = portal.pages.http.get(f"{auction}?result-download=csv").data
    assert read_table(exported, "f", [Column("price", unit="EUR/MWh")]).texts("price") == ["0.00"]
    (promise,) = alpha.api.get("/capacity/promises")["items"]
    assert (promise["price"], promise["fee"]) == ("0.00", "0.00")


def test_seven_tenths_and_one_tenth_meet_a_need_of_eight(clear):
    rows = ["A,0.7,50", "B,0.1,50", "C,5,900"]
    awards, price = clear("reserve", rows, "--need=0.8", "--no-limits")
    assert (awards, price) == ({"A": Decimal("0.7"), "B": Decimal("0.1"), "C": 0}, 50)

    # The day-ahead engine counts cents, and tenths of a MW.
    sales = [[(cents, 0), (cents, -mw)] for mw, cents in ((7, 5000), (1, 5000), (50, 90_000))]
    book = Book.of((1, curve) for curve in (*sales, [(10, 8), (100_000, 8)]))
    assert list(clearing.clear(book, 10, 100_000)[1].positions.values()) == [-7, -1, 0, 8]


@pytest.mark.rule("FRR 14/selection")
@pytest.mark.parametrize(
    ("market", "option", "awards"),
    [("capacity", "--offer=10", [4, 3, 3]), ("reserve", "--need=10", [5, 5, 0])],
)
def test_a_tie_in_a_file_goes_by_its_rows_whatever_the_names(clear, market, option, awards):
    for names in permutations("CAB"):
        found, _price = clear(market, [f"{name},5,2" for name in names], option)
        assert [found[name] for name in names] == awards


@pytest.mark.rule("RS 4.2/remainder")
def test_a_tie_goes_by_the_time_of_sending_and_not_by_name_or_row(portal):
    a, b, c = (trader(portal, name) for name in ("Alpha", "Beta", "Gamma"))
    auction = open_auction(portal, offered_mw=10)
    for minute, sender in enumerate((c, a, b)):
        portal.set_time(f"2027-02-09 10:0{minute}")
        bid(sender, auction, (5, "2.0"))
    portal.move_to(CLOSES)
    assert [won(each, auction) for each in (c, a, b)] == [[4], [3], [3]]


@on_sqlite
@pytest.mark.rule("OPS 15/priority")
def test_a_partly_filled_order_keeps_its_place_after_a_restart(portal):
    a, b, c = (exchange.member(portal, name, 10_000) for name in ("Alpha", "Beta", "Gamma"))
    first, second = intraday.sell(a, 5, 80), intraday.sell(b, 5, 80)
    intraday.buy(c, 2, 80)

    before = portal.runtime
    restarted = Runtime.start(before.config, before.all_parts, before.clock)
    portal.app.extensions["vardar"] = replace(restarted, mailer=before.mailer)
    intraday.buy(c, 4, 80)

    left = [intraday.order(a, first)["quantity"], intraday.order(b, second)["quantity"]]
    assert (intraday.trades(c), left) == ([(2, 80), (3, 80), (1, 80)], ["0.0", "4.0"])
    restarted.engine.dispose()


@on_sqlite
@pytest.mark.rule("RS 8.1/matching")
def test_a_reference_settles_its_own_invoice_and_none_whose_number_it_begins_with(portal):
    portal.set_time("2026-12-14 10:00")
    clerk = bank.open_books(portal, "2026-12-01", "2026-12-31")
    payer = trader(portal, country="RS")
    first = bank.invoice_to(portal, payer, "1.00")

    def invoice_after(serial):
        skipped = {"id": uuid4(), "key": str(serial), "serial": serial, "number": f"2026-{serial}"}
        with portal.tx() as tx:
            tx.add(Invoice(**first.model_dump() | skipped))
        return bank.invoice_to(portal, payer)

    short, long = invoice_after(16), invoice_after(170)
    assert (short.number, long.number) == ("2026-17", "2026-171")

    def after_paying(reference):
        statement = upload(table(("2026-12-14", "1000.00", reference)))
        waiting = clerk.api.post("/books/statements", {"file": statement})["waiting"]
        return bank.owed(portal, short), bank.owed(portal, long), waiting

    assert after_paying("2026-1710") == ("1000.00", "1000.00", 1)
    assert after_paying("фактура 2026-171") == ("1000.00", "0.00", 0)


@on_sqlite
@pytest.mark.rule("RS 6.1/bid")
def test_a_negative_bid_is_refused_at_every_door_and_stores_nothing(portal):
    alpha, auction = trader(portal), open_auction(portal)
    path, file = f"{auction}/bids", "mw,price\n-5,1"
    typed = {"bids.0.mw": "-5", "bids.0.price": "1", "do": "submit", "based_on": 0}
    for refusal in (
        alpha.pages.post(path, typed, expect=422),
        alpha.pages.post(path, {"do": "load", "file": attached(file)}, expect=422),
        bid(alpha, auction, (-5, "1"), expect=422)["detail"],
        alpha.api.put(f"{path}/file", {"file": upload(file)}, expect=422)["detail"],
    ):
        assert "MW, not -5" in refusal
    with portal.tx() as tx:
        assert not tx.all(select(BidSet)) and not tx.all(select(BidRow))

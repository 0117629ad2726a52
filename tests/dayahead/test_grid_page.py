"""The bidding page in a browser without JavaScript."""

import re

from sqlmodel import select

from app.exchange.collateral.models import Exposure
from app.runtime.access import Role
from app.runtime.web.models import RefusedSubmission
from tests.dayahead.market import CLOSES, buy, grid_path, sell, send, set_terms, standing
from tests.exchange.exchange import member
from tests.support.clients import attached
from tests.support.databases import on_sqlite

pytestmark = on_sqlite

GRID = {"price": ["60", "40", ""], "q1": ["0", "10", ""], "q2": ["-2,5", "0", ""], "based_on": 0}


def cell(page, row, column):
    return re.search(rf'id="cell-{row}-{column}" name="\w+" value="([^"]*)"', page.html)[1]


def marked(page):
    return re.findall(r'id="(cell-[\d-]+)"[^>]*aria-invalid="true"', page.html)


def test_a_grid_is_checked_sent_and_withdrawn(alpha):
    page = alpha.pages.get("/day-ahead/orders")
    assert page.path == grid_path(alpha) and "No orders stand" in page
    page = alpha.pages.post(page.path, GRID | {"do": "check"})
    assert "Most it can cost 400.00 EUR" in page and "Trading limit left 999 600.00 EUR" in page
    assert page.html.count("<polyline") == 2 and standing(alpha) == {}
    assert "Orders accepted" in alpha.pages.post(page.path, GRID | {"do": "submit"})
    assert standing(alpha) == {1: [(40, 10), (60, 0)], 2: [(40, 0), (60, -2.5)]}
    assert cell(alpha.pages.get(page.path), 2, 1) == "-2.5"
    assert "Orders withdrawn" in alpha.pages.post(f"{page.path}/withdraw/1")
    assert standing(alpha) == {}
    assert cell(alpha.pages.get(f"{page.path}?from=1"), 1, 0) == "10.0"


def test_a_macedonian_grid_comes_back_unchanged_and_leaves_english_records(alpha):
    alpha.pages.post("/language", {"to": "mk"})
    path = grid_path(alpha)
    assert "Налозите се примени" in alpha.pages.post(path, GRID | {"do": "submit"})
    before, page = standing(alpha), alpha.pages.get(path)
    lines = {"price": 0, "q1": 1, "q2": 2}
    shown = {name: [cell(page, row, 0), cell(page, row, 1)] for name, row in lines.items()}
    assert shown == {"price": ["40,00", "60,00"], "q1": ["10,0", "0,0"], "q2": ["0,0", "-2,5"]}
    alpha.pages.post(path, shown | {"based_on": 1, "do": "submit"})
    assert standing(alpha) == before
    assert "Налози ден однапред за" in alpha.pages.get("/exchange/limit")

    page = alpha.pages.post(path, shown | {"based_on": 1, "do": "submit"}, expect=409)
    assert "Ништо не е заменето" in page
    download = alpha.pages.http.get("/refused-submissions?refused-download=csv").text
    with alpha.tx() as tx:
        problems = " ".join(tx.first(select(RefusedSubmission)).problems["en"])
        title = tx.first(select(Exposure.title))
    assert "Nothing was overwritten" in problems and not re.search("[а-ш]", problems)
    assert re.fullmatch(r"Day-ahead orders for \d{4}-\d\d-\d\d", title)
    assert "Received," in download


def test_a_mistake_is_marked_in_its_cell_and_nothing_is_lost(alpha):
    wrong = GRID | {"q3": ["5", "4", ""], "q4": ["<b>", "1", ""], "do": "submit"}
    page = alpha.pages.post(grid_path(alpha), wrong, expect=422)
    assert marked(page) == ["cell-3-0", "cell-4-0"]
    assert "Interval 3, point 2: A purchase cannot grow" in page
    assert (cell(page, 2, 0), cell(page, 4, 0)) == ("-2,5", "&lt;b&gt;")
    assert standing(alpha) == {}


def test_a_refusal_for_the_limit_a_colleague_or_the_gate_keeps_the_grid(portal):
    small = member(portal, "Small", limit_eur=399)
    page = small.pages.post(grid_path(small), GRID | {"do": "submit"}, expect=422)
    assert "only 399.00 EUR of the trading limit is free" in page and cell(page, 1, 1) == "10"
    send(small, {5: sell(1, 5)})
    page = small.pages.post(grid_path(small), GRID | {"do": "submit"}, expect=409)
    assert "Nothing was overwritten" in page and page.value("based_on") == "1"
    portal.set_time(CLOSES)
    page = small.pages.post(grid_path(small), GRID | {"do": "submit", "based_on": 1}, expect=409)
    assert "The gate closed on" in page and cell(page, 1, 1) == "10"
    assert "Submit orders" not in small.pages.get(grid_path(small))


def test_a_file_fills_the_grid_with_its_mistakes_marked(alpha):
    file = attached("Interval;40;60\n1;10;0\n2;1;2\n")
    page = alpha.pages.post(grid_path(alpha), GRID | {"do": "load", "file": file})
    assert marked(page) == ["cell-2-1"] and cell(page, 0, 0) == "40"
    page = alpha.pages.post(grid_path(alpha), GRID | {"do": "load", "text": "nonsense"}, expect=422)
    assert "No orders were found" in page and cell(page, 0, 0) == "60"


def test_orders_with_many_prices_are_edited_point_by_point(alpha):
    send(alpha, {n: [(n + tenth / 10, 5 - tenth) for tenth in range(5)] for n in range(1, 25)})
    page = alpha.pages.get(grid_path(alpha))
    points = re.search(r'name="points"[^>]*>([^<]*)', page.html)[1]
    assert points.split()[:2] == ["period,price,quantity", "1,1.00,5.0"]
    changed = {"points": points.replace("1,1.00,5.0", "1,1.00,6", 1), "based_on": 1, "do": "submit"}
    assert "1.00:6.0 1.10:4.0" in alpha.pages.post(page.path, changed)
    assert len(standing(alpha)) == 24


def test_another_day_is_copied_onto_a_longer_day_of_shorter_intervals(portal, alpha):
    set_terms(portal, "2027-10-31", minutes=15)
    portal.set_time("2027-10-20 10:00")
    send(alpha, {3: buy(7, 50)}, "2027-10-30")
    page = alpha.pages.post(
        grid_path(alpha, "2027-10-31"), {"do": "copy", "copy_day": "2027-10-30"}
    )
    assert [n for n in range(1, 101) if cell(page, n, 0) == "7.0"] == list(range(9, 17))
    assert "13 02:00–02:15 B" in page and "Buys at most 14.000 MWh" in page


def test_others_can_only_look_or_apply(portal, alpha):
    send(alpha, {1: buy(7, 50)})
    reader = alpha.colleague(Role.READ_ONLY)
    page = reader.pages.get(grid_path(alpha))
    assert cell(page, 1, 0) == "7.0" and "Submit orders" not in page
    reader.pages.post(grid_path(alpha), GRID | {"do": "submit"}, expect=403)
    assert "Apply for membership" in portal.company("Outsider").pages.get("/day-ahead/orders")


def test_submitting_with_a_file_or_paste_that_is_not_in_the_grid_sends_nothing(alpha):
    sheet = "Interval;40;60\n5;9;0\n"
    for source in ({"file": attached(sheet)}, {"text": sheet}):
        page = alpha.pages.post(grid_path(alpha), GRID | source | {"do": "submit"}, expect=422)
        assert "Nothing was sent" in page and cell(page, 5, 0) == "9"
    assert standing(alpha) == {}


def test_a_paste_with_headings_changes_only_the_intervals_that_it_names(alpha):
    typed = GRID | {"q3": ["x", "1", ""], "do": "load", "text": "Hour\t40,00\t50\n2\t\t\n4\t7\t0\n"}
    page = alpha.pages.post(grid_path(alpha), typed)
    assert [[cell(page, row, column) for column in range(3)] for row in range(5)] == [
        ["40", "50", "60"],
        ["10", "", "0"],
        ["", "", ""],
        ["1", "", "x"],
        ["7", "0", ""],
    ]


def block_rows(page):
    cells = re.findall(r'name="(block_\w+)" value="([^"]*)"', page.html)
    return {name: [text for own, text in cells if own == name] for name, _text in cells}


def test_blocks_are_pasted_corrected_sent_with_the_curves_and_copied(portal, alpha):
    set_terms(portal, max_blocks=5)
    path, text = grid_path(alpha), "Block;Period;Price;MW\nrun;7-9;80,5;-20\nrun;10;80,5;-5\n"
    page = alpha.pages.post(path, GRID | {"do": "load", "text": text})
    rows = block_rows(page)
    assert rows["block_period"] == ["06:00–09:00", "09:00–10:00", "", ""]
    assert cell(page, 1, 1) == "10"
    wrong = rows | {"block_price": ["80.5", "81", "", ""], "do": "submit"}
    page = alpha.pages.post(path, GRID | wrong, expect=422)
    assert re.findall(r'id="(block-[\w-]+)"[^>]*aria-invalid', page.html) == ["block-2-price"]
    assert "run 06:00–09:00 80.50 -20.0" in alpha.pages.post(path, GRID | rows | {"do": "submit"})
    download = alpha.pages.http.get(f"{path}/versions/1?blocks-download=xlsx").data
    assert list(standing(alpha)) == [1, 2]
    other = grid_path(alpha, "2027-01-13")
    for source in (
        {"do": "copy", "copy_day": "2027-01-12"},
        {"do": "load", "file": attached(download)},
    ):
        assert block_rows(alpha.pages.post(other, source)) == rows
    emptied = dict.fromkeys(rows, "") | {"based_on": 1, "do": "submit"}
    alpha.pages.post(path, GRID | emptied)
    assert block_rows(alpha.pages.get(path))["block_block"] == ["", ""]
    assert block_rows(alpha.pages.get(f"{path}?from=1")) == rows

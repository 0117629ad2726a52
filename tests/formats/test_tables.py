import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter
import xlwt

from app.core.refusal import Refusal
from app.formats import table_reader
from app.formats.table_reader import Column, read_table
from app.formats.table_writer import write_csv, write_xlsx
from tests.bad_input.caps import capped
from tests.support.samples import PDF, xls, xlsx

COLUMNS = [Column("name"), Column("price", unit="EUR/MWh")]
CLEAN = [("Охрид", Decimal("87.5")), ("B", Decimal("1087.5"))]
ROWS = [["name", "price"], ["Охрид", 87.5], ["B", 1087.5]]


def read(source):
    table = read_table(source, "f", COLUMNS)
    return list(zip(table.texts("name"), table.decimals("price"), strict=True))


def refusal(source):
    with pytest.raises(Refusal) as caught:
        read(source)
    return str(caught.value)


@pytest.mark.parametrize(
    "source",
    [
        "name,price\nОхрид,87.5\nB,1087.5",
        "name,price\r\nОхрид,87.5\r\nB,1087.5\r\n".encode("utf-8-sig"),
        "name;price\rОхрид;87,50\rB;1.087,50\r".encode("cp1251"),
        "name\tprice\nОхрид\t87,5\nB\t1\u00a0087,50\n".encode("utf-16"),
        'sep=;\nBids, March\n\n PRICE (EUR/MWh) ;Note;"Name"\n87,5;x;Охрид\n;;\n1087,5;;B;;\n\n',
        '"name","price"\n"Охрид","87,5"\nname,price\nB,"1,087.50"',
        xlsx(ROWS),
        xlsx([["Read me"]], [["Title"], [], *ROWS]),
        xls(ROWS),
        "name,price\r\nОхрид,87.5\r\nB,1087.5\r\n\x1a".encode(),
    ],
    ids=range(10),
)
def test_a_file_as_people_save_it_gives_the_clean_result(source):
    assert read(source) == CLEAN


def test_a_spreadsheets_number_is_neither_residue_nor_a_thousand():
    rows = read(xlsx([["name", "price"], ["A", 0.1 + 0.2], ["B", 1.087]]))
    assert rows == [("A", Decimal("0.3")), ("B", Decimal("1.087"))]


def test_a_column_shows_what_its_doubtful_number_means():
    assert read("name;price\nA;1.087\nB;2,5")[0][1] == 1087
    assert read("name;price\nA;1.087\nB;2.5")[0][1] == Decimal("1.087")
    assert "row 2, column price: “1.087” can be read in two ways" in refusal("name;price\nA;1.087")


def test_a_file_shows_whether_its_days_come_first():
    table = read_table("a,b\n01/02/2024,03/13/2024", "f", [Column("a"), Column("b")])
    assert table.dates("a") == [date(2024, 1, 2)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("name,price\nA,87,5", "f, row 2: The row has more cells"),
        ("Title\n\nname,price\nA,1\nB,x", "f, row 5, column price: “x” is not a number."),
        ("name,price\nA", "f, row 2, column price: The cell is empty."),
        ("name,cost\nA,1", "The header row lacks: price."),
        ("name,price,Price\nA,1,2", "Two columns are headed price."),
        ('name,price\nA,1\n"B,2\nC,3', "f, row 3: A quotation mark"),
        ("no,name,price\n1,A,1\nTotal:,-,1", "f, row 3: Remove this row of totals."),
        ("name;Price (MKD/MWh)\nA;150", "column price: It must be in EUR/MWh"),
        ("name,price,note\nA,2,5", "row 2, column price: This may be a decimal comma."),
        ("5;2,0\nname;price\n6;3,0", "row 1: This row of numbers is above the header."),
        ("", "No header row was found."),
        (PDF, "not a text file"),
        (xlsx(ROWS)[:-30], "damaged"),
        (xls(ROWS)[:700], "damaged"),
        (xlsx(ROWS, ROWS), "Several sheets"),
        (xlsx([["name", "price"], ["A", "=1+1"]]), "never calculated"),
    ],
    ids=range(16),
)
def test_a_refusal_names_place_and_cause(source, message):
    assert message in refusal(source)


@pytest.mark.parametrize(
    "label", ["Total", "TOTAL:", "Grand total", "Subtotal", "Вкупно", "Sum of bids", "A Total"]
)
@pytest.mark.parametrize("layout", ["{}\n{}\nA,1\nB,2", "{}\nA,1\n{}\nB,2", "{}\nA,1\nB,2\n{}"])
def test_a_row_of_totals_is_never_data_wherever_it_stands(label, layout):
    text = layout.format("name,price", f"{label},5.5")
    row = text.splitlines().index(f"{label},5.5") + 1
    assert refusal(text) == f"f, row {row}: Remove this row of totals."


def test_a_name_or_a_free_text_that_holds_the_word_is_no_total():
    assert len(read("name,price\nTotal Energies,1\nEnergija Total,2\nSumadija,3")) == 3
    columns = [Column("name", prose=True), Column("price")]
    assert read_table("name,price\nTotal,1", "f", columns).texts("name") == ["Total"]


def xlsx_hiding(*hidden):
    with xlsxwriter.Workbook(file := io.BytesIO()) as workbook:
        workbook.add_worksheet("Notes").set_row(1, None, None, {"hidden": True})
        sheet = workbook.add_worksheet()
        for place, row in enumerate([["Title"], *ROWS, []]):
            sheet.write_row(place, 0, row)
            sheet.set_row(place, None, None, {"hidden": place + 1 in hidden})
    return file.getvalue()


def xls_hiding(*hidden):
    sheet = (workbook := xlwt.Workbook()).add_sheet("Bids")
    for place, row in enumerate([["Title"], *ROWS, []]):
        for column, cell in enumerate(row):
            sheet.write(place, column, cell)
        sheet.row(place).hidden = place + 1 in hidden
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def ods_hiding(*hidden):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f'<table:table-row table:visibility="{"filter" if number in hidden else "visible"}">'
        f"{''.join(map(cell.format, row))}</table:table-row>"
        for number, row in enumerate([["Title"], *ROWS, []], 1)
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Bids">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


@pytest.mark.parametrize("hiding", [xlsx_hiding, xls_hiding, ods_hiding])
def test_a_hidden_row_is_refused_by_its_number_unless_it_is_empty_or_a_title(hiding):
    assert refusal(hiding(4)) == "f, row 4: This row is hidden. Show it, or delete it."
    assert read(hiding(1, 5)) == CLEAN


@pytest.mark.parametrize("piece", ["ab,", '"a\n",'])
def test_a_long_row_is_refused_before_it_is_split(piece):
    source = b"name,price\n" + piece.encode() * 4_000_000
    with capped(megabytes=100):
        assert "row 2: A row has at most 1000000 characters" in refusal(source)


def test_no_more_mistakes_are_collected_than_are_reported():
    table = read_table("name,price\n" + "".join(f"A,x{n}\n" for n in range(5000)), "f", COLUMNS)
    tried = []
    with pytest.raises(Refusal) as caught:
        table.values("price", lambda text: tried.append(text) or int(text))
    assert [problem.row for problem in caught.value.problems] == list(range(2, 52))
    assert len(tried) == 51


def test_bare_rows_are_known_by_their_width_unless_a_comma_could_be_decimal():
    def prices(text):
        return read_table(text, "f", COLUMNS, bare=[("name", "price")]).decimals("price")

    assert prices("10\t2,5") == prices("10,2.5") == [Decimal("2.5")]
    with pytest.raises(Refusal, match="No header row"):
        prices("2,5\n3,5")


def test_a_small_file_that_spans_a_huge_sheet_is_refused():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "name")
        sheet.write("XFD1048576", 1)
    assert "too large" in refusal(file.getvalue())


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(201 * 1024**2))
    assert "unpacks to more than 200 MB" in refusal(file.getvalue())


def test_tables_are_limited_in_bytes_and_rows():
    assert "at most 64 MB" in refusal(bytes(table_reader.MAX_BYTES + 1))
    assert "at most 1100000 rows" in refusal("name,price" + "\n" * (table_reader.MAX_ROWS + 1))


def test_text_in_a_download_never_becomes_a_formula():
    rows = [["=1+1", Decimal("-2.50")], ["@SUM(A1)", Decimal("0.00")]]
    written = write_csv(["name", "price"], rows).decode("utf-8-sig")
    assert written.split() == ["name,price", "'=1+1,-2.50", "'@SUM(A1),0.00"]
    assert read(write_xlsx(["name", "price"], rows)) == [tuple(row) for row in rows]

import io
import zipfile
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from xlsxwriter import Workbook

from app.core.refusal import Refusal
from app.formats.bank import camt as camt_reader
from app.formats.bank.reading import read_statements
from tests.billing.files import camt, charged, mt940, table
from tests.support.needs import conformance_data

LINES = ("2027-01-05", "87.50", "фактура 2027-1"), ("2027-01-06", "-1087.50", "Fee")


def sample(name):
    return conformance_data(f"formats/bank/samples/{name}").read_bytes()


def read(text, encoding="utf-8", **more):
    return read_statements(text.encode(encoding) if isinstance(text, str) else text, "s", **more)


def refusal(text, **more):
    with pytest.raises(Refusal) as raised:
        read(text, **more)
    return str(raised.value)


@pytest.mark.parametrize(
    ("name", "balances"),
    [
        ("camt053-v02-two-statements.xml", [(1815, [885], 2700), (2700, [-700], 2000)]),
        ("mt940-multiline.sta", [(40, [1, 1, 1], 43)]),
        (
            "mt940-swift-envelope.sta",
            [(44429, [-6500], 37929), (37929, [], 37929), (37929, [], 37929)],
        ),
    ],
)
def test_the_samples_that_add_up_are_read(name, balances):
    found = read(sample(name))
    assert [
        (s.opening_cents, [n.cents for n in s.lines], s.closing_cents) for s in found
    ] == balances


def test_the_sample_s_reversed_credit_is_money_out():
    (statement,) = read(sample("mt940-reversal.sta"))
    assert [line.cents for line in statement.lines if line.reversal] == [-20488]
    assert statement.closing_cents == -123762823
    assert "Grund nicht spezifiziert" in statement.lines[0].text


def test_the_sample_with_a_batch_is_split_and_refused_for_its_balances():
    content = sample("camt053-v02-batch.xml")
    (statement,) = camt_reader.read(content, "s")
    assert [(line.cents, line.reversal) for line in statement.lines] == [
        (-75425, False),
        (-56405, True),
        (-10000, True),
        (140531, False),
    ]
    # 15568.27 - 754.25 - 664.05 + 1405.31 = 15555.28, and it claims 15121.12.
    assert "a difference of -434.16 EUR" in refusal(content)


def test_the_sample_of_version_8_names_its_payer_and_is_refused_for_its_currencies():
    content = sample("camt053-v08.xml")
    assert "mixes currencies: “EUR”, “SEK”" in refusal(content)
    (statement,) = camt_reader.read(content.replace(b'"SEK">27', b'"EUR">27'), "s")
    assert [(n.party, n.day) for n in statement.lines] == [("NAME NAME", date(2014, 12, 31))]


def test_our_invented_camt_is_valid():
    schema = etree.XMLSchema(file=conformance_data("formats/bank/xsd/camt.053.001.08.xsd"))
    schema.assertValid(etree.fromstring(camt(*LINES).encode()))


@pytest.mark.parametrize("write", [mt940, camt, table])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_every_format_gives_the_same_lines_in_every_encoding(write, encoding):
    declared = encoding.removesuffix("-sig").replace("cp", "windows-")
    (statement,) = read(write(*LINES).replace("UTF-8", declared), encoding)
    assert [(str(n.day), n.cents, n.text) for n in statement.lines] == [
        ("2027-01-05", 8750, "фактура 2027-1"),
        ("2027-01-06", -108750, "Fee"),
    ]


def test_reversals_in_mt940_turn_the_sign():
    day = "2027-01-05"
    text = mt940((day, "300", "a"), (day, "-300", "a", "R"), (day, "50", "b", "R"))
    assert "RC300,00" in text and "RD50,00" in text and ":62F:C270105EUR1050,00" in text
    assert [line.cents for line in read(text)[0].lines] == [30000, -30000, 5000]


@pytest.mark.parametrize(
    ("stamp", "booked"), [("2612310104", date(2027, 1, 4)), ("2701041231", date(2026, 12, 31))]
)
def test_the_booking_day_of_mt940_crosses_the_new_year(stamp, booked):
    text = mt940(("2027-01-05", "1", "a")).replace("2701050105", stamp)
    assert read(text)[0].lines[0].day == booked


def test_a_number_that_mt940_wraps_or_overruns_is_put_together():
    wrapped = mt940(("2027-01-05", "1", "x" * 58 + " 2027-1\r\n71 thanks"))
    assert "2027-171 thanks" in read(wrapped)[0].lines[0].text
    long = mt940(("2027-01-05", "1", "a")).replace("NONREF", "FOR INVOICE 2027-171//B1")
    (line,) = read(long)[0].lines
    assert (line.text, line.bank_reference) == ("a FOR INVOICE 2027-171", "B1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mt940(*LINES, closing="0.01"), "a difference of 0.01 EUR"),
        (camt(*LINES, closing="-0.01"), "a difference of -0.01 EUR"),
        (mt940(*LINES).partition(":62F")[0], "cut short"),
        (mt940(*LINES).replace("2701060106", "2713060106"), "row 7: "),
        (mt940(*LINES).replace("87,50", "87,505", 1), "row 5: An amount has at most two decimals"),
        (camt(*LINES)[:-40], "broken or cut short"),
        (camt(*LINES).replace("<Document", '<!DOCTYPE d [<!ENTITY e "x">]><Document'), "DOCTYPE"),
        ("<Document><BkToCstmrDbtCdtNtfctn/></Document>", "not a camt.053"),
        ("date,reference,amount\n2027-01-05,a,1.00\n", "no column currency"),
        ("date,reference,currency\n2027-01-05,a,EUR\n", "either a column amount"),
        (table(*LINES).replace("EUR", "MKD", 1), "row 3, column currency"),
        (b"PK\x03\x04broken", "damaged"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_is_refused_with_its_cause(text, message):
    assert message in refusal(text)


def test_a_table_with_two_sides_and_balances_is_checked_in_either_order():
    head = "Датум;Опис;Должи;Побарува;Салдо\n"
    rows = ["05.01.2027;a;;1.087,50;2.087,50\n", "16.01.2027;b;87,50;;2.000,00\n"]
    for ordered in (rows, rows[::-1]):
        (statement,) = read(head + "".join(ordered), currency="MKD")
        assert (statement.opening_cents, statement.closing_cents) == (100000, 200000)
    wrong = head + "".join(rows).replace("2.000,00", "2.001,00")
    assert "row 3, column balance" in (message := refusal(wrong, currency="MKD"))
    assert "a difference of 1.00" in message


DAY = "2027-01-05"


def only_line(text):
    ((line,),) = (each.lines for each in read(text))
    return line


@pytest.mark.parametrize(
    ("width", "joined"), [(65, "2027-12"), (61, "2027-12"), (60, "2027-1 2"), (63, "2027-1 2")]
)
def test_the_first_row_of_a_text_is_full_with_its_tag_or_without(width, joined):
    first = " 2027-1".rjust(width, "x")
    text = mt940((DAY, "1", f"{first}\r\n2/ISDT/"))
    for written in (text, text.replace("\r\n", "  \r\n")):
        assert only_line(written).text.endswith(f" {joined}/ISDT/")


@pytest.mark.parametrize("mark", "?~<>")
def test_subfields_are_read_whatever_marks_them(mark):
    text = "020|00PRILIV|20" + " 2027-1".rjust(27, "x") + "|215 OK?\r\n|31MK07|32TOPOLA ENERGIJA"
    line = only_line(mt940((DAY, "1", text.replace("|", mark))))
    assert (line.text, line.party) == (f"PRILIV {'x' * 20} 2027-15 OK?", "TOPOLA ENERGIJA")


@pytest.mark.parametrize(
    ("stamp", "booked"),
    [("2602300302", "2026-03-02"), ("2604310504", "2026-05-04"), ("260230", "2026-02-28")],
)
def test_an_impossible_value_date_refuses_nothing(stamp, booked):
    assert str(only_line(mt940((DAY, "-60", "a")).replace("2701050105", stamp)).day) == booked


@pytest.mark.parametrize("joint", ["\r\n\x1a", "\x1a", "\x03\r\n\x01", "\r\n\ufeff"])
def test_files_that_were_joined_are_both_read(joint):
    text = mt940((DAY, "110", "a")).rstrip() + joint + mt940((DAY, "220", "b"))
    lines = [(line.cents, line.text) for each in read(text) for line in each.lines]
    assert lines == [(11000, "a"), (22000, "b")]


def test_the_payers_text_is_found_in_the_structured_part():
    structured = "<Strd><AddtlRmtInf>Racun 2027-3</AddtlRmtInf></Strd>"
    line = only_line(camt((DAY, "1", "a")).replace("<Ustrd>a</Ustrd>", structured))
    assert line.text == "Racun 2027-3"


@pytest.mark.parametrize(
    "text",
    [
        camt((DAY, "9", [("6", "a"), ("2", "b")])),
        camt((DAY, "9", [("6", "a"), ("3", "b")])).replace('">3<', '">three<'),
        camt((DAY, "9", "a b"), period=("2027-02-30", "soon")),
        mt940((DAY, "9", "a b\x07"), period=("2000-00-00", "2027-02-30")),
    ],
    ids=["details that do not add up", "a detail's amount", "camt's dates", "MT940's dates"],
)
def test_a_field_that_is_not_needed_refuses_no_statement_whose_balances_agree(text):
    line = only_line(text)
    assert (line.cents, line.text) == (900, "a b")


@pytest.mark.parametrize(("charge", "stated"), [("40.00", 4000), ("39.00", 0)])
def test_a_charge_is_split_off_only_if_it_explains_the_debit(charge, stated):
    line = only_line(charged(DAY, "5040.00", "5000.00", charge, "a"))
    assert (line.cents, line.charge_cents) == (-504000, stated)


@pytest.mark.parametrize("write", [mt940, camt])
@pytest.mark.parametrize(
    ("opening_day", "first"), [("2027-01-02", date(2027, 1, 3)), ("2000-01-01", None)]
)
def test_a_statement_speaks_of_the_days_after_its_opening_balance(write, opening_day, first):
    (statement,) = read(write(period=(opening_day, "2027-01-08")))
    assert (statement.opened_on, statement.closed_on) == (first, date(2027, 1, 8))


def test_a_stated_period_and_intermediate_balances_are_read():
    period = "<FrToDt><FrDtTm>2027-01-02T00:00:00+01:00</FrDtTm></FrToDt><Acct>"
    (statement,) = read(camt(period=("2027-01-02", DAY)).replace("<Acct>", period))
    assert statement.opened_on == date(2027, 1, 2)
    (page,) = read(mt940(*LINES).replace(":62F:", ":62M:"))
    assert (page.starts_midday, page.ends_midday) == (False, True)


def test_a_date_cell_may_hold_a_time():
    with Workbook(content := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "reference", "amount", "currency"])
        sheet.write_row(1, 0, [datetime.fromisoformat("2027-01-01 23:40"), "a", 11800, "MKD"])
    line = only_line(content.getvalue())
    assert (line.day, line.cents) == (date(2027, 1, 1), 1180000)


def test_an_archive_is_read_whole_or_not_at_all():
    def zipped(**files):
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return content.getvalue()

    found = read(zipped(a=mt940(*LINES), b=camt(*LINES)))
    assert [each.file_format for each in found] == ["MT940", "camt.053"]
    assert refusal(zipped(a=mt940(*LINES), b=camt(*LINES, closing="5"))).startswith("s/b, row 4")


@settings(max_examples=300)
@given(st.sampled_from([mt940, camt, table]), st.data())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(write, data):
    content = write(*LINES).encode()
    start = data.draw(st.integers(0, len(content)))
    noise = data.draw(
        st.binary(max_size=3) | st.sampled_from([b":61:", b",", b"\n", b"99", b"<a>"])
    )
    try:
        found = read(content[:start] + noise + content[start + data.draw(st.integers(0, 9)) :])
    except Refusal:
        return
    for each in (each for each in found if each.opening_cents is not None):
        assert each.opening_cents + sum(line.cents for line in each.lines) == each.closing_cents


def test_a_debit_that_is_taken_back_is_never_read_as_money_out():
    rows = [
        "date,reference,debit,balance",
        "2027-01-04,a,30.00,70.00",
        "2027-01-05,b,-30.00,100.00",
    ]
    (read,) = read_statements("\n".join(rows).encode(), "s.csv", "EUR")
    assert [line.cents for line in read.lines] == [-3000, 3000]
    unproven = "\n".join(row.rpartition(",")[0] for row in rows)
    with pytest.raises(Refusal, match="with and without a minus") as refused:
        read_statements(unproven.encode(), "s.csv", "EUR")
    assert refused.value.problems[0].row == 3


@pytest.mark.parametrize("written", ["1.020,50-", "1 020,50 -", "(1,020.50)"])
def test_a_banks_own_spellings_of_a_negative_amount_are_read(written):
    text = f"date;amount;reference\n2027-01-13;{written};Charge\n"
    (statement,) = read_statements(text.encode(), "s.csv", "MKD")
    assert [line.cents for line in statement.lines] == [-102050]


@pytest.mark.parametrize("written", ["-20.00-", "(-20.00)", "(20.00"])
def test_an_amount_with_a_doubtful_sign_is_refused(written):
    text = f"date;amount;reference\n2027-01-13;{written};Charge\n"
    with pytest.raises(Refusal, match=r"row 2, column amount.*not a number"):
        read_statements(text.encode(), "s.csv", "MKD")

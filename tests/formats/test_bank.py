import io
import zipfile
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from app.core.refusal import Refusal
from app.formats.bank import camt as camt_reader
from app.formats.bank.reading import read_statements
from tests.billing.files import camt, mt940, table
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
    (statement,) = read(write(*LINES), encoding)
    assert [(str(n.day), n.cents, n.text) for n in statement.lines] == [
        ("2027-01-05", 8750, "фактура 2027-1"),
        ("2027-01-06", -108750, "Fee"),
    ]


def test_reversals_in_mt940_turn_the_sign():
    day = "2027-01-05"
    text = mt940((day, "300", "a"), (day, "-300", "a", "R"), (day, "50", "b", "R"))
    assert "RC300,00" in text and "RD50,00" in text and ":62F:C270111EUR1050,00" in text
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
        (camt(("2027-01-05", "9", [("6", "a"), ("2", "b")])), "its details come to 8.00"),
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

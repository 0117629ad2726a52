import random
from decimal import Decimal

import pytest

from tests.billing.bank import invoice_to, owed
from tests.billing.desk import act, bank, load, waiting
from tests.billing.files import camt, mt940, table
from tests.support.databases import on_sqlite

DAY = "2027-01-11"


def test_equal_lines_in_two_statements_of_one_day_are_two_payments(clerk):
    line = DAY, "50.00", "Rent"
    files = [mt940(line, opening=opening) for opening in ("1000", "1050", "1100")]
    assert [load(clerk, files[n])["new_lines"] for n in (1, 0, 2, 1, 0)] == [1, 1, 1, 0, 0]
    assert load(clerk, mt940(line, line, line))["new_lines"] == 0


@on_sqlite
@pytest.mark.parametrize("seed", range(4))
def test_overlapping_statements_in_any_format_book_each_line_once(clerk, seed):
    dice = random.Random(seed)
    days = [
        [
            (
                f"2027-01-0{day}",
                dice.choice(["10.00", "25.00", "-3.00"]),
                dice.choice(["a", "2027-9"]),
            )
            for _n in range(dice.randint(1, 4))
        ]
        for day in range(1, 10)
    ]

    def total(some):
        return sum(Decimal(line[1]) for lines in some for line in lines)

    spans = [sorted(dice.sample(range(10), 2)) for _n in range(7)]
    for first, end in [*spans, (0, 9)]:
        lines, write = (
            [n for day in days[first:end] for n in day],
            dice.choice([mt940, camt, table]),
        )
        more = {} if write is table else {"opening": 1000 + total(days[:first])}
        load(clerk, write(*lines, **more))
    booked = clerk.api.get("/books/payments")["items"]
    assert sorted((p["day"], p["amount"], p["text"]) for p in booked) == sorted(sum(days, []))  # noqa: RUF017


@on_sqlite
@pytest.mark.parametrize("step", [1, -1])
def test_a_batch_and_its_sum_in_another_format_are_booked_once(clerk, step):
    rest = (DAY, "70.00", "Rent"), (DAY, "-3.00", "Charge")
    detailed = camt((DAY, "9000.00", [("6500.00", "2027-1"), ("2500.00", "2027-2")]), *rest)
    first, second = [detailed, mt940((DAY, "9000.00", "Batch of 2"), *rest)][::step]
    load(clerk, first)
    assert (load(clerk, second)["new_lines"], bank(clerk)) == (0, "9067.00")


@on_sqlite
@pytest.mark.parametrize(
    ("again", "new_lines"),
    [
        (mt940((DAY, "1000.00", "Invoice 2027-1, with thanks")), 0),
        (f"date,amount,currency,reference,bank_reference\n{DAY},1000.00,EUR,2027-1,B7\n", 0),
        (f"date,amount,currency,reference,party\n{DAY},1000.00,EUR,2027-1,Beta\n", 0),
        (mt940((DAY, "1000.00", "2027-2")), 1),
        (table((DAY, "1000.00", "Transfer")), 1),
    ],
    ids=["more text", "bank's reference", "party", "another invoice", "another text"],
)
def test_a_line_is_known_again_with_more_or_less_said_about_it(clerk, again, new_lines):
    load(clerk, table((DAY, "1000.00", "2027-1")))
    assert load(clerk, again)["new_lines"] == new_lines


@on_sqlite
def test_a_shared_day_that_nets_to_zero_is_booked_once(clerk):
    shared = ("2027-01-05", "50.00", "Rent"), ("2027-01-05", "-50.00", "To savings")
    load(clerk, mt940(("2027-01-04", "100.00", "a"), *shared))
    later = mt940(*shared, ("2027-01-06", "30.00", "b"), opening="1100")
    assert load(clerk, later)["new_lines"] == 1


@on_sqlite
def test_a_table_of_another_account_repeats_nothing_of_the_usual_one(clerk):
    line = DAY, "50.00", "Rent"
    load(clerk, mt940(line))
    assert [load(clerk, table(line), other_account=True)["new_lines"] for _n in range(2)] == [1, 0]
    assert (load(clerk, table(line))["new_lines"], bank(clerk)) == (0, "100.00")
    assert clerk.api.get("/books/check") == {"faults": []}


def lines(clerk):
    return clerk.api.get("/books/payments")["items"]


def doubted(clerk):
    return [each for each in lines(clerk) if each["repeat"] == "possible"]


def test_a_placeholder_is_no_identity(clerk):
    def page(opening, amount, text):
        return mt940((DAY, amount, text), opening=opening).replace("NONREF", "NONREF//NONREF")

    files = page("0", "70.00", "Jasika"), page("75", "70.00", "Topola"), page("70", "5.00", "Fee")
    assert [load(clerk, each)["new_lines"] for each in files * 2] == [1, 1, 1, 0, 0, 0]
    assert (bank(clerk), doubted(clerk)) == ("145.00", [])


def test_a_placeholder_does_not_say_what_a_reversal_takes_back(portal, clerk, invoice):
    text = mt940((DAY, "1000.00", "2027-1"), (DAY, "-1000.00", "Return", "R"))
    assert load(clerk, text.replace("NONREF", "NONREF//NONREF"))["waiting"] == 1
    assert owed(portal, invoice) == "0.00"


def test_equal_amounts_from_different_payers_stay_two_across_formats(clerk):
    load(clerk, f"date,amount,currency,reference,party\n{DAY},70.00,EUR,Rent,Алфа ДООЕЛ\n")
    assert load(clerk, camt((DAY, "70.00", "Rent")))["new_lines"] == 1
    assert (bank(clerk), doubted(clerk)) == ("140.00", [])


def test_a_line_is_not_the_batch_of_lines_for_other_invoices(portal, clerk, foreigner):
    invoice = invoice_to(portal, foreigner)
    load(clerk, camt((DAY, "1000.00", [("600.00", "2027-8"), ("400.00", "2027-9")])))
    load(clerk, table((DAY, "1000.00", "2027-1")))
    assert (owed(portal, invoice), bank(clerk)) == ("0.00", "2000.00")


def test_a_sum_that_no_balance_shows_to_be_a_batch_waits(clerk):
    load(clerk, camt((DAY, "1000.00", [("600.00", "a"), ("400.00", "b")])))
    load(clerk, table((DAY, "1000.00", "Batch")))
    assert [each["text"] for each in doubted(clerk)] == ["Batch"]


def test_equal_lines_of_statements_that_do_not_meet_wait(clerk):
    for opening in ("1000", "1100"):
        load(clerk, mt940((DAY, "50.00", "Rent"), opening=opening))
    assert (len(lines(clerk)), len(doubted(clerk))) == (2, 1)


def test_a_doubtful_line_waits_until_the_desk_decides(portal, clerk, invoice):
    load(clerk, table((DAY, "1000.00", "Transfer")))
    again = mt940((DAY, "1000.00", "2027-1"))
    assert [load(clerk, again)["new_lines"] for _n in range(2)] == [1, 0]
    (line,) = doubted(clerk)
    assert owed(portal, invoice) == "1000.00"
    assert clerk.api.get("/books/check") == {"faults": []}
    act(clerk, line, "settle", 409, number="2027-1")
    page = clerk.pages.get(f"/books/payments/{line['id']}")
    assert "Possibly booked already" in page and "Transfer" in page

    clerk.pages.post(f"/books/payments/{line['id']}/strike", {"reason": "The bank shows one"})
    assert (bank(clerk), len(waiting(clerk))) == ("1000.00", 1)
    assert load(clerk, again)["new_lines"] == 0
    assert clerk.api.get("/books/check") == {"faults": []}
    act(clerk, line, "strike", 409, reason="Again")

    assert not act(clerk, line, "keep", reason="It shows two after all")["waiting"]
    assert (bank(clerk), owed(portal, invoice)) == ("2000.00", "0.00")
    act(clerk, line, "keep", 409, reason="Again")
    act(clerk, waiting(clerk)[0], "strike", reason="The table was wrong")

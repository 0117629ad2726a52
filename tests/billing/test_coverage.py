import random
import re
from datetime import date
from decimal import Decimal
from itertools import permutations

import pytest

from app.billing import coverage, payers, rates
from app.billing.coverage import Span, covered_days
from app.billing.models import Currency
from app.core.working_days import WorkingDays
from tests.billing.bank import MEPSO, cover, invoice_to, pay
from tests.billing.desk import load
from tests.billing.files import camt, mt940, table


def january(day):
    return date(2027, 1, day)  # the 11th is a Monday


def span(first, last, opening, closing, starts=True, ends=True):
    return Span(january(first), january(last), opening, closing, starts, ends)


@pytest.mark.parametrize(
    ("spans", "booked", "covered"),
    [
        ([span(12, 12, 0, 5)], {12: 5}, [12]),
        ([span(11, 11, 0, 5), span(13, 13, 5, 9)], {11: 5, 13: 4}, [11, 13]),
        ([span(15, 15, 0, 5), span(18, 18, 5, 9)], {15: 5, 18: 4}, [15, 16, 17, 18]),
        ([span(15, 15, 0, 5), span(18, 18, 6, 9)], {15: 5, 18: 3}, []),
        ([span(12, 12, 0, 5, ends=False)], {12: 5}, []),
        ([span(12, 12, 0, 5, ends=False), span(13, 13, 5, 5)], {12: 5}, [12, 13]),
        ([span(12, 12, 0, 5, ends=False), span(13, 13, 7, 7)], {12: 5}, [13]),
        ([span(11, 14, 0, 5, False, False)], {11: 2, 14: 3}, [12, 13]),
        ([span(12, 12, 0, 5, ends=False), span(12, 12, 5, 7, starts=False)], {12: 7}, [12]),
        ([span(12, 12, 0, 5), span(12, 12, 7, 8)], {12: 6}, []),
        ([span(12, 12, 0, 5)], {12: 8}, []),
    ],
    ids=[
        "a whole day",
        "equal balances do not bridge a working day",
        "they bridge a weekend",
        "balances that contradict each other",
        "imported during its day",
        "then joined by the next",
        "then not joined by the next",
        "an export's edges",
        "two pages",
        "a page is missing",
        "a table brought a line that the statement lacks",
    ],
)
def test_what_statements_prove_in_any_order(spans, booked, covered):
    by_day = {january(day): cents for day, cents in booked.items()}
    for ordered in permutations(spans):
        found = covered_days(ordered, by_day, WorkingDays(frozenset()))
        assert sorted(day.day for day in found) == covered


def is_proven(portal, invoice, day):
    with portal.tx() as tx:
        return coverage.is_proven(tx, invoice, january(day))


def test_a_later_table_proves_nothing_of_the_due_day(portal, clerk, foreigner):
    invoice = invoice_to(portal, foreigner)
    portal.set_time("2027-01-14 09:00")
    load(clerk, table(("2027-01-13", "-1.00", "Fee")))
    load(clerk, mt940(("2027-01-11", "-2.00", "Fee")))
    assert [is_proven(portal, invoice, day) for day in (11, 12, 13)] == [True, False, False]
    with portal.tx() as tx:
        assert coverage.gaps(tx, MEPSO) == [(Currency.EUR, [january(12), january(13)])]
        assert coverage.uncovered_count(tx, MEPSO) == 2


def test_a_statement_does_not_prove_the_day_of_its_import(portal, clerk, foreigner):
    invoice = invoice_to(portal, foreigner)
    load(clerk, mt940(("2027-01-11", "-2.00", "Fee")))
    portal.set_time("2027-01-13 09:00")
    assert not is_proven(portal, invoice, 11)
    load(clerk, mt940(("2027-01-12", "-2.00", "Fee"), opening="998"))
    assert is_proven(portal, invoice, 12)


@pytest.mark.parametrize(
    ("lines", "doubtful"),
    [
        ([("1.00", "Interest")], 0),
        ([("5000.00", "2027-2")], 0),
        ([("1.00", "2027-1")], 1),
        ([("10.00", "From Beta")], 1),
        ([("1000.00", "2027-2")], 1),
        ([("600.00", "Transfer"), ("400.00", "Transfer")], 2),
    ],
)
def test_only_a_line_that_could_be_the_debtors_withholds_proof(
    portal, clerk, foreigner, resident, lines, doubtful
):
    invoice, _other = invoice_to(portal, foreigner), invoice_to(portal, resident)
    for amount, text in lines:
        pay(portal, invoice, amount=amount, text=text)
    portal.set_time("2027-01-13 09:00")
    pay(portal, invoice, amount="999", text="2027-1, but after the day in question")
    cover(portal, "2027-01-11", "2027-01-12", "EUR")
    with portal.tx() as tx:
        assert len(payers.possible_payments(tx, invoice, january(12))) == doubtful
    assert is_proven(portal, invoice, 12) == (not doubtful)


def test_the_last_known_rate_is_never_a_later_one(portal):
    with portal.tx() as tx:
        rates.enter(tx, {january(5): Decimal("61.5"), january(9): Decimal("61.7")})
        rates.enter(tx, {january(5): Decimal("61.6")})
        found = [rates.last_known(tx, january(day)) for day in (4, 8, 9)]
    assert found == [None, Decimal("61.6"), Decimal("61.7")]


def confirm(clerk, expect=201, **changes):
    given = {"currency": "EUR", "first": "2027-01-12", "last": "2027-01-13", "movements": 0}
    given |= {"opening": "998", "closing": "998"} | changes
    return clerk.api.post("/books/confirmed-days", given, expect=expect)


def missing(clerk):
    return [(n["first"], n["last"]) for n in clerk.api.get("/books/missing-days")["items"]]


def test_a_missing_day_is_a_task_until_the_desk_confirms_it(portal, clerk):
    portal.set_time("2027-01-14 09:00")
    load(clerk, mt940(("2027-01-11", "-2.00", "Fee")))
    due_at = clerk.tasks()["Import the EUR statement of 2027-01-12. Days without one: 2"]
    assert due_at == "2027-01-13T00:00:00+01:00"
    assert "EUR 2027-01-12 2027-01-13 Upload a statement" in clerk.pages.get("/books/statements")

    confirm(clerk, 422, last="2027-01-14")  # not over
    confirm(clerk, 422, closing="1000")  # money has moved
    confirm(clerk, 422, movements=2)  # money has come and gone
    confirm(clerk, 409, opening="5", closing="5")  # not this account's balance
    assert missing(clerk) == [("2027-01-12", "2027-01-13")]
    confirm(clerk)
    assert missing(clerk) == []
    assert not any("statement" in task for task in clerk.tasks())


def test_a_confirmation_falls_whole_if_the_next_statement_contradicts_it(portal, clerk):
    portal.set_time("2027-01-15 09:00")
    confirm(clerk, first="2027-01-11")
    load(clerk, mt940(("2027-01-14", "-2.00", "Fee"), opening="1500"))
    assert missing(clerk) == [("2027-01-11", "2027-01-14")]
    load(clerk, table(("2027-01-12", "502.00", "Transfer")))
    confirm(clerk, first="2027-01-11", closing="1500", movements=1)
    assert missing(clerk) == []


@pytest.mark.parametrize("seed", range(6))
def test_a_covered_day_is_whole_however_the_statements_come(portal, clerk, seed):
    """Whole days, mornings and spans, skipped, repeated and shuffled, in every format."""
    dice = random.Random(seed)
    portal.set_time("2027-01-25 09:00")
    days = [f"2027-01-{day}" for day in (11, 12, 13, 14, 15, 18, 19, 20)]
    lines = [
        (day, dice.choice(["70.00", "-70.00", "25.00"]), f"Order {day[-2:]}0{place}")
        for day in days
        for place in range(dice.randint(1, 3))
    ]

    def statement(first, last, write):
        own = [line for line in lines if first <= line[0] <= last]
        opening = sum(Decimal(amount) for day, amount, _text in lines if day < first)
        return table(*own[:2]) if write is table else write(*own, opening=opening)

    def booked():
        items = clerk.api.get("/books/payments")["items"]
        return sorted((n["day"], n["amount"], n["text"]) for n in items)

    def covered():
        with portal.tx() as tx:
            return {str(day) for day in coverage.of(tx, MEPSO, Currency.EUR).days}

    spans = [(day, day) for day in days] + [sorted(dice.sample(days, 2)) for _n in range(2)]
    files = [statement(*ends, dice.choice([mt940, camt])) for ends in spans]
    files += [statement(day, day, table) for day in dice.sample(days, 3)] + dice.sample(files, 2)
    dice.shuffle(files)
    for text in files:
        load(clerk, text)
        whole = covered()
        assert [n for n in booked() if n[0] in whole] == sorted(n for n in lines if n[0] in whole)
    assert booked() == sorted(lines)
    assert covered() == {f"2027-01-{day}" for day in range(11, 21)}


def made_at(time, text):
    return re.sub(r"<CreDtTm>.*?<", f"<CreDtTm>{time}<", text)


FEE = "2027-01-11", "-2.00", "Fee"
UNTIL_NOON = "<FrToDt><FrDtTm>2027-01-11T00:00:00</FrDtTm><ToDtTm>2027-01-11T12:00:00</ToDtTm>"


@pytest.mark.parametrize(
    ("text", "is_whole"),
    [
        (made_at("2027-01-11T12:00:00", camt(FEE)), False),
        (made_at("2027-01-11T12:00:00", camt(FEE, period=("2027-01-11", "2027-01-31"))), False),
        (camt(FEE).replace("<Acct>", f"{UNTIL_NOON}</FrToDt><Acct>"), False),
        (mt940(FEE).replace(":60F:", ":13D:2701111200+0100\r\n:60F:"), False),
        (made_at("2027-01-11T17:30:00Z", camt(FEE)), True),
        (made_at("yesterday", camt(FEE)), True),
        (mt940(FEE).replace(":60F:", ":13D:2701120600+0100\r\n:60F:"), True),
    ],
    ids=["camt", "of the month", "until noon", "MT940", "evening", "unreadable", "next morning"],
)
def test_a_statement_made_at_midday_does_not_prove_that_day(portal, clerk, text, is_whole):
    portal.set_time("2027-01-13 09:00")
    load(clerk, text)
    assert missing(clerk) == [("2027-01-12" if is_whole else "2027-01-11", "2027-01-12")]


def test_a_midday_file_proves_no_more_when_it_is_imported_again(portal, clerk):
    load(clerk, mt940(FEE))
    portal.set_time("2027-01-12 09:00")
    load(clerk, mt940(FEE))
    assert missing(clerk) == [("2027-01-11", "2027-01-11")]
    load(clerk, mt940(FEE).replace(":28C:1/1", ":28C:2/1"))
    assert missing(clerk) == []


def test_a_statement_of_several_days_proves_none_if_a_line_of_it_is_not_booked():
    """Release 0.1.0 dropped lines that it took for repeats."""
    whole, days = [span(11, 14, 0, 9)], WorkingDays(frozenset())
    assert len(covered_days(whole, {january(12): 9}, days)) == 4
    assert covered_days(whole, {january(12): 4}, days) == frozenset()

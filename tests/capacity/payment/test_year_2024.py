"""The calendar of 2024, with every figure and date worked out by hand.

Punctual is a resident and wins 10 MW for the year, Late 5 MW and Never 3 MW, all at 2.0. The rate
is 61.5, and EURIBOR + 3% is 6%.
"""

from decimal import Decimal

import pytest

from app.runtime import scheduler
from tests.billing.bank import open_books, pay, pay_all, unpaid
from tests.capacity.market import announce, bid, trader
from tests.capacity.payment.winning import barred, load_calendar, monthly, states, subjects
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.needs import conformance_data

# The invoice's day, its due date, and Punctual's total: 20 EUR × hours × 61.5 × 1.18.
INSTALMENTS = [
    ("2023-12-06", "2023-12-11", 744, "1079841.60"),
    ("2023-12-18", "2023-12-25", 696, "1010174.40"),
    ("2024-01-12", "2024-01-22", 743, "1078390.20"),
    ("2024-02-13", "2024-02-21", 720, "1045008.00"),
    ("2024-03-12", "2024-03-21", 744, "1079841.60"),
    ("2024-04-12", "2024-04-22", 720, "1045008.00"),
    ("2024-05-14", "2024-05-22", 744, "1079841.60"),
    ("2024-06-10", "2024-06-20", 744, "1079841.60"),
    ("2024-07-11", "2024-07-19", 720, "1045008.00"),
    ("2024-08-14", "2024-08-22", 745, "1081293.00"),
    ("2024-09-11", "2024-09-20", 720, "1045008.00"),
    ("2024-10-10", "2024-10-21", 744, "1079841.60"),
]

# Late's payment, what has become of the month by then, and the interest: EUR × days / 6000.
LATE = [
    ("2023-12-13", "promised", "2.48"),  # the last of the two working days, though after 1M
    ("2024-01-04", "lost", "11.60"),  # the day before 1M; billed as 6.96 and 4.64
    ("2024-01-23", "promised", "1.24"),
    ("2024-02-26", "lost", "6.00"),
    ("2024-03-25", "promised", "4.96"),  # over a weekend
    ("2024-04-25", "lost", "3.60"),
    ("2024-05-27", "promised", "6.20"),  # 24 May is a holiday
    ("2024-06-25", "promised", "6.20"),  # and so is 21 June
    ("2024-07-24", "lost", "6.00"),
    ("2024-08-26", "promised", "4.97"),
    ("2024-09-25", "lost", "6.00"),
    ("2024-10-24", "promised", "3.72"),  # and 23 October
]


@pytest.fixture
def year(portal):
    portal.set_time("2023-11-23 10:00")
    clerk = open_books(portal, "2023-11-01", "2025-01-31")
    load_calendar(portal, conformance_data("rs-calendar-2024.csv").read_text())
    users = [
        trader(portal, name, 2024, "2023-11-01 10:00", country)
        for name, country in (("Punctual", "MK"), ("Late", "RS"), ("Never", "BG"))
    ]
    span = {"start": "2024-01-01", "end": "2024-12-31", "opens": None, "closes": None}
    auction = announce(portal, offered_mw=18, horizon="yearly", **span)
    portal.move_to("2023-12-05 09:00")
    for user, wanted in zip(users, ((10, "3"), (5, "2.5"), (9, "2")), strict=True):
        bid(user, auction, wanted)
    return clerk, *users


def documents(user, kind):
    return [each for each in user.api.get("/invoices")["items"][::-1] if each["kind"] == kind]


def oldest_instalment(portal, user):
    return next(each for each in unpaid(portal, user) if each.kind == "invoice")


@on_sqlite
@pytest.mark.rule("RS 8.2/instalments")
@pytest.mark.rule("RS 8.2/promise")
@pytest.mark.rule("RS 8.2/warning")
@pytest.mark.rule("RS 8.2/loss")
@pytest.mark.rule("RS 8.2/cure")
@pytest.mark.rule("RS 8.2/termination")
@pytest.mark.rule("RS 8.1/interest")
@pytest.mark.thorough
def test_the_whole_year(portal, year):
    clerk, punctual, late, never = year
    for month, (row, (paid, state, _interest)) in enumerate(zip(INSTALMENTS, LATE, strict=True)):
        portal.move_to(f"{row[1]} 23:00")
        assert states(punctual)[month] == "promised"
        pay_all(portal, punctual)
        assert states(punctual) == ["allocated"] * (month + 1) + ["promised"] * (11 - month)
        portal.move_to(f"{paid} 23:00")
        assert states(late)[month] == state, row
        assert states(never) == ["taken-away" if month else "promised"] * 12
        pay_all(portal, late)
        assert states(late)[month] == "allocated"
        if month == 9:  # a monthly auction as well, in which only two may bid
            extra = monthly(portal, "2024-10", "2024-09-06", 12, add_unsold=True)
            portal.move_to("2024-09-06 09:00")
            pay_all(portal, late)
            bid(punctual, extra, (1, "0.1"))
            bid(late, extra, (1, "0.1"))
            assert "Your contract ended" in bid(never, extra, (1, "1"), expect=403)["detail"]
            portal.office.api.post(f"{extra}/cancel", {"reason": "Enough is shown"})
    portal.move_to("2025-01-03 10:00")

    issued = [(i["issued_on"], i["due_on"], i["total"]) for i in documents(punctual, "invoice")]
    assert issued == [(day, due, total) for day, due, _hours, total in INSTALMENTS]
    assert len(punctual.api.get("/invoices")["items"]) == 12
    assert not any("Warning" in subject for subject in subjects(portal, "punctual"))

    assert [i["total"] for i in documents(late, "invoice")] == [f"{r[2]}0.00" for r in INSTALMENTS]
    expected = [row[2] for row in LATE]
    assert [i["total"] for i in documents(late, "interest")] == [
        expected[0],
        "6.96",
        "4.64",
        *expected[2:],
    ]
    assert sum("Warning" in subject for subject in subjects(portal, "late")) == 12
    assert states(late) == ["allocated"] * 12

    assert [(i["total"], i["open"]) for i in documents(never, "invoice")] == [
        ("4464.00", "4464.00")
    ]
    # 0.744 EUR a day from 12 December 2023 to the end of 2024: 386 days.
    charged = [Decimal(each["total"]) for each in documents(never, "interest")]
    assert (len(charged), str(charged[0]), str(sum(charged))) == (13, "14.88", "287.18")

    numbers = [each["number"] for each in clerk.api.get("/invoices")["items"][::-1]]
    counts = {"2023": 6, "2024": 44, "2025": 1}
    assert numbers == [f"{y}-{n}" for y, count in counts.items() for n in range(1, count + 1)]
    assert "The books do not balance" not in [mail.subject for mail in clerk.mail()]


def february_unpaid(portal, year, until):
    """January is paid. February is due on 25 December, and its 1M is 5 January."""
    _clerk, punctual, late, _never = year
    portal.move_to("2023-12-08 10:00")
    pay_all(portal, late)
    pay_all(portal, punctual)
    portal.move_to("2023-12-20 10:00")
    pay_all(portal, punctual)
    auction = monthly(portal, "2024-03", "2024-02-09", direction="RS-MK")
    portal.move_to(until)
    return late, auction


@pytest.mark.rule("RS 8.2/loss")
@pytest.mark.rule("RS 8.2/termination")
def test_a_month_is_lost_and_then_the_year_until_all_is_paid(portal, year):
    late, auction = february_unpaid(portal, year, "2023-12-27 23:59")
    assert (states(late)[1], barred(portal, late, auction)) == ("promised", None)
    for instant in ("2023-12-28 00:00", "2024-01-04 23:59"):
        portal.move_to(instant)
        assert states(late)[:3] == ["allocated", "lost", "promised"]
        assert barred(portal, late, auction) == "RS 8.2/loss"
    portal.move_to("2024-01-05 00:00")
    assert states(late) == ["allocated"] + ["taken-away"] * 11

    # Late's 5 MW and Never's 3 come on top of the office's 10.
    february = monthly(portal, "2024-02", "2024-01-10", add_unsold=True)
    assert portal.api.get(february)["periods"][0]["offered_mw"] == 18
    portal.move_to("2024-01-15 10:00")
    pay(portal, oldest_instalment(portal, late))
    assert barred(portal, late, auction) == "RS 8.2/termination"  # the interest is due too
    pay_all(portal, late)
    assert (barred(portal, late, auction), states(late)[1:]) == (None, ["taken-away"] * 11)
    assert len(documents(late, "invoice")) == 2


@on_postgresql
@pytest.mark.rule("RS 8.2/cure")
def test_a_cure_needs_everything_that_is_due(portal, year):
    late, auction = february_unpaid(portal, year, "2023-12-29 10:00")
    pay(portal, oldest_instalment(portal, late), amount="6959.99")
    clerk = year[0]
    (part,) = clerk.api.get("/books/payments?waiting=true")["items"]
    number = oldest_instalment(portal, late).number
    clerk.api.post(f"/books/payments/{part['id']}/settle", {"number": number})
    assert (states(late)[1], barred(portal, late, auction)) == ("lost", "RS 8.2/loss")
    pay(portal, oldest_instalment(portal, late), amount="0.01")
    assert (states(late)[1], barred(portal, late, auction)) == ("allocated", None)


@pytest.mark.rule("RS 8.2/cure")
def test_a_cure_that_becomes_known_late_brings_the_contract_back(portal, year):
    late, auction = february_unpaid(portal, year, "2024-01-15 10:00")
    assert len(documents(late, "invoice")) == 2  # March's day has passed without an invoice
    pay(portal, oldest_instalment(portal, late), "2024-01-04")
    portal.move_to("2024-01-15 10:01")
    assert states(late) == ["allocated"] * 2 + ["promised"] * 10
    assert barred(portal, late, auction) is None
    march = documents(late, "invoice")[2]
    assert (march["issued_on"], march["due_on"], march["total"]) == (
        "2024-01-15",
        "2024-01-22",
        "7430.00",
    )


@on_sqlite
@pytest.mark.rule("RS 8.2/termination")
def test_catching_up_invoices_nobody_whose_contract_ended_meanwhile(portal, year):
    _clerk, punctual, _late, never = year
    portal.move_to("2023-12-08 10:00")
    pay_all(portal, punctual)
    portal.set_time("2024-01-13 10:00")
    scheduler.tick(portal.runtime)
    assert (len(documents(never, "invoice")), states(never)) == (1, ["taken-away"] * 12)
    assert [each["due_on"] for each in documents(punctual, "invoice")[1:]] == [
        "2024-01-17",
        "2024-01-22",
    ]
    assert states(punctual) == ["allocated"] + ["promised"] * 11

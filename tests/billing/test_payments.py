from concurrent.futures import ThreadPoolExecutor

import pytest

from app.billing.references import quoted_in
from tests.billing.bank import invoice_to, owed, pay
from tests.billing.desk import act, bank, load, waiting
from tests.billing.files import camt, charged, mt940, table
from tests.support.clients import attached

DAY = "2027-01-11"


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("фактура 2026-171", ("2026-171",)),
        ("2026-1710", ("2026-1710",)),
        ("INV2026-17,2026–171.", ("2026-17", "2026-171")),
        ("HR002027-4", ("2027-4",)),
        ("paid on 2026-10-05, 12026-17", ()),
    ],
)
def test_only_whole_numbers_are_quoted(text, numbers):
    assert quoted_in(text) == numbers


@pytest.mark.rule("RS 8.1/matching")
def test_a_payment_settles_only_if_number_and_amount_agree(portal, clerk, invoice):
    near = [
        ("1000.00", "2027-10"),
        ("999.99", "2027-1"),
        ("1000.01", "2027-1"),
        ("1000.00", "Beta"),
    ]
    assert load(clerk, table(*((DAY, *line) for line in near)))["waiting"] == 4
    assert load(clerk, table((DAY, "1000.00", "2027-1")).replace("EUR", "MKD"))["waiting"] == 1
    assert owed(portal, invoice) == "1000.00"
    assert "Payments to clear by hand: 5" in clerk.tasks()

    assert (
        load(clerk, table((DAY, "1000.00", "фактура 2027-1"), (DAY, "1000.00", "2027-1")))[
            "waiting"
        ]
        == 1
    )
    assert owed(portal, invoice) == "0.00"


@pytest.mark.rule("RS 8.1/matching")
def test_part_payments_wait_for_the_office_and_then_count_from_their_day(portal, clerk, invoice):
    portal.set_time("2027-01-25 10:00")
    load(clerk, table(("2027-01-12", "600.00", "2027-1"), ("2027-01-19", "400.00", "from Beta")))
    second, first = waiting(clerk)
    proposed = clerk.api.get(f"/books/payments/{first['id']}")["proposals"]
    assert proposed == [{"number": "2027-1", "open": "1000.00", "ground": "number"}]

    act(clerk, first, "settle", number="2027-1")
    assert owed(portal, invoice) == "400.00"
    assert "Name and amount agree" in clerk.pages.get(f"/books/payments/{second['id']}")
    clerk.pages.post(f"/books/payments/{second['id']}/settle/{invoice.id}")
    act(clerk, second, "settle", 409, number="2027-1")

    portal.move_to("2027-01-27 10:00")
    assert [(each["kind"], each["open"]) for each in clerk.api.get("/invoices")["items"]] == [
        ("invoice", "0.00")  # paid on its due date, so no interest
    ]


def test_an_overpayment_is_owed_back_until_its_refund_is_booked(portal, clerk, invoice):
    pay(portal, invoice, amount="1200")
    act(clerk, waiting(clerk)[0], "settle", number="2027-1")
    assert owed(portal, invoice) == "-200.00"
    pay(portal, invoice, amount="-200")
    assert (owed(portal, invoice), waiting(clerk), bank(clerk)) == ("0.00", [], "1000.00")


def test_one_payment_is_shared_out_and_can_be_undone(portal, clerk, invoice, foreigner, resident):
    other, denars = invoice_to(portal, foreigner, "300"), invoice_to(portal, resident)
    pay(portal, invoice, amount="1305", text="2027-1 and 2027-2")
    (payment,) = waiting(clerk)
    act(clerk, payment, "settle", 422, number=denars.number)
    act(clerk, payment, "settle", 422, number="2027-1", amount="1305.01")
    act(clerk, payment, "settle", 422, number="2027-99")
    assert act(clerk, payment, "settle", number="2027-1", amount="1000")["left"] == "305.00"
    act(clerk, payment, "settle", number="2027-2", amount="300")
    assert not act(clerk, payment, "set-aside", reason="Postage")["waiting"]
    assert [owed(portal, invoice), owed(portal, other)] == ["0.00", "0.00"]

    assert act(clerk, payment, "reopen", reason="Another payer's")["left"] == "1305.00"
    assert [owed(portal, invoice), owed(portal, other)] == ["1000.00", "300.00"]
    act(clerk, payment, "reopen", 409, reason="Again")


def test_a_batch_is_its_details_and_a_second_import_books_nothing(portal, clerk, foreigner):
    both = [invoice_to(portal, foreigner, amount) for amount in ("6500", "2500")]
    text = camt((DAY, "9000.00", [("6500.00", "2027-1"), ("2500.00", "2027-2")]))
    assert [load(clerk, text)["new_lines"] for _n in range(2)] == [2, 0]
    assert [bank(clerk), *(owed(portal, each) for each in both)] == ["9000.00", "0.00", "0.00"]


@pytest.mark.parametrize("write", [mt940, camt])
def test_a_reversal_opens_the_invoice_for_the_payment_after_it(portal, clerk, invoice, write):
    paid, back = (DAY, "1000.00", "2027-1"), (DAY, "-1000.00", "Return 2027-1", "R")
    assert load(clerk, write(paid, back))["waiting"] == 0
    assert (owed(portal, invoice), bank(clerk)) == ("1000.00", "0.00")
    assert load(clerk, write(paid, back, paid))["new_lines"] == 1
    assert (owed(portal, invoice), bank(clerk), waiting(clerk)) == ("0.00", "1000.00", [])


def test_the_reversal_of_a_double_payment_leaves_the_invoice_paid(portal, clerk, invoice):
    paid = DAY, "1000.00", "2027-1"
    assert load(clerk, mt940(paid, paid, (DAY, "-1000.00", "2027-1", "R")))["waiting"] == 0
    assert owed(portal, invoice) == "0.00"


def test_a_reversal_without_a_reference_waits_to_be_paired(portal, clerk, invoice):
    load(clerk, mt940((DAY, "1000.00", "2027-1"), (DAY, "5.00", "x"), (DAY, "-1000.00", "?", "R")))
    lines = {each["amount"]: each for each in clerk.api.get("/books/payments")["items"]}
    assert owed(portal, invoice) == "0.00"
    act(clerk, lines["-1000.00"], "pair", 409, original_id=lines["5.00"]["id"])
    assert "Take this one back" in clerk.pages.get(f"/books/payments/{lines['-1000.00']['id']}")
    act(clerk, lines["-1000.00"], "pair", original_id=lines["1000.00"]["id"])
    assert (owed(portal, invoice), len(waiting(clerk))) == ("1000.00", 1)


def test_a_wrong_pairing_is_undone_as_if_it_had_never_been(portal, clerk, invoice):
    load(
        clerk, mt940((DAY, "1000.00", "2027-1"), (DAY, "1000.00", "x"), (DAY, "-1000.00", "?", "R"))
    )
    lines = {each["text"]: each for each in clerk.api.get("/books/payments")["items"]}
    act(clerk, lines["?"], "unpair", 409, reason="It is not paired")
    for either in ("?", "2027-1"):
        act(clerk, lines["?"], "pair", original_id=lines["2027-1"]["id"])
        assert owed(portal, invoice) == "1000.00"
        clerk.pages.post(f"/books/payments/{lines[either]['id']}/unpair", {"reason": "A slip"})
        assert owed(portal, invoice) == "0.00"
        assert {each["text"] for each in waiting(clerk)} == {"x", "?"}
    act(clerk, lines["?"], "pair", original_id=lines["x"]["id"])
    assert (owed(portal, invoice), waiting(clerk)) == ("0.00", [])
    assert clerk.api.get("/books/check")["faults"] == []


def test_the_same_file_sent_twice_at_once_is_booked_once(portal, clerk, invoice):
    text, _token = mt940((DAY, "1000.00", "2027-1")), clerk.api
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(lambda _n: load(clerk, text)["new_lines"], range(3))) == [0, 0, 1]


def test_a_file_with_one_bad_statement_books_nothing(portal, clerk, invoice):
    good = mt940((DAY, "1000.00", "2027-1"))
    for bad, cause in (
        (mt940((DAY, "5.00", "x"), closing="1004.00"), "a difference of -1.00 EUR"),
        (mt940(("2027-01-12", "5.00", "x")), "still to come"),
        (mt940(currency="PLN"), "EUR and MKD, not “PLN”"),
        (mt940(account="DE00123456789012"), "but your EUR account is MK07"),
    ):
        assert cause in clerk.pages.post(
            "/books/statements/new", {"file": attached(good + bad)}, 422
        )
    assert (owed(portal, invoice), bank(clerk)) == ("1000.00", None)
    load(clerk, good.replace("MK07250120000058984", "TUTNMK22/250120000058984"))
    load(clerk, mt940((DAY, "1000.00", "2027-1"), account="DE00123456789012"), other_account=True)
    assert bank(clerk) == "2000.00"


def test_a_missing_statement_shows_in_the_check(clerk):
    load(clerk, mt940(("2027-01-04", "10.00", "a")))
    load(clerk, mt940(("2027-01-06", "30.00", "c"), opening="1030"))
    assert "by 20.00 EUR. Is a statement missing?" in clerk.api.get("/books/check")["faults"][0]
    load(clerk, mt940(("2027-01-05", "20.00", "b"), opening="1010"))
    assert "The books balance." in clerk.pages.get("/books/check")


def test_a_number_that_may_be_wrapped_settles_nothing_if_both_readings_fit(
    portal, clerk, foreigner
):
    first, *_others, twelfth = [invoice_to(portal, foreigner) for _n in range(12)]
    assert load(clerk, table((DAY, "1000.00", "2027-1 2/ISDT")))["waiting"] == 1
    assert (owed(portal, first), owed(portal, twelfth)) == ("1000.00", "1000.00")
    assert load(clerk, table((DAY, "1000.00", "2027-1 300000000012345")))["waiting"] == 0


def test_a_refund_is_settled_and_the_banks_charge_within_it_is_booked(portal, clerk, invoice):
    pay(portal, invoice, "2027-01-10", amount="1200")
    act(clerk, waiting(clerk)[0], "settle", number="2027-1")
    text = charged(DAY, "240.00", "200.00", "40.00", "2027-1")
    assert load(clerk, text)["waiting"] == 0
    balances = {n["account"]: n["balance"] for n in clerk.api.get("/books/balances")["items"]}
    assert (owed(portal, invoice), balances["bank-charges"]) == ("0.00", "40.00")
    assert balances["bank"] == "960.00"

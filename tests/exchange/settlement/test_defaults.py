from datetime import date
from uuid import UUID

import pytest

from app.billing.models import Account
from app.billing.terms import INTEREST_RATES
from app.exchange.collateral.models import Guarantee
from app.exchange.defaults import penalty
from app.exchange.rules import DEFAULTS, DefaultRules
from tests.exchange.exchange import limit, refusing_rule, subjects
from tests.exchange.settlement.house import MEMO, netting, nettings
from tests.support.databases import on_sqlite

REASON = {"reason": "Because"}


def default_of(user):
    (found,) = user.api.get("/clearing/defaults")["items"]
    return user.api.get(f"/clearing/defaults/{found['id']}")


def steps(user):
    return [(step["measure"], step["amount_mkd"]) for step in default_of(user)["steps"]]


def unpaid(user):
    return [
        each for each in user.api.get("/invoices")["items"] if each["status"] in ("open", "overdue")
    ]


@pytest.mark.rule("CLR 20/penalty")
@pytest.mark.parametrize(
    ("open_cents", "cents"),
    [(0, 30_000_00), (6_000_000_00, 30_000_00), (6_000_001_00, 30_000_01), (10**9, 50_000_00)],
)
def test_a_day_costs_half_a_percent_and_at_least_30000(open_cents, cents):
    assert penalty.for_a_day(open_cents, DefaultRules()) == cents


@on_sqlite
@pytest.mark.rule("CLR 20/default-event", "CLR 18/pay-in")
def test_nobody_is_in_default_until_the_bank_has_shown_it(house, buyer, seller):
    def defaults():
        return len(house.desk.api.get("/clearing/defaults")["items"])

    house.trade({buyer: 1, seller: -1})
    house.at("12 09:44")
    declaration = {"company_id": str(buyer.company_id), "event": "payment"} | REASON
    house.desk.api.post("/clearing/defaults", declaration, expect=409)
    house.at("13 09:00")
    assert "Pay-ins not seen: 1. Import the statement and clear its lines" in house.desk.tasks()
    assert defaults() == 0

    house.statement(11, 12, (12, "7080.00", "It could be the buyer's"))
    assert defaults() == 0
    house.desk.api.post(f"/books/payments/{house.waiting()[0]['id']}/set-aside", REASON)
    house.at("13 09:00")
    assert defaults() == 1


@on_sqlite
def test_a_stop_of_payments_moves_the_deadline(house, buyer, seller):
    house.trade({buyer: 1, seller: -1})
    house.at("11 15:00")
    house.desk.api.post("/exchange/calendar/payment-stops", {"day": "2027-01-12"} | REASON)
    house.at("12 10:00")
    house.bank()
    assert (netting(buyer)["status"], netting(buyer)["due_at"][:16]) == (
        "to-pay",
        "2027-01-13T09:45",
    )


@pytest.mark.rule("CLR 18/default", "CLR 21/measures", "CLR 20/penalty")
def test_a_deposit_covers_a_late_payment_and_the_member_finds_its_way_back(house, buyer, seller):
    house.change(DEFAULTS, drawing_costs="1500")
    house.trade({buyer: 10, seller: -10})
    house.at("13 09:00")
    house.bank()

    assert steps(buyer) == [
        ("declared", None),
        ("drawing", "70800.00"),
        ("top-up", "70800.00"),
        ("costs", "1500.00"),
        ("penalty", "30000.00"),
    ]
    assert (limit(buyer, "cash_mkd"), limit(buyer, "unpaid_eur")) == ("7429200.00", "0.00")
    assert "You are in default" in subjects(buyer)
    move = "Move 70\u202f800.00 MKD of used deposits to the settlement account"
    assert move in house.desk.tasks()
    house.book_own_money("70800.00", "deposit-bank")
    assert move not in house.desk.tasks()
    path = f"/clearing/defaults/{default_of(buyer)['id']}"
    seller.api.get(path, expect=404)
    house.desk.api.post(f"{path}/warning", REASON)
    house.desk.api.post(f"{path}/suspension", {"segments": ["day-ahead"]} | REASON)
    assert refusing_rule(buyer) == "MKT 21/suspension"
    house.at("13 10:00")
    assert house.pay_out() == {seller.iban: "70800.00"}

    house.at("29 10:00")  # longer than the 15 days of other suspensions
    house.bank(*((each["open"], each["number"]) for each in unpaid(buyer)))
    assert default_of(buyer)["conditions"] == [
        "Bring the collateral to 7\u202f500\u202f000.00 MKD."
    ]
    house.desk.api.post(f"{path}/end", expect=409)
    house.bank(("70800.00", "DEP-M0001"))
    assert "End the default of Buyer" in house.desk.tasks()
    house.desk.pages.post(f"{path}/end")
    assert refusing_rule(buyer) is None
    assert house.balance(Account.DAMAGES) == "-31500.00"


@pytest.mark.rule("CLR 11/counterparty", "CLR 18/default", "CLR 20/penalty")
def test_a_shortfall_is_shared_and_made_good_by_guarantee_set_off_and_payment(house, buyer):
    house.change(INTEREST_RATES[MEMO], statutory="36.5")
    poor = house.member("Poor", limit_eur=23_600)  # 1,770,000 MKD
    large, small = house.member("Large"), house.member("Small")
    terms = {"amount": "3540000", "bank": "B", "reference": "G-1", "expires_on": "2028-01-01"}
    guarantee = poor.api.post("/exchange/guarantees", terms | {"conforms": True})["id"]
    house.desk.api.post(f"/exchange/guarantees/{guarantee}/accept")
    house.trade({poor: 2000, large: -1500, small: -500})  # 14,160,000 MKD
    house.at("12 10:00")
    house.trade({buyer: 100, poor: -100})
    house.at("13 09:00")
    house.bank()
    assert "MEMO will call 3 540 000.00 MKD of guarantee G-1" in subjects(poor)
    assert house.pay_out() == {large.iban: "1327500.00", small.iban: "442500.00"}
    assert "Your claim 2027-4 is paid in part" in subjects(large)
    house.pay_in(buyer)  # and with that, the defaulter's own claim of 708,000
    house.desk.api.post(f"/exchange/guarantees/{guarantee}/payment", {"amount": "3540000"})
    house.at("14 10:00")
    assert house.pay_out() == {large.iban: "3186000.00", small.iban: "1062000.00"}
    assert [each["open_mkd"] for each in nettings(poor)] == ["8142000.00", "0.00"]

    house.at("15 10:00")
    house.bank(("8142000.00", nettings(poor)[0]["reference"]))
    assert house.pay_out() == {large.iban: "6106500.00", small.iban: "2035500.00"}
    house.desk.api.post(f"/clearing/defaults/{default_of(poor)['id']}/interest")
    assert steps(poor) == [
        ("declared", None),
        ("drawing", "1770000.00"),
        ("top-up", "1770000.00"),
        ("guarantee", "3540000.00"),
        ("set-off", "708000.00"),
        ("drawing", "3540000.00"),
        # 0.5% of 14,160,000, and thrice of that less deposit, guarantee and claim (8,142,000)
        ("penalty", "192930.00"),
        # 0.1% a day of the last three
        ("interest", "24426.00"),
    ]
    assert house.day()["fund_mkd"] == "0.00"


@on_sqlite
@pytest.mark.rule("CLR 20/default-event", "CLR 20/penalty", "CLR 21/measures")
def test_a_declared_event_costs_each_calendar_day_until_it_is_remedied(house, buyer):
    house.portal.set_time("2027-01-29 10:00")
    given = {"company_id": buyer.company_id, "event": "licence", "amount": "8 000 000,00"}
    path = house.desk.pages.post("/clearing/defaults/new", given | REASON).path
    house.desk.pages.post("/clearing/defaults/new", given | REASON, expect=409)
    house.desk.api.post(f"{path}/suspension", {"segments": ["intraday"]} | REASON)
    (suspension,) = buyer.api.get("/exchange/membership")["suspensions"]
    assert suspension["remedy_by"] == "2027-07-29T00:00:00+02:00"

    house.at("2027-02-02 10:00")
    assert "80 000.00 MKD so far" in buyer.pages.get(path)
    house.desk.api.post(f"{path}/remedy", REASON)
    house.at("2027-02-04 10:00")
    assert [cents for measure, cents in steps(buyer) if measure == "penalty"] == [
        "120000.00",
        "80000.00",
    ]


def charged(house):
    return house.balance(Account.DAMAGES)


def defaults_of(user):
    return user.api.get("/clearing/defaults")["items"]


@pytest.fixture
def owing(house, buyer, seller):
    """The buyer owes 70,800 MKD on the 12th. The answer is its reference."""
    house.change(DEFAULTS, drawing_costs="1500")
    house.trade({buyer: 10, seller: -10})
    house.at("11 12:00")
    return netting(buyer)["reference"]


def test_a_missing_day_puts_nobody_in_default(house, buyer, owing):
    house.at("14 09:00")
    house.statement(13, 13, (13, "1.00", "Something else"), opening="70800.00")
    assert defaults_of(buyer) == []

    house.statement(11, 12, (12, "70800.00", owing))
    assert (defaults_of(buyer), netting(buyer)["status"]) == ([], "settled")


def test_an_unrelated_waiting_line_stops_nothing(house, buyer, owing):
    house.at("13 09:00")
    house.statement(11, 12, (12, "1.00", "A stranger's denar"))
    assert ("drawing", "70800.00") in steps(buyer)


def test_a_proven_default_takes_nothing_while_a_later_day_is_missing(house, buyer, owing):
    house.at("15 09:00")
    house.statement(11, 12)
    assert steps(buyer) == [("declared", None)]

    house.statement(13, 14)
    assert ("drawing", "70800.00") in steps(buyer)
    assert charged(house) == "-31500.00"  # the deposit covered it from the first day


def test_the_desks_declaration_takes_nothing_before_the_bank_proves_it(house, buyer, owing):
    house.at("12 10:00")
    given = {"company_id": str(buyer.company_id), "event": "payment"}
    house.desk.api.post("/clearing/defaults", given | REASON)
    house.at("13 09:00")
    house.statement(11, 12, (12, "70800.00", owing))

    assert steps(buyer) == [("declared", None)]
    assert "Buyer paid on time. Annul its default" in house.desk.tasks()


@pytest.mark.rule("CLR 20/penalty")
@pytest.mark.parametrize("found_first", [True, False])
@pytest.mark.parametrize(
    ("limit_eur", "cost"),
    # Covered: the settlement day and the costs. With 7,500 MKD of deposit: three days.
    [(100_000, "-31500.00"), (100, "-91500.00")],
)
def test_a_payment_two_days_late_costs_the_same_whenever_it_is_booked(
    house, seller, found_first, limit_eur, cost
):
    house.change(DEFAULTS, drawing_costs="1500")
    late = house.member("Late", limit_eur=limit_eur)
    deposit = limit(late, "cash_mkd")
    house.trade({late: 10, seller: -10})
    house.at("13 09:00")
    reference = netting(late)["reference"]
    if found_first:
        house.statement(11, 12)
    house.at("15 09:00")
    house.statement(13 if found_first else 11, 14, (14, "70800.00", reference))
    for line in house.waiting():  # a part was drawn, so the amount differs
        house.desk.api.post(f"/books/payments/{line['id']}/settle", {"number": reference})
    house.at("15 09:00")

    assert charged(house) == cost
    assert (limit(late, "cash_mkd"), netting(late)["open_mkd"]) == (deposit, "0.00")


@pytest.mark.rule("CLR 8/guarantee")
def test_a_called_guarantee_is_withdrawn_as_far_as_the_member_pays_first(house, seller):
    poor, guarantee = guaranteed(house, "100000")
    house.trade({poor: 10, seller: -10})
    house.at("13 09:00")
    house.bank(("800.00", "Part"))
    part = {"number": netting(poor)["reference"]}
    house.desk.api.post(f"/books/payments/{house.waiting()[0]['id']}/settle", part)
    house.at("13 09:00")
    house.pay_in(poor)

    assert [step for step in steps(poor) if step[0] in ("guarantee", "withdrawn")] == [
        ("guarantee", "70800.00"),
        ("withdrawn", "800.00"),
        ("withdrawn", "70000.00"),
    ]
    house.desk.api.post(f"{guarantee}/payment", {"amount": "1"}, expect=409)


def test_undoing_a_match_and_making_it_again_costs_nothing(house, buyer, owing):
    house.at("13 09:00")
    house.statement(11, 12, (12, "70800.00", owing))
    (line,) = house.desk.api.get("/books/payments")["items"]
    house.desk.api.post(f"/books/payments/{line['id']}/reopen", REASON)
    house.at("14 09:00")
    house.desk.api.post(f"/books/payments/{line['id']}/settle", {"number": owing})
    house.at("14 09:00")
    assert defaults_of(buyer) == []


def test_an_annulled_default_gives_back_all_that_it_took(house, buyer, owing):
    house.change(INTEREST_RATES[MEMO], statutory="36.5")
    house.at("13 09:00")
    house.bank()
    path = f"/clearing/defaults/{default_of(buyer)['id']}"
    house.desk.api.post(f"{path}/suspension", {"segments": ["day-ahead"]} | REASON)
    costs = next(each for each in unpaid(buyer) if each["open"] == "1500.00")
    house.bank((costs["open"], costs["number"]))
    house.at("25 09:00")  # the penalty is overdue

    shown = house.desk.api.get(f"{path}/annulment")["items"]
    assert [(each["what"], each["amount_mkd"]) for each in shown] == [
        ("deposit", "70800.00"),
        ("debt", "70800.00"),
        ("credit", "30000.00"),
        ("credit", "1500.00"),
        ("call", "70800.00"),
        ("suspension", None),
    ]
    assert "Goes back to the deposit" in house.desk.pages.get(f"{path}/annulment")
    assert charged(house) == "-31500.00"
    buyer.api.post(f"{path}/annulment", REASON, expect=403)

    assert house.desk.api.post(f"{path}/annulment", REASON)["items"] == shown
    house.desk.api.post(f"{path}/annulment", REASON, expect=409)
    house.at("26 09:00")
    house.bank()
    assert (charged(house), house.balance(Account.INTEREST)) == ("0.00", "0.00")
    assert (limit(buyer, "cash_mkd"), refusing_rule(buyer)) == ("7500000.00", None)
    assert default_of(buyer)["annulled"]  # and it is not found again by itself
    flows = buyer.api.get("/clearing/outlook")["items"]
    assert [each["amount_mkd"] for each in flows] == ["70800.00", "-1500.00"]

    given = {"company_id": str(buyer.company_id), "event": "payment"}
    again = house.desk.api.post("/clearing/defaults", given | REASON)
    assert ("drawing", "70800.00") in [(s["measure"], s["amount_mkd"]) for s in again["steps"]]


def test_an_annulment_gives_a_claim_back_that_was_set_off(house, buyer, seller):
    poor = house.member("Poor", limit_eur=0)
    house.trade({poor: 10, seller: -10})
    house.at("12 10:00")
    house.trade({buyer: 4, poor: -4})
    house.at("13 09:00")
    house.pay_in(buyer)
    assert [each["open_mkd"] for each in nettings(poor)] == ["42480.00", "0.00"]

    house.desk.pages.post(f"/clearing/defaults/{default_of(poor)['id']}/annulment", REASON)
    assert [each["open_mkd"] for each in nettings(poor)] == ["70800.00", "-28320.00"]


def test_a_payment_that_is_moved_to_its_debt_takes_the_penalty_back_at_once(house, buyer, seller):
    other = house.member("Other")
    house.trade({buyer: 10, other: 10, seller: -20})
    house.at("13 09:00")
    wrong = netting(other)["reference"]
    house.statement(11, 12, (12, "70800.00", wrong))
    assert charged(house) == "-30000.00"

    (line,) = house.desk.api.get("/books/payments")["items"]
    move = {"number": netting(buyer)["reference"]} | REASON
    house.desk.api.post(f"/books/payments/{line['id']}/move", move)
    house.at("13 09:00")

    assert house.balance(Account.DAMAGES, buyer) == "0.00"
    assert limit(buyer, "cash_mkd") == "7500000.00"
    assert "Buyer paid on time. Annul its default" in house.desk.tasks()
    assert ("penalty", "30000.00") in steps(other)


def test_an_annulment_is_refused_unless_it_does_what_was_shown(house, buyer, owing):
    house.at("13 09:00")
    house.bank()
    path = f"/clearing/defaults/{default_of(buyer)['id']}"
    shown = {"preview": house.desk.api.get(f"{path}/annulment")["preview"]}
    house.desk.api.post(f"{path}/suspension", {"segments": ["day-ahead"]} | REASON)

    house.desk.api.post(f"{path}/annulment", REASON | shown, expect=409)
    again = house.desk.pages.post(f"{path}/annulment", REASON | shown, expect=409)
    assert "The suspension is lifted" in again and not default_of(buyer)["annulled"]
    house.desk.pages.post(f"{path}/annulment", REASON | {"preview": again.value("preview")})
    assert default_of(buyer)["annulled"]


def guaranteed(house, amount):
    """A member without cash, and the path of its guarantee."""
    member = house.member("Guaranteed", limit_eur=0)
    terms = {"amount": amount, "bank": "B", "reference": "G-1", "expires_on": "2028-01-01"}
    key = member.api.post("/exchange/guarantees", terms | {"conforms": True})["id"]
    house.desk.api.post(f"/exchange/guarantees/{key}/accept")
    return member, f"/exchange/guarantees/{key}"


@pytest.mark.rule("CLR 20/penalty", "CLR 8/guarantee")
@pytest.mark.parametrize("found_on", [13, 19])
def test_a_guarantee_costs_the_same_whenever_it_is_called(house, seller, found_on):
    late, guarantee = guaranteed(house, "100000")
    house.trade({late: 10, seller: -10})
    house.at(f"{found_on} 09:00")
    house.statement(11, found_on - 1)
    house.desk.api.post(f"{guarantee}/payment", {"amount": "70800"})
    house.at(f"{found_on} 09:00")
    assert (netting(late)["open_mkd"], charged(house)) == ("0.00", "-30000.00")


@pytest.mark.rule("CLR 20/penalty", "CLR 8/guarantee")
def test_a_guarantee_that_expires_while_a_statement_is_missing_costs_no_more(house, seller):
    late, guarantee = guaranteed(house, "100000")
    house.trade({late: 10, seller: -10})
    with house.portal.tx() as tx:  # a shorter one would not have been accepted today
        tx.get(Guarantee, UUID(guarantee.rpartition("/")[2])).expires_on = date(2027, 1, 15)
    house.at("19 09:00")
    house.statement(11, 18)
    house.at("20 09:00")
    house.statement(19, 19, (19, 70800, netting(late)["reference"]))
    assert (netting(late)["open_mkd"], charged(house)) == ("0.00", "-30000.00")


@pytest.mark.rule("CLR 20/penalty")
@pytest.mark.parametrize("daily", [True, False])
def test_a_claim_that_is_held_for_a_missing_statement_changes_no_charge(
    house, buyer, seller, daily
):
    """It pays the 12th's debt on time, is owed 70,800 on the 14th, and pays the 18th's late."""
    late, _guarantee = guaranteed(house, "100000")
    unseen, balance = [], 0

    def bank(day, *lines):
        nonlocal balance
        unseen.extend((day, *line) for line in lines)
        house.at(f"{day + 1} 09:00")
        if daily or day == 20:
            house.statement(day if daily else 11, day, *unseen, opening=balance)
            balance += sum(amount for _day, amount, _text in unseen)
            unseen.clear()

    house.trade({late: 10, seller: -10})
    bank(11)
    house.trade({buyer: 10, late: -10})
    bank(12, (70800, netting(late)["reference"]))
    bank(13, (70800, netting(buyer)["reference"]))
    if daily:
        house.approved_file()
    bank(14)
    house.trade({late: 10, seller: -10})
    for day in range(15, 20):
        bank(day)
    bank(20, (70800, netting(late)["reference"]))

    assert house.balance(Account.DAMAGES, late) == "-30000.00"

from datetime import date
from decimal import Decimal

import pytest

from app.billing import debts, invoices, ledger, statements
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency
from app.billing.terms import ISSUERS
from app.formats.bank.statement import BankLine, BankStatement
from app.runtime.access import Organisation
from tests.exchange.exchange import iso, limit, reserve, subjects, trade
from tests.support.databases import on_sqlite

GUARANTEE = {
    "amount": "75000",
    "bank": "Банка",
    "reference": "G-1",
    "expires_on": "2027-03-01",
    "conforms": True,
}


def offered(member, **changes):
    return (
        f"/exchange/guarantees/{member.api.post('/exchange/guarantees', GUARANTEE | changes)['id']}"
    )


def accepted(desk, member, **changes):
    desk.api.post(f"{(path := offered(member, **changes))}/accept")
    return path


def asked(member, amount, expect=201):
    answer = member.api.post("/exchange/withdrawals", {"amount": amount}, expect=expect)
    return f"/exchange/withdrawals/{answer.get('id')}"


def invoice(portal, member, amount):
    issuer = dict.fromkeys(("name", "address", "vat_number", "mkd_account", "eur_account"), "MEMO")
    with portal.tx() as tx:
        setting = ISSUERS[Organisation.MEMO]
        setting.change(tx, tx.today, setting.model(**issuer))
        draft = Draft(
            books=Organisation.MEMO,
            key="fee",
            company_id=member.company_id,
            account=Account.FEES,
            title="Fee",
            items=[Item(text="Fee", amount=Decimal(amount))],
            least_days=8,
            priced_in=Currency.MKD,
            taxed=False,
        )
        return invoices.issue(tx, draft)


@pytest.mark.rule("CLR 6/collateral")
@pytest.mark.rule("CLR 10/update")
def test_a_deposit_is_booked_once_in_memos_ledger_and_raises_the_limit(portal, desk, alpha, beta):
    deposit = {"amount": "75 000,00", "reference": "ab-1"}
    desk.api.post(f"{alpha.path}/deposits", deposit)
    desk.api.post(f"{beta.path}/deposits", deposit | {"reference": "AB-1"}, expect=409)
    desk.api.post(f"{alpha.path}/deposits", {"amount": "-5", "reference": "2"}, expect=422)
    assert (limit(alpha), limit(beta)) == ("11000.00", "10000.00")
    own = alpha.api.get("/exchange/collateral/deposits")["items"]
    assert [each["amount_mkd"] for each in own] == ["75000.00", "750000.00"]
    desk.api.post(
        f"{alpha.path}/deposits/correction", {"amount": "825000.01", "reason": "Typo"}, expect=422
    )
    with portal.tx() as tx:
        held = [
            ledger.balance(tx, books, Account.DEPOSITS, Currency.MKD)
            for books in (Organisation.MEMO, Organisation.MEPSO)
        ]
    assert held == [-157_500_000, 0]


@pytest.mark.rule("CLR 6/collateral")
def test_memo_uses_the_deposit_for_a_debt_and_no_more_than_is_owed(portal, desk, alpha, beta):
    fee = invoice(portal, alpha, 7500)
    assert limit(alpha, "withdrawable_mkd") == "742500.00"
    use = {"invoice_id": str(fee.id), "amount": "7500"}
    desk.api.post(f"{beta.path}/deposits/use", use, expect=422)
    desk.api.post(f"{alpha.path}/deposits/use", use | {"amount": "7500.01"}, expect=422)
    desk.api.post(f"{alpha.path}/deposits/use", use)
    with portal.tx() as tx:
        assert debts.of(tx, fee).cents == 0
    assert limit(alpha) == "9900.00"


@pytest.mark.rule("CLR 6/collateral")
def test_a_call_is_met_by_cash_or_a_guarantee_and_binds_until_it_is_lifted(portal, desk, alpha):
    body = {"amount": "100000", "due_at": iso("2027-01-12 09:00"), "reason": "Prices"}
    call, late = (
        desk.api.post(f"{alpha.path}/collateral-calls", body),
        "Alpha is late with collateral",
    )
    accepted(desk, alpha)
    desk.api.post(f"{alpha.path}/deposits", {"amount": "24999.99", "reference": "1"})
    assert "2027-01-12T09:00:00+01:00" in alpha.tasks().values()
    assert late not in desk.tasks()
    portal.set_time("2027-01-12 09:00")
    assert late in desk.tasks()
    desk.api.post(f"{alpha.path}/deposits", {"amount": "0.01", "reference": "2"})
    assert (late in desk.tasks(), limit(alpha, "withdrawable_mkd")) == (False, "0.00")
    desk.api.post(f"/exchange/collateral-calls/{call['id']}/lift")
    assert limit(alpha, "withdrawable_mkd") == "775000.00"


@pytest.mark.rule("CLR 8/guarantee")
def test_a_guarantee_counts_from_acceptance_until_ten_days_before_it_expires(portal, desk, alpha):
    path = offered(alpha)
    assert limit(alpha) == "10000.00"
    desk.api.post(f"{path}/accept")
    portal.move_to("2027-01-30 00:00")
    assert subjects(alpha)[-1] == "Replace guarantee G-1"
    assert alpha.tasks()["Replace guarantee G-1"] == "2027-02-19T00:00:00+01:00"
    portal.set_time("2027-02-18 23:59")
    assert limit(alpha) == "11000.00"
    portal.set_time("2027-02-19 00:00")
    assert limit(alpha) == "10000.00"


@on_sqlite
@pytest.mark.rule("CLR 8/guarantee")
def test_the_desk_hears_when_a_lapse_leaves_obligations_uncovered(portal, desk, alpha, beta):
    for member in (alpha, beta):
        path = accepted(desk, member, expires_on="2027-01-22")
    trade(portal, [(beta, 105), (alpha, -105)])
    portal.move_to("2027-01-12 00:00")
    assert subjects(alpha)[-1] == "Guarantee G-1 no longer counts"
    assert ["Beta" in mail.body for mail in desk.mail()] == [True]
    beta.api.post(f"{path}/withdrawal", expect=409)


@on_sqlite
@pytest.mark.rule("CLR 8/guarantee")
def test_a_guarantee_that_is_conditional_too_short_known_or_refused_never_counts(desk, alpha):
    alpha.api.post("/exchange/guarantees", GUARANTEE | {"conforms": False}, expect=422)
    alpha.api.post("/exchange/guarantees", GUARANTEE | {"expires_on": "2027-01-21"}, expect=422)
    path = offered(alpha)
    alpha.api.post("/exchange/guarantees", GUARANTEE | {"reference": "g-1"}, expect=409)
    desk.api.post(f"{path}/refuse", {"reason": "Unknown bank"})
    desk.api.post(f"{path}/accept", expect=409)
    assert limit(alpha) == "10000.00"


@pytest.mark.rule("CLR 8/guarantee")
def test_the_member_is_told_before_a_guarantee_is_called_in_part(desk, alpha):
    path = accepted(desk, alpha)
    desk.api.post(f"{path}/payment", {"amount": "30000"}, expect=409)
    desk.api.post(f"{path}/demand", {"amount": "75000.01", "reason": "Debt"}, expect=422)
    desk.api.post(f"{path}/demand", {"amount": "30000", "reason": "Debt"})
    assert subjects(alpha)[-1] == "MEMO will call 30 000.00 MKD of guarantee G-1"
    desk.api.post(f"{path}/payment", {"amount": "30000"})
    desk.api.post(f"{path}/payment", {"amount": "0.01"}, expect=409)
    assert (limit(alpha, "cash_mkd"), limit(alpha, "guaranteed_mkd")) == ("780000.00", "45000.00")


@pytest.mark.rule("CLR 9/withdrawal")
def test_what_covers_obligations_and_open_orders_stays(portal, desk, alpha, beta):
    trade(portal, [(alpha, 10), (beta, -10)])
    reserve(alpha, 3000)  # with the 1,000 EUR owed, it binds 300,000 MKD
    asked(alpha, "450000.01", expect=422)
    path = asked(alpha, "450000")
    asked(alpha, "0.01", expect=422)
    reserve(alpha, "3000.01")
    desk.api.post(f"{path}/accept", expect=409)
    reserve(alpha, 3000)
    desk.api.post(f"{path}/accept")
    desk.api.post(f"{path}/accept", expect=409)
    assert (limit(alpha, "cash_mkd"), limit(alpha, "withdrawable_mkd")) == ("750000.00", "0.00")


@pytest.mark.rule("CLR 9/withdrawal")
def test_the_initial_collateral_stays_until_the_member_stops_trading(desk, alpha):
    # 3 x 10 MWh x 100 EUR = 184,500 MKD
    alpha.api.put("/exchange/collateral/initial", {"daily_mwh": "10", "highest_price": "100"})
    assert limit(alpha, "withdrawable_mkd") == "565500.00"
    desk.api.post(f"{asked(alpha, '565500')}/refuse", {"reason": "Wrong account"})
    alpha.api.post("/exchange/membership/dormant", {"segments": ["day-ahead", "intraday"]})
    assert limit(alpha, "withdrawable_mkd") == "750000.00"


@pytest.mark.rule("CLR 9/withdrawal")
def test_a_guarantee_comes_back_only_if_it_is_not_needed(desk, alpha):
    path = accepted(desk, alpha)
    reserve(alpha, "10000.01")
    alpha.api.post(f"{path}/withdrawal", expect=409)
    reserve(alpha, 10000)
    request = alpha.api.post(f"{path}/withdrawal")
    desk.api.post(f"/exchange/withdrawals/{request['id']}/accept")
    assert limit(alpha) == "10000.00"
    assert alpha.api.get("/exchange/collateral")["guarantees"][0]["status"] == "returned"


@pytest.mark.rule("CLR 6/collateral")
def test_a_statement_books_a_deposit_by_the_members_reference_and_its_reversal(
    portal, desk, alpha, beta
):
    def book(*lines):
        with desk.tx() as tx:
            statements.book(
                tx, [BankStatement("table", "", Currency.MKD, list(lines))], "statement"
            )
        portal.move_to("2027-01-11 11:00")

    call = {"amount": "75000", "due_at": iso("2027-01-12 09:00"), "reason": "Prices"}
    desk.api.post(f"{beta.path}/collateral-calls", call)
    day, texts = date(2027, 1, 11), ("уплата dep-m0002", "DEP-M00011", "DEP-M0009")
    book(*(BankLine(day, 7_500_000, text, bank_reference=text) for text in texts))
    assert (limit(alpha), limit(beta)) == ("10000.00", "11000.00")
    assert subjects(beta)[-1] == "Your deposit now holds 825 000.00 MKD"
    assert beta.api.get("/exchange/collateral")["calls"][0]["met_at"]
    book(BankLine(day, -7_500_000, texts[0], bank_reference=texts[0], reversal=True))
    assert limit(beta) == "10000.00"
    assert not beta.api.get("/exchange/collateral")["calls"][0]["met_at"]


@pytest.mark.rule("CLR 8/guarantee")
def test_a_called_guarantee_is_a_task_until_the_call_is_withdrawn(desk, alpha):
    path = accepted(desk, alpha)
    desk.api.post(f"{path}/demand", {"amount": "300", "reason": "Unpaid"})
    (task,) = (title for title in desk.tasks() if "pay 300.00 MKD under the guarantee" in title)
    request = alpha.api.post(f"{path}/withdrawal")
    desk.api.post(f"/exchange/withdrawals/{request['id']}/accept", expect=409)

    desk.pages.post(f"{path}/demand/withdraw", {"reason": "It has paid"})

    assert task not in desk.tasks()
    assert subjects(alpha)[-1] == "The call of guarantee G-1 is withdrawn"
    desk.api.post(f"{path}/payment", {"amount": "300"}, expect=409)

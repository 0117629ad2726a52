"""No pay-out or withdrawal leaves a member owing more than its cover."""

from uuid import UUID

import pytest

from app.billing import destinations
from app.billing.models import Account
from app.exchange.fees.prices import PRICES
from tests.exchange.exchange import limit, reserve, subjects
from tests.exchange.settlement.house import ACCOUNT, account_number, netting, transfers_in
from tests.support.clients import upload
from tests.support.needs import conformance_data

REASON = {"reason": "Account closed"}
FILES = "/clearing/payment-files"


def accepted(house, user, amount):
    asked = user.api.post("/exchange/withdrawals", {"amount": amount})
    house.desk.api.post(f"/exchange/withdrawals/{asked['id']}/accept")
    return f"/exchange/withdrawals/{asked['id']}"


def status(user):
    return user.api.get("/exchange/collateral")["withdrawals"][0]["status"]


def owed(house):
    return [(each["payable_mkd"], each["hold"]) for each in house.day()["owed"]]


@pytest.fixture
def trader(house):
    """It has 3,000,000 MKD, which cover 41,000 EUR, and a claim of 14,160,000 due on the 13th."""
    big, trader = house.member("Big", limit_eur=10**6), house.member("Trader", limit_eur=40_000)
    house.trade({big: 2000, trader: -2000})
    house.at("12 09:00")
    house.pay_in(big)
    trader.big = big
    return trader


@pytest.mark.rule("CLR 10/limit")
def test_a_claim_that_purchases_were_made_against_is_paid_only_as_far_as_covered(house, trader):
    for time in ("12 13:00", "13 08:00"):  # each 40,000 EUR fit the limit, thanks to the claim
        house.at(time)
        assert limit(trader, "free_eur") == "41000.00"
        house.trade({trader: 400, trader.big: -400})

    # 80,000 EUR are owed and 41,000 covered, so 39,000 of the claim's 200,000 stay.
    assert owed(house) == [("11398800.00", "uncovered")]
    assert house.pay_out() == {trader.iban: "11398800.00"}

    assert (limit(trader, "unpaid_eur"), limit(trader, "free_eur")) == ("41000.00", "0.00")
    assert "kept, since your collateral" in " ".join(trader.mail()[-1].body.split())
    house.at("13 15:00")
    assert any("of your claims are kept as cover" in title for title in trader.tasks())
    house.at("14 09:00")
    house.pay_in(trader)
    assert house.pay_out()[trader.iban] == "2761200.00"


@pytest.mark.rule("CLR 10/limit")
@pytest.mark.parametrize("eur", [2000, 30_000])
def test_open_orders_hold_a_claim_back_by_an_amount_that_does_not_tell_them(house, trader, eur):
    house.at("13 08:00")
    house.trade({trader: 400, trader.big: -400})
    reserve(trader, eur)
    assert owed(house) == [("11328000.00", "uncovered")]  # all but the 40,000 EUR bought


@pytest.mark.rule("CLR 10/limit")
def test_a_file_is_not_approved_once_it_would_leave_a_member_uncovered(house, trader):
    house.at("13 08:00")
    house.trade({trader: 400, trader.big: -400})
    file = house.desk.api.post(FILES)
    correction = {"amount": "100000", "reason": "Never came"}
    house.desk.api.post(f"{trader.path}/deposits/correction", correction)
    refused = house.second.api.post(f"{FILES}/{file['id']}/approve", expect=409)
    assert "leave Trader without cover" in refused["detail"]


@pytest.mark.rule("CLR 9/withdrawal")
def test_a_member_that_leaves_cannot_take_out_the_fees_still_to_be_billed(house, trader):
    house.change(PRICES, day_ahead="47.55", on_behalf="6.51")
    service = {"company_id": str(trader.company_id), "fee": "on_behalf", "text": "A form"}
    house.desk.api.post("/clearing/services", service)
    house.at("12 13:00")
    house.trade({trader.big: 2000, trader: -2000})
    house.at("14 09:00")
    house.pay_in(trader.big)
    house.at("15 09:00")
    house.pay_out()
    trader.api.post("/exchange/membership/leave", {"segments": ["day-ahead", "intraday"]})

    # (2,000 MWh x 47.55 + 6.51) with 18% VAT
    assert limit(trader, "charges_mkd") == "112225.68"
    assert limit(trader, "withdrawable_mkd") == "2887774.32"
    trader.api.post("/exchange/withdrawals", {"amount": "2887774.33"}, expect=422)
    accepted(house, trader, "2887774.32")
    assert house.pay_out() == {trader.iban: "2887774.32"}

    house.portal.skip_to("2027-02-01 00:00")
    house.at("2027-02-01 09:00")
    (fees,) = (e for e in trader.api.get("/invoices")["items"] if "Fees" in e["title"])
    assert fees["total"] == limit(trader, "charges_mkd") == limit(trader, "cash_mkd") == "112225.68"


@pytest.mark.rule("CLR 9/withdrawal")
def test_a_withdrawal_needs_a_second_person_and_is_paid_when_the_bank_shows_it(house, seller):
    accepted(house, seller, "1000")
    assert (status(seller), limit(seller, "cash_mkd")) == ("accepted", "7500000.00")
    house.at("11 11:00")
    assert "Put the withdrawal of Seller in a payment file" in house.desk.tasks()
    assert "Accepted withdrawals" in house.desk.pages.get(FILES)

    rejected = house.desk.api.post(FILES)
    assert (status(seller), limit(seller, "cash_mkd")) == ("ordered", "7499000.00")
    house.desk.api.post(f"{FILES}/{rejected['id']}/approve", expect=403)
    house.second.api.post(f"{FILES}/{rejected['id']}/reject", REASON)
    assert (status(seller), limit(seller, "cash_mkd")) == ("accepted", "7500000.00")

    ((iban, amount, text),) = transfers_in(house.approved_file().xml)
    assert (iban, amount, status(seller)) == (seller.iban, "1000.00", "ordered")
    assert "Deposit paid back" in seller.pages.get("/clearing/outlook")
    house.bank(("-1000.00", text))
    assert (status(seller), house.balance(Account.IN_TRANSIT)) == ("paid", "0.00")
    assert "1 000.00 MKD of your deposit are paid back" in subjects(seller)


@pytest.mark.rule("CLR 9/withdrawal")
def test_a_withdrawal_is_checked_again_for_the_file_and_at_its_approval(house, buyer):
    house.at("11 11:00")
    path = accepted(house, buyer, "7500000")
    reserve(buyer, 1)
    assert house.desk.api.get("/clearing/withdrawals")["items"][0]["hold"] == "uncovered"
    house.desk.api.post(FILES, expect=409)
    reserve(buyer, 0)
    file = f"{FILES}/{house.desk.api.post(FILES)['id']}"
    house.desk.api.post(f"{path}/refuse", REASON, expect=409)
    call = {"amount": "1", "due_at": "2027-01-12T09:00:00+01:00", "reason": "Risk"}
    house.desk.api.post(f"{buyer.path}/collateral-calls", call)

    assert "without cover" in house.second.api.post(f"{file}/approve", expect=409)["detail"]

    house.second.api.post(f"{file}/reject", REASON)
    house.desk.api.post(f"{path}/refuse", REASON)
    assert (status(buyer), limit(buyer, "cash_mkd")) == ("refused", "7500000.00")


@pytest.mark.rule("CLR 18/pay-out")
@pytest.mark.parametrize("new_account", [True, False])
def test_after_the_bank_refuses_the_creditor_is_told_and_its_account_checked(
    house, trader, new_account
):
    house.at("13 09:00")
    house.approved_file()
    house.desk.api.post("/clearing/transfers/1/void", REASON)

    (told,) = (mail for mail in trader.mail() if "was not made" in mail.subject)
    assert "Account closed" in told.body
    assert owed(house) == [("0.00", "account-refused")]
    assert "Check the account of Trader: the bank refused a transfer" in house.desk.tasks()
    assert "Check your bank account: the bank refused a transfer to it" in trader.tasks()
    if new_account:
        house.set_account(trader, iban := account_number(77))
    else:
        (account,) = trader.api.get("/clearing/bank-accounts")["items"]
        house.desk.pages.post(
            f"/clearing/bank-accounts/{account['id']}/confirm", {"reason": "Open"}
        )
        iban = trader.iban
    assert house.pay_out() == {iban: "14160000.00"}
    assert not any("paid in part" in subject for subject in subjects(trader))


def test_one_debit_is_shared_among_transfers_and_a_bank_charge(house, buyer, seller):
    house.at("11 11:00")
    accepted(house, buyer, "1000")
    accepted(house, seller, "2000")
    house.approved_file()
    house.bank(("-3040.00", "Batch"))
    (line,) = house.waiting()
    for target in ("transfer/1", "transfer/2", "bank-charge"):
        with house.desk.tx() as tx:
            destinations.put(tx, UUID(line["id"]), destinations.Placing(target=target))
    assert (status(buyer), status(seller), house.waiting()) == ("paid", "paid", [])
    assert house.balance(Account.BANK_CHARGES) == "40.00"

    house.desk.api.post(f"/books/payments/{line['id']}/reopen", {"reason": "Wrong line"})
    assert (status(buyer), status(seller)) == ("ordered", "ordered")


DEBIT_WITH_CHARGE = """<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08">
<BkToCstmrStmt><Stmt><Id>1</Id><Acct><Id><IBAN>{account}</IBAN></Id><Ccy>MKD</Ccy></Acct>
<Bal><Tp><CdOrPrtry><Cd>OPBD</Cd></CdOrPrtry></Tp><Amt Ccy="MKD">0.00</Amt>
<CdtDbtInd>CRDT</CdtDbtInd><Dt><Dt>2027-01-11</Dt></Dt></Bal>
<Bal><Tp><CdOrPrtry><Cd>CLBD</Cd></CdOrPrtry></Tp><Amt Ccy="MKD">5040.00</Amt>
<CdtDbtInd>DBIT</CdtDbtInd><Dt><Dt>2027-01-11</Dt></Dt></Bal>
<Ntry><Amt Ccy="MKD">5040.00</Amt><CdtDbtInd>DBIT</CdtDbtInd><Sts><Cd>BOOK</Cd></Sts>
<BookgDt><Dt>2027-01-11</Dt></BookgDt><AcctSvcrRef>1-1</AcctSvcrRef>
<NtryDtls><TxDtls><Amt Ccy="MKD">5000.00</Amt><CdtDbtInd>DBIT</CdtDbtInd>
<Chrgs><Rcrd><Amt Ccy="MKD">40.00</Amt><CdtDbtInd>DBIT</CdtDbtInd>
<ChrgInclInd>true</ChrgInclInd></Rcrd></Chrgs>
<RmtInf><Ustrd>{text}</Ustrd></RmtInf></TxDtls></NtryDtls></Ntry>
</Stmt></BkToCstmrStmt></Document>"""


@pytest.mark.rule("CLR 18/pay-out")
def test_a_pay_out_that_is_debited_with_a_charge_is_confirmed(house, seller):
    house.at("11 11:00")
    accepted(house, seller, "5000")
    ((_iban, _amount, text),) = transfers_in(house.approved_file().xml)
    statement = upload(DEBIT_WITH_CHARGE.format(account=ACCOUNT, text=text), "statement.xml")
    house.desk.api.post("/books/statements", {"file": statement})
    assert (status(seller), house.waiting()) == ("paid", [])
    assert house.balance(Account.BANK_CHARGES) == "40.00"


@pytest.mark.rule("CLR 18/pay-out")
def test_a_claim_that_is_debited_with_a_charge_is_paid_once(house, buyer):
    house.rates(d11="50")
    foreign = house.member("Foreign", country="RS")
    house.trade({buyer: 1, foreign: -1})
    house.at("12 09:00")
    house.pay_in(buyer)
    house.at("13 09:00")
    ((_iban, amount, text),) = transfers_in(house.approved_file().xml)
    assert amount == "5000.00"
    xml = conformance_data("misread/charge.xml").read_text()
    ours = {"MK00999000000000101": ACCOUNT, "2027-01-01": "2027-01-13", "PAY-000017 2027/17": text}
    for theirs, own in (ours | {"10000.00": "5900.00", "4960.00": "860.00"}).items():
        xml = xml.replace(theirs, own)
    for _twice in range(2):
        house.desk.api.post("/books/statements", {"file": upload(xml)})
    assert (netting(foreign)["status"], house.waiting()) == ("settled", [])
    accounts = Account.BANK_CHARGES, Account.IN_TRANSIT, Account.BANK
    assert list(map(house.balance, accounts)) == ["40.00", "0.00", "860.00"]

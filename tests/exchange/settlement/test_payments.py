from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from sqlalchemy.exc import IntegrityError

from app.billing import statements
from app.billing.models import Account
from app.core.refusal import Conflict
from app.exchange.payouts import accounts, payment_files, sharing
from app.exchange.payouts.models import Transfer
from app.exchange.payouts.sharing import Claim, Pool
from app.formats.bank import pain
from app.participants.accounts import credentials
from app.runtime import archive
from app.runtime.access import Role
from app.runtime.inputs import parse
from tests.billing.files import mt940
from tests.exchange.exchange import limit, subjects
from tests.exchange.settlement.house import (
    ACCOUNT,
    MEMO,
    Killed,
    account_number,
    netting,
    transfers_in,
)
from tests.support.clients import ApiClient, upload
from tests.support.databases import on_sqlite
from tests.support.needs import conformance_data

REASON = {"reason": "Because"}


@pytest.fixture
def issued(house, buyer, seller):
    """The buyer owes 70,800 MKD, and it is the morning of the day to pay."""
    house.trade({buyer: 10, seller: -10})
    house.at("12 09:00")
    return netting(buyer)["reference"]


@pytest.fixture
def paid_in(house, buyer, issued):
    house.pay_in(buyer)
    house.at("13 10:00")


def require_valid(xml, version):
    schema = etree.XMLSchema(etree.parse(conformance_data(f"formats/bank/xsd/{version}.xsd")))
    schema.assertValid(etree.fromstring(xml))


@pytest.mark.rule("CLR 18/pay-in", "CLR 10/limit")
def test_a_pay_in_frees_the_limit_with_the_import_and_a_reversal_binds_it_again(
    house, buyer, issued
):
    def load(*lines, opening):
        file = mt940(*lines, opening=opening, account=ACCOUNT, currency="MKD")
        house.desk.api.post("/books/statements", {"file": upload(file)})

    before = limit(buyer)
    assert [due for title, due in buyer.tasks().items() if issued in title] == [
        "2027-01-12T09:45:00+01:00"
    ]
    assert limit(buyer, "unpaid_eur") == "1000.00"
    load(("2027-01-12", "70800.00", f"Уплата {issued}"), opening="0")
    assert (before, limit(buyer), netting(buyer)["status"]) == ("101500.00", "102500.00", "settled")

    load(("2027-01-12", "-70800.00", f"Return {issued}", "R"), opening="70800")
    assert (limit(buyer), netting(buyer)["status"]) == (before, "to-pay")


@on_sqlite
def test_a_part_frees_its_share_and_an_excess_is_paid_back(house, buyer, seller, issued):
    def clear(amount):
        house.bank((amount, "No reference"))
        path = f"/books/payments/{house.waiting()[0]['id']}/settle"
        house.desk.api.post(path, {"number": "2027-1"}, expect=422)  # the netted invoice
        house.desk.api.post(path, {"number": issued})

    clear("17700.00")
    assert limit(buyer, "unpaid_eur") == "750.00"
    clear("53600.00")
    assert (limit(buyer, "unpaid_eur"), house.day()["fund_mkd"]) == ("0.00", "70800.00")
    house.at("13 10:00")
    assert house.pay_out() == {seller.iban: "70800.00", buyer.iban: "500.00"}


@pytest.mark.rule("CLR 18/pay-out")
def test_a_claim_is_paid_on_its_day_by_a_file_that_a_second_person_approves(
    house, buyer, seller, issued
):
    house.pay_in(buyer)
    house.desk.api.post("/clearing/payment-files", expect=409)
    house.at("13 10:00")
    assert house.desk.tasks()["Prepare a payment file"] == "2027-01-13T15:00:00+01:00"

    path = house.desk.pages.post("/clearing/payment-files").path
    house.desk.api.get(f"{path}/xml", expect=409)
    assert "A second person at the" in house.desk.pages.post(f"{path}/approve", expect=403)
    assert "Approve payment file MEMO-000001" in house.second.pages.get("/")
    house.second.pages.post(f"{path}/approve")
    xml = house.desk.api.get(f"{path}/xml")
    require_valid(xml, "pain.001.001.09")
    assert transfers_in(xml.decode()) == [(seller.iban, "70800.00", "PAY-000001 2027/4")]
    assert (netting(seller)["status"], limit(seller, "unpaid_eur")) == ("ordered", "0.00")

    house.bank(("-70800.00", "PAY-000001 2027/4"), ("-70800.00", "PAY-000001 2027/4"))
    assert netting(seller)["status"] == "settled"
    assert (house.balance(Account.IN_TRANSIT), len(house.waiting())) == ("0.00", 1)


def test_a_pay_out_that_is_killed_at_every_step_and_repeated_pays_once(
    house, seller, paid_in, monkeypatch
):
    def killed(step):
        """The archive is written last, when all else of a step is stored but not committed."""

        def die(tx, *_what, **_details):
            tx.session.flush()
            raise Killed

        with monkeypatch.context() as patch, pytest.raises(Killed):
            patch.setattr(archive, "record", die)
            step()

    def by(user, use_case, *arguments):
        with user.tx() as tx:
            return use_case(tx, *arguments)

    def state():
        return netting(seller)["status"], house.balance(Account.IN_TRANSIT)

    killed(lambda: by(house.desk, payment_files.prepare))
    assert (state(), house.day()["files"]) == (("to-receive", "0.00"), [])
    file = by(house.desk, payment_files.prepare)
    house.desk.api.post("/clearing/payment-files", expect=409)  # as if its answer had been lost

    killed(lambda: by(house.second, payment_files.approve, file.id))
    house.desk.api.get(f"{file.path}/xml", expect=409)
    xml = by(house.second, payment_files.approve, file.id).xml
    house.second.api.post(f"{file.path}/approve", expect=409)
    assert house.desk.api.get(f"{file.path}/xml").decode() == xml
    ((iban, amount, text),) = transfers_in(xml)
    assert (iban, amount) == (seller.iban, "70800.00")

    statement = mt940(
        ("2027-01-13", "-70800.00", text), opening="70800", account=ACCOUNT, currency="MKD"
    )
    given = parse(statements.StatementFile, {"file": upload(statement)})
    killed(lambda: by(house.desk, statements.load, given))
    assert state() == ("ordered", "-70800.00")
    house.desk.api.post("/clearing/payment-files", expect=409)
    assert [by(house.desk, statements.load, given).new_lines for _again in range(2)] == [1, 0]
    assert (state(), house.balance(Account.BANK)) == (("settled", "0.00"), "0.00")
    house.desk.api.post("/clearing/payment-files", expect=409)


@on_sqlite
def test_once_a_file_is_sent_nobody_is_asked_to_send_it(house, paid_in):
    path = house.desk.pages.post("/clearing/payment-files").path
    house.desk.api.post(f"{path}/sent", expect=409)
    house.second.api.post(f"{path}/approve")
    assert house.second.tasks()["Send MEMO-000001 to the bank"] == "2027-01-13T15:00:00+01:00"

    assert house.desk.api.post(f"{path}/sent")["sent_at"] == "2027-01-13T10:00:00+01:00"
    assert [title for title in house.second.tasks() if "MEMO-000001" in title] == [
        "Import the statement that shows the transfers of MEMO-000001"
    ]
    assert "do not send it again" in house.second.pages.get(path)
    house.second.api.post(f"{path}/sent", expect=409)


@on_sqlite
def test_the_list_of_invoices_says_from_what_time_a_net_obligation_is_a_default(buyer, issued):
    assert "From 2027-01-12 09:45 it is a default" in buyer.pages.get("/finance")


@on_sqlite
def test_a_program_approves_only_as_a_second_person_at_the_desk(house, paid_in):
    def program(maker, *roles):
        with house.portal.tx(maker) as tx:
            wanted = credentials.NewCredential(name="Robot", roles=list(roles))
            credential, secret = credentials.create(tx, wanted)
            token = credentials.issue_token(tx, str(credential.id), secret)
            return credentials.actor_with(tx, token), ApiClient(house.portal.app, token)

    both = Role.STAFF_ADMIN, Role.CLEARING_DESK
    first, admin = house.portal.staff(MEMO, *both), house.portal.staff(MEMO, Role.STAFF_ADMIN)
    parent, own = program(first.actor, *both)
    _actor, child = program(parent, Role.CLEARING_DESK)
    _actor, handed_over = program(admin.actor, Role.CLEARING_DESK)
    gone = house.portal.staff(MEMO, Role.CLEARING_DESK)
    left_behind = gone.api
    admin.api.delete(f"/company/people/{gone.id}")

    file = child.post("/clearing/payment-files")
    account = child.post(
        f"/clearing/members/{file['transfers'][0]['company_id']}/bank-accounts",
        {"iban": account_number(77)},
    )
    for path in (f"payment-files/{file['id']}", f"bank-accounts/{account['id']}"):
        for client in (first.pages, own, child, handed_over, left_behind):
            client.post(f"/clearing/{path}/approve", expect=403)
        assert house.second.api.post(f"/clearing/{path}/approve")["status"] == "approved"


@on_sqlite
@pytest.mark.rule("CLR 11/counterparty")
def test_an_overpayment_that_is_taken_back_is_not_refunded(house, issued):
    house.bank(("80000.00", "Too much"))
    line = house.waiting()[0]["id"]
    house.desk.api.post(f"/books/payments/{line}/settle", {"number": issued})
    file = house.desk.api.post("/clearing/payment-files")
    assert file["amount_mkd"] == "9200.00"

    house.bank(("-80000.00", "Too much", True))
    approval = f"/clearing/payment-files/{file['id']}/approve"
    assert "its line waits" in house.second.api.post(approval, expect=409)["detail"]
    reversal = house.waiting()[0]["id"]
    house.desk.api.post(f"/books/payments/{reversal}/pair", {"original_id": line})
    assert "taken back" in house.second.api.post(approval, expect=409)["detail"]


@on_sqlite
@pytest.mark.rule("CLR 18/default")
def test_a_creditor_that_falls_late_before_the_approval_is_not_paid(house, buyer, seller, issued):
    house.pay_in(buyer)
    house.trade({buyer: -1, seller: 1})
    house.at("13 09:00")
    path = f"/clearing/payment-files/{house.desk.api.post('/clearing/payment-files')['id']}"

    house.at("13 09:45")
    assert "Seller is now late" in house.second.api.post(f"{path}/approve", expect=409)["detail"]
    house.pay_in(seller)
    assert house.second.api.post(f"{path}/approve")["status"] == "approved"


@on_sqlite
def test_a_file_whose_claim_is_open_again_is_not_handed_out(house, paid_in):
    old = house.approved_file()
    house.desk.api.post("/clearing/transfers/1/void", REASON | {"never_sent": True})
    new = house.approved_file()

    assert "pay it twice" in house.desk.api.get(f"{old.path}/xml", expect=409)["detail"]
    assert "Download pain.001" not in house.desk.pages.get(old.path)
    assert "Download pain.001" in house.desk.pages.get(new.path)


def test_no_claim_is_in_two_files(house, seller, paid_in):
    clerks = house.desk.api, house.second.api
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda api: api.send("POST", "/clearing/payment-files"), clerks))
    assert sorted(answer.status_code for answer in answers) == [201, 409]
    (first,) = house.desk.api.get("/clearing/payment-files")["items"]
    with pytest.raises(IntegrityError), house.portal.tx() as tx:
        tx.add(Transfer(**tx.get(Transfer, 1).model_dump(exclude={"id"})))

    house.second.api.post(f"/clearing/payment-files/{first['id']}/reject", REASON)
    house.second.pages.post(f"/clearing/payment-files/{first['id']}/approve", expect=409)
    assert house.pay_out() == {seller.iban: "70800.00"}
    house.second.api.post("/clearing/payment-files", expect=409)


@on_sqlite
def test_a_returned_transfer_is_paid_anew_and_a_line_without_reference_is_found(house, paid_in):
    house.pay_out()
    house.desk.api.post("/clearing/transfers/1/void", REASON, expect=409)
    house.bank(("70800.00", "Account closed"))
    lines = {
        line["amount"]: line["id"]
        for line in house.desk.api.get("/books/payments")["items"]
        if line["day"] == "2027-01-13"
    }
    pairing = {"original_id": lines["-70800.00"]}
    house.desk.api.post(f"/books/payments/{lines['70800.00']}/pair", pairing)
    house.desk.pages.post("/clearing/transfers/1/void", REASON)
    house.desk.api.post("/clearing/payment-files", expect=409)
    (refused,) = (a for a in house.desk.api.get("/clearing/bank-accounts")["items"] if a["refusal"])
    house.desk.api.post(f"/clearing/bank-accounts/{refused['id']}/confirm", REASON)

    house.approved_file()
    house.bank(("-70800.00", "Transfer"))
    (line,) = house.waiting()
    file = house.desk.api.post("/clearing/transfers/2/confirm", {"payment_id": line["id"]})
    assert file["transfers"][0]["status"] == "paid"
    assert house.balance(Account.IN_TRANSIT) == house.balance(Account.BANK) == "0.00"


@on_sqlite
def test_a_file_is_not_approved_once_its_account_or_its_money_has_gone(
    house, seller, issued, paid_in
):
    def refusal(happening):
        with house.desk.tx() as tx:
            file = payment_files.prepare(tx)
        happening()
        with pytest.raises(Conflict) as refused, house.second.tx() as tx:
            payment_files.approve(tx, file.id)
        house.desk.api.post(f"{file.path}/reject", REASON)
        return str(refused.value)

    assert "has changed" in refusal(lambda: house.set_account(seller, account_number(77)))
    # A line of the buyer's that waits keeps the portal from drawing on its deposit.
    taken_back = ("-70800.00", issued, True), ("1.00", issued)
    assert "taken back" in refusal(lambda: house.bank(*taken_back))


def test_a_new_bank_account_needs_a_second_person(house, seller, paid_in):
    new = account_number(77)
    asked = seller.api.post(
        "/clearing/bank-accounts", {"iban": f"{new[4:7]}-{new[7:17]}-{new[17:]}"}
    )
    assert "A change of your bank account is asked for" in subjects(seller)
    seller.api.post("/clearing/bank-accounts", {"iban": account_number(78)}, expect=409)
    seller.pages.post(f"/clearing/bank-accounts/{asked['id']}/approve", expect=403)
    house.desk.api.post(f"/clearing/bank-accounts/{asked['id']}/reject", REASON)

    house.desk.pages.post(
        "/clearing/bank-accounts/new", {"iban": new, "company_id": seller.company_id}
    )
    with house.portal.tx() as tx:
        assert accounts.current(tx, seller.company_id).iban == seller.iban
        (waiting,) = accounts.of_all(tx, "waiting")
    house.desk.pages.post(f"/clearing/bank-accounts/{waiting.id}/approve", expect=403)
    house.second.pages.post(f"/clearing/bank-accounts/{waiting.id}/approve")
    assert house.pay_out() == {new: "70800.00"}


@pytest.mark.parametrize(
    "typed", ["MK07250120000058985", "250120000058985", "МК07250120000058984", "12", "DE00"]
)
def test_a_mistyped_account_is_refused(typed):
    with pytest.raises(ValueError, match="no valid account number"):
        accounts.NewAccount(iban=typed)


@on_sqlite
@pytest.mark.rule("CLR 11/counterparty")
def test_vat_that_no_debtor_has_paid_waits_for_memos_own_money(house, buyer, seller):
    foreign = house.member("Foreign", "RS")
    house.trade({foreign: 1, seller: -1})
    house.at("12 09:00")
    house.pay_in(foreign)
    house.trade({buyer: 5, foreign: -5})
    house.at("13 09:00")
    house.bank(("30000.00", "Part"))  # all of it is the next day's creditor's
    house.desk.api.post(
        f"/books/payments/{house.waiting()[0]['id']}/settle",
        {"number": netting(buyer)["reference"]},
    )

    assert house.pay_out() == {seller.iban: "6000.00"}
    assert "Advance 1\u202f080.00 MKD to clearing, for VAT and rounding" in house.desk.tasks()
    house.book_own_money("1080.00")
    assert house.pay_out() == {seller.iban: "1080.00"}


def test_the_desks_page_says_who_paid_who_is_late_what_is_held_and_what_the_bank_has(house, buyer):
    slow, seller = house.member("Slow"), house.member("Seller", account=False)
    house.trade({buyer: 3, slow: 1, seller: -4})
    house.at("12 09:00")
    house.pay_in(buyer)
    house.at("12 09:45")
    assert {row["member"]: row["status"] for row in house.day()["pay_ins"]} == {
        "M0001": "settled",
        "M0002": "late",
    }
    page = house.desk.pages.get("/clearing/desk")
    for part in ("Paid in 1 of 2", "Late, MKD 7 080.00", "Ledger and bank Agrees", "Not due yet"):
        assert part in page
    assert "Issued 3 of 3" in house.desk.pages.get("/clearing/desk?day=2027-01-11")

    house.at("13 10:00")
    (owed,) = house.day()["owed"]
    assert (owed["amount_mkd"], owed["payable_mkd"], owed["hold"]) == (
        "28320.00",
        "0.00",
        "no-account",
    )

    def load(day, opening):
        file = mt940((day, "-5.00", "Charge"), opening=opening, account=ACCOUNT, currency="MKD")
        house.desk.api.post("/books/statements", {"file": upload(file)})

    load("2027-01-13", opening="21235.00")  # a statement between the two is missing
    (bank,) = house.day()["bank"]
    assert (bank["bank"], bank["ledger"]) == ("21230.00", "21235.00")
    assert "Ledger and bank Differs" in house.desk.pages.get("/clearing/desk")
    load("2027-01-12", opening="21240.00")


@pytest.mark.parametrize("version", pain.Version)
@pytest.mark.parametrize(("account", "bic"), [("250-1200000589-84", None), (ACCOUNT, "stob mk 2x")])
def test_an_order_is_valid_in_both_versions_whatever_the_names(version, account, bic):
    odd = pain.Holder("Струја & <синови>\x0b" * 20, "DE89370400440532013000", bic and "COBADEFFXXX")
    transfers = [pain.CreditTransfer(f"PAY-{n}", n, odd, "]]>") for n in (1, 10**15)]
    now, debtor = datetime(2027, 1, 13, tzinfo=UTC), pain.Holder("MEMO", account, bic)
    xml = pain.write(pain.Order("M-1", now, date(2027, 1, 13), "MKD", debtor, transfers), version)

    require_valid(xml, version.value)
    root = etree.fromstring(xml)
    assert root.findtext(".//{*}CtrlSum") == "10000000000000.01"
    assert root.findtext(".//{*}Cdtr/{*}Nm").startswith("Струја & <синови>Струја")


@pytest.mark.rule("CLR 11/counterparty")
def test_a_shortfall_is_shared_to_the_last_deni():
    claims = [Claim(50_000, 0)] * 3
    assert sharing.payable([Pool(100_000, 0, claims)], 100_000) == [[33_334, 33_333, 33_333]]


def test_a_creditor_that_could_not_be_paid_keeps_its_share():
    claims = [Claim(100, 50), Claim(100, 0)]
    assert sharing.payable([Pool(120, 0, claims)], 70) == [[10, 60]]


@given(
    st.lists(st.integers(1, 10**6), min_size=1, max_size=6),
    st.lists(st.integers(0, 10**6), min_size=1, max_size=5),
    st.integers(0, 10**7),
)
def test_creditors_get_in_proportion_all_that_came_in_and_no_other_days_money(
    sizes, instalments, other_money
):
    paid, came_in, other = [0] * len(sizes), 0, Pool(other_money, 0, [Claim(other_money + 1, 0)])
    for cents in instalments:
        came_in += cents
        pool = Pool(came_in, 10**6, list(map(Claim, sizes, paid)))
        own, others = sharing.payable([pool, other], came_in + other_money - sum(paid))
        paid = [before + more for before, more in zip(paid, own, strict=True)]
        assert (sum(paid), others) == (min(came_in, sum(sizes)), [other_money])
        for size, got in zip(sizes, paid, strict=True):
            assert got <= size
            assert abs(got * sum(sizes) - size * sum(paid)) < 2 * sum(sizes)

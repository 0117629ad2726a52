import pytest
from lxml import etree

from app.exchange.rules import SETTLEMENT
from app.formats.bank import pain
from tests.exchange.settlement.test_payments import require_valid
from tests.support.databases import on_sqlite

ABROAD, PATH = "RS35260005601001611379", "/clearing/bank-accounts/address"
ADDRESS = {"street": "Kneza Milosa", "number": "11", "postcode": "11000", "town": "Beograd"}
ADDRESS["country"] = "RS"
ASKED = "Enter your address as banks need it for transfers to you"

pytestmark = [on_sqlite, pytest.mark.rule("CLR 18/pay-out")]


@pytest.mark.parametrize("version", pain.Version)
def test_a_payee_abroad_is_asked_for_its_address_and_paid_with_it(house, buyer, version):
    house.change(SETTLEMENT, file_version=version)
    seller = house.member("Seller", country="RS", account=False)
    house.set_account(seller, ABROAD)
    house.trade({buyer: 10, seller: -10})
    house.at("12 09:00")
    house.pay_in(buyer)
    house.at("13 10:00")

    house.desk.api.post("/clearing/payment-files", expect=409)
    assert "A transfer abroad needs the member's address" in house.desk.pages.get(
        "/clearing/payment-files"
    )
    assert ASKED in seller.tasks() and ASKED not in buyer.tasks()
    assert "Get the address of Seller, which is paid abroad" in house.desk.tasks()

    seller.pages.post(PATH, ADDRESS)
    house.set_account(seller, "DE89370400440532013000")  # the address is the holder's, and stays

    xml = house.approved_file().xml.encode()
    require_valid(xml, version.value)
    (address,) = etree.fromstring(xml).findall(".//{*}Cdtr/{*}PstlAdr")
    assert [(etree.QName(part).localname, part.text) for part in address] == [
        ("StrtNm", "Kneza Milosa"),
        ("BldgNb", "11"),
        ("PstCd", "11000"),
        ("TwnNm", "Beograd"),
        ("Ctry", "RS"),
    ]
    assert ASKED not in seller.tasks()


def test_an_address_that_banks_would_not_pass_on_is_refused(house):
    seller = house.member("Seller", country="RS")  # with an account at a Macedonian bank
    assert ASKED in seller.tasks()
    for field, text in ("town", "Београд"), ("town", "B" * 36), ("country", "Atlantis"):
        (error,) = seller.api.put(PATH, ADDRESS | {field: text}, expect=422)["errors"]
        assert error["field"] == field

    house.desk.pages.post(f"{PATH}?member={seller.company_id}", ADDRESS)
    assert seller.api.get("/clearing/bank-accounts")["items"][0]["address"] == ADDRESS

"""Whatever leaves a practice market says so."""

import io
import zipfile
from xml.etree.ElementTree import fromstring

import pytest
from pypdf import PdfReader

from app.core.practice import MARK, marking
from app.core.refusal import Refusal
from app.formats.signed_json import key_name
from app.formats.table_reader import Column, read_table
from app.formats.table_writer import write_csv, write_xlsx
from tests.demo.practice.trading import AUCTION, bid, orders_of
from tests.support.clients import upload
from tests.support.databases import on_sqlite

pytestmark = [on_sqlite, pytest.mark.rule("OPS 16/simulation")]


def download(user, path):
    answer = user.api.send("GET", path)
    assert answer.status_code == 200, answer.text
    assert 'filename="PRACTICE-' in answer.headers["Content-Disposition"]
    return answer.data


def test_pages_and_answers_are_marked_and_a_real_markets_are_not(practice, portal):
    for market, is_marked in (practice, True), (portal, False):
        for page in market.pages.get("/"), market.pages.get("/nowhere", expect=404):
            assert ("Nothing here is real" in page.html) is is_marked
            assert ("<title>[PRACTICE] " in page.html) is is_marked
        for path in "/clock", "/nowhere", "/invoices":
            assert ("Vardar-Practice" in market.api.send("GET", path).headers) is is_marked


def test_a_trades_documents_are_marked_and_cannot_be_paid(practice, operator, member):
    receipt = bid(member)["receipt"]
    practice.move_to("2027-02-18 15:00")

    assert key_name(receipt).startswith("practice-")
    proof = download(member, f"{AUCTION}/proof")
    report = member.api.post("/proofs/verify", {"proof": upload(proof, "proof.json")})
    assert report["holds"]
    assert report["checked"][0].startswith("PRACTICE")

    prices = download(member, f"{AUCTION}/price-document")
    assert MARK in prices.decode()
    assert fromstring(prices).tag.endswith("Publication_MarketDocument")

    netting = member.api.get("/clearing/nettings")["items"][0]["id"]
    workbook = zipfile.ZipFile(io.BytesIO(download(member, f"/clearing/nettings/{netting}/xlsx")))
    assert MARK in workbook.read("xl/sharedStrings.xml").decode()
    invoices = member.api.get("/invoices")["items"]
    pdfs = [f"/clearing/nettings/{netting}/pdf", *(f"/invoices/{i['id']}/pdf" for i in invoices)]
    pages = [p for path in pdfs for p in PdfReader(io.BytesIO(download(member, path))).pages]
    assert all(MARK in page.extract_text() for page in pages)
    assert any("Сметка PRACTICE" in " ".join(page.extract_text().split()) for page in pages)

    file = operator.api.get("/clearing/payment-files")["items"][0]["id"]
    order = fromstring(download(operator, f"/clearing/payment-files/{file}/xml"))
    assert order.tag.startswith("{urn:vardar:practice:")
    assert order.findall(".//{*}IBAN") == []
    assert {each.text for each in order.findall(".//{*}CdtrAcct//{*}Othr/{*}Id")} == {"PRACTICE"}

    mails = practice.mail()
    assert {mail.to for mail in mails} <= {member.email, operator.email}
    assert {(mail.subject[:11], mail.body.splitlines()[0]) for mail in mails} == {
        ("[PRACTICE] ", MARK)
    }


def test_staff_cannot_put_a_real_account_on_invoices(operator):
    values = dict.fromkeys(("vat_number", "mkd_account", "eur_account"), "PRACTICE")
    change = {"valid_from": "2027-02-18", "values": values}
    operator.api.post("/settings/memo-invoices", change)
    values["mkd_account"] = "MK07250120000058984"
    operator.api.post("/settings/memo-invoices", change, expect=422)


def test_an_order_file_can_be_sent_back(member):
    bid(member)
    content = download(member, f"{orders_of(member)}/versions/1/file")
    again = member.api.put(f"{orders_of(member)}/file", {"file": upload(content, "orders.xlsx")})
    assert again["version"] == 2


@pytest.mark.parametrize("write", [write_csv, write_xlsx])
def test_only_a_practice_market_reads_past_its_mark(write, databases):
    def read():
        return read_table(content, "file", [Column("mw"), Column("price")]).values("mw", int)

    with marking(True):
        content = write(["mw", "price"], [[5, 7]])
        assert list(read()) == [5]
    with pytest.raises(Refusal):
        read()

"""The papers that the portal prints for signing."""

import pytest

from tests.capacity.market import for_bulgaria, trader
from tests.support.databases import on_sqlite
from tests.support.samples import pdf_text

pytestmark = on_sqlite


@pytest.mark.rule("BG 9/contract")
def test_the_contract_is_filled_in_from_the_application_for_its_company_and_the_office(portal):
    alpha, beta = for_bulgaria(portal, trader(portal), contract=False), trader(portal, "Beta")

    text = pdf_text(alpha.api.get("/capacity/contracts/2027/text"))

    for filled in "Alpha ДООЕЛ", "Охрид", "7000001", "99XALPHA", "2027", "Име и презиме: Ana":
        assert filled in text
    assert all(f"Член {number} " in text for number in range(1, 10))
    assert "Секоја страна задржува по два примероци." in text
    assert "Извор: АД МЕПСО" in text
    for_office = f"/capacity/contracts/2027/{alpha.company_id}/text"
    assert pdf_text(portal.office.api.get(for_office)) == text
    assert for_office in portal.office.pages.get("/capacity/contracts").html
    beta.api.get(for_office, expect=403)
    beta.api.get("/capacity/contracts/2027/text", expect=409)
    assert "Alpha" not in pdf_text(portal.api.get("/capacity/contracts/model.pdf"))


@pytest.mark.rule("BG 15/scope")
@pytest.mark.rule("RS 10.3/backup")
@pytest.mark.parametrize(
    ("rulebook", "words"), [("RS", "Transferor Transferee"), ("BG", "Бугарија-Македонија")]
)
def test_anyone_gets_each_rulebooks_blank_transfer_request(portal, rulebook, words):
    path = f"/capacity/transfers/request.pdf?rulebook={rulebook}"
    assert words in pdf_text(portal.api.get(path))
    assert path in portal.pages.get("/publications").html
    assert path in trader(portal).pages.get("/capacity/transfers").html

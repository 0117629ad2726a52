from tests.billing.files import mt940
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite


@on_sqlite
def test_a_trader_sees_what_is_due_and_finance_books_its_payment(site):
    debtor = site.persona("A trader in arrears")
    menu(debtor, "Invoices and payments")
    site.look(debtor, "money-due")
    late = debtor.locator(
        "#due tbody tr", has_text="Overdue", has=debtor.get_by_text("Monthly")
    ).first
    assert "The capacity is taken away" in late.inner_text()
    number, _for, amount = (cell.inner_text() for cell in late.locator("td").all()[:3])
    late.get_by_role("link", name=number).click()
    site.look(debtor, "money-invoice")
    with debtor.expect_download() as download:
        press(debtor, "PDF")
    assert download.value.suggested_filename.startswith(f"MEPSO-{number}-2027-")
    invoice_url = debtor.url
    menu(debtor, "Promised capacity")
    site.look(debtor, "money-promises")

    clerk = site.persona("MEPSO finance")
    site.look(clerk, "money-home")
    menu(clerk, "Bank statements")
    press(clerk, "Upload a statement")
    line = "2027-02-17", "".join(amount.split()), "Rodopi Watt, capacity"
    file = {"name": "today.sta", "mimeType": "text/plain"}
    for closing, answer in (("1.00", "does not add up"), (None, "of which 1 to clear by hand")):
        text = mt940(line, closing=closing, account="MK00999000000000102")
        clerk.get_by_label("File").set_input_files(file | {"buffer": text.encode()})
        press(clerk, "Import")
        clerk.get_by_text(answer).first.wait_for()
    menu(clerk, "Payments")
    site.look(clerk, "money-payments")
    clerk.locator("#waiting tr", has_text="Rodopi Watt").get_by_role("link", name="Clear").click()
    site.look(clerk, "money-payment")
    clerk.locator("#proposals tr", has_text=number).get_by_role("button").first.click()
    clerk.get_by_text("The payment is cleared.").wait_for()
    for page in ("Ledger", "Arrears"):
        menu(clerk, page)
        site.look(clerk, f"money-{page.lower()}")

    debtor.goto(invoice_url)
    assert debtor.locator(".facts .badge").inner_text() == "Settled"

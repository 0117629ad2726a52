from tests.exchange.settlement.house import transfers_in
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite


@on_sqlite
def test_two_clerks_pay_out_and_the_statement_confirms_it(site):
    desk = site.persona("Clearing desk")
    menu(desk, "Clearing day")
    site.look(desk, "clearing-day")
    desk.locator("#files tr", has_text="Waits for a second person").get_by_role("link").click()
    press(desk, "Reject")
    desk.get_by_label("Reason").fill("An account has to be checked")
    press(desk, "Reject the file")
    menu(desk, "Pay-outs")
    press(desk, "Prepare a payment file")
    desk.get_by_text("A colleague at the clearing desk has to approve it.").wait_for()
    file_url = desk.url

    second = site.persona("Clearing desk, second person")
    second.get_by_role("link", name="Approve payment file").click()
    press(second, "Approve")
    with second.expect_download() as download:
        press(second, "Download pain.001")
    press(second, "Record it as sent")
    second.get_by_text("do not send it again").wait_for()
    site.look(second, "clearing-file")

    with site.portal.tx() as tx:
        today = tx.today
    made = transfers_in(download.value.path().read_text())
    rows = "".join(f"{today},{text},-{amount},MKD\n" for _iban, amount, text in made)
    statement = f"date,reference,amount,currency\n{rows}".encode()
    desk.goto("/books/statements/new")
    desk.get_by_label("File").set_input_files(
        {"name": "today.csv", "mimeType": "text/csv", "buffer": statement}
    )
    press(desk, "Import")
    desk.get_by_text(f"New lines: {len(made)}, of which 0 to clear by hand").wait_for()
    desk.goto(file_url)
    assert set(desk.locator("#transfers .badge").all_inner_texts()) == {"Paid"}

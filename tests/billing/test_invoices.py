import io
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest
from pypdf import PdfReader
from sqlalchemy.exc import DBAPIError
from sqlmodel import update

from app.billing import invoices, ledger, rates
from app.billing.drafts import Item
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice, Posting
from app.billing.terms import ISSUERS, Issuer
from app.core.i18n import MACEDONIAN, speaking
from app.core.stored_texts import retold
from app.participants.models import Company
from app.runtime.access import Organisation, Role
from tests.billing.bank import MEPSO, draft, invoice_to, open_books, owed, pay
from tests.capacity.market import trader
from tests.support.clients import upload
from tests.support.databases import on_postgresql, on_sqlite


def figures(user, invoice):
    shown = user.api.get(f"/invoices/{invoice.id}")
    return [shown[name] for name in ("currency", "rate", "net", "vat", "total")]


def balances(clerk):
    items = clerk.api.get("/books/balances")["items"]
    return {(b["account"], b["currency"]): b["balance"] for b in items if Decimal(b["balance"])}


def text_of(pdf):
    return " ".join(
        " ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split()
    )


@pytest.mark.rule("RS 8.1/currency")
def test_a_resident_pays_denars_with_vat_and_others_euros_without(
    portal, clerk, resident, foreigner
):
    clerk.api.post("/middle-rates", {"day": "2027-01-11", "rate": "61.695"})
    home, abroad = invoice_to(portal, resident, "1857.50"), invoice_to(portal, foreigner, "1857.50")

    # 1857.50 × 61.695 = 114598.4625, and 18% of 114598.46 is 20627.7228.
    assert figures(resident, home) == ["MKD", "61.6950", "114598.46", "20627.72", "135226.18"]
    assert figures(foreigner, abroad) == ["EUR", None, "1857.50", "0.00", "1857.50"]
    assert balances(clerk) == {
        ("receivables", "MKD"): "135226.18",
        ("vat-charged", "MKD"): "-20627.72",
        ("fees", "MKD"): "-114598.46",
        ("receivables", "EUR"): "1857.50",
        ("fees", "EUR"): "-1857.50",
    }
    for first, change in (("2027-01-11", "135226.18"), ("2027-01-12", "0.00")):
        items = clerk.api.get(f"/books/balances?first={first}")["items"]
        assert [b["change"] for b in items if b["balance"] == "135226.18"] == [change]
    clerk.api.post("/middle-rates", {"day": "2027-01-11", "rate": "62"})
    assert figures(resident, home)[1] == "61.6950"


@pytest.mark.rule("RS 8.1/currency")
def test_a_missing_rate_holds_the_invoice_back_and_takes_no_number(portal, resident, foreigner):
    clerk = open_books(portal, "2027-01-01", "2027-01-10")
    assert invoice_to(portal, resident) is None
    assert invoice_to(portal, foreigner).number == "2027-1"
    assert "The middle rate of 2027-01-11 is not known" in clerk.mail()[0].body
    assert any("held back: 1" in title for title in clerk.tasks())
    assert "Held back" in clerk.pages.get("/books/invoices")

    portal.move_to("2027-01-12 09:00")
    assert resident.api.get("/invoices")["items"] == []
    clerk.api.post(
        "/middle-rates/import",
        {"file": upload("Датум;Среден курс\n12.01.2027;61,600\n13.01.2027;61,7")},
    )
    portal.move_to("2027-01-12 09:01")

    (issued,) = resident.api.get("/invoices")["items"]
    assert [issued[name] for name in ("number", "issued_on", "due_on", "rate")] == [
        "2027-2",
        "2027-01-12",
        "2027-01-20",
        "61.6000",
    ]
    assert clerk.api.get("/books/held-invoices")["items"] == []


@pytest.mark.rule("RS 8.1/currency")
def test_a_foreigner_is_invoiced_only_once_it_has_given_a_vat_number(portal, clerk):
    user = portal.company("Gamma", country="CH")
    assert invoice_to(portal, user) is None
    assert (
        clerk.api.get("/books/held-invoices")["items"][0]["reason"]
        == "Gamma has given no VAT number."
    )
    with portal.tx() as tx:
        tx.get(Company, user.company_id).vat_number = "CHE-000.000.000"
    portal.move_to("2027-01-12 05:00")
    assert len(user.api.get("/invoices")["items"]) == 1


@on_sqlite
@pytest.mark.parametrize("rate", ["6169.5", "6.1695", "61.69501", "-61.5", "many", True])
def test_an_unlikely_rate_is_refused(portal, clerk, rate):
    clerk.api.post("/middle-rates", {"day": "2027-06-01", "rate": rate}, expect=422)
    with portal.tx() as tx:
        assert rates.on(tx, date(2027, 6, 1)) is None


def test_numbers_run_by_issuer_and_year_and_survive_a_crash(portal, clerk, foreigner):
    first = invoice_to(portal, foreigner, key="once")
    with pytest.raises(ZeroDivisionError), portal.tx() as tx:
        invoices.issue(tx, draft(foreigner))
        raise ZeroDivisionError
    assert invoice_to(portal, foreigner, key="once").id == first.id
    numbers = [first.number, invoice_to(portal, foreigner).number]
    numbers.append(invoice_to(portal, foreigner, books=Organisation.MEMO).number)
    portal.set_time("2028-01-01 00:30")  # in UTC it is still the old year
    assert [*numbers, invoice_to(portal, foreigner).number] == [
        "2027-1",
        "2027-2",
        "2027-1",
        "2028-1",
    ]


def test_racing_invoices_get_gapless_numbers(portal, clerk, foreigner):
    with ThreadPoolExecutor(6) as pool:
        issued = list(pool.map(lambda _n: invoice_to(portal, foreigner), range(18)))
    assert sorted(invoice.serial for invoice in issued) == list(range(1, 19))
    assert clerk.api.get("/books/check") == {"faults": []}


@pytest.mark.parametrize(
    "change", [update(Invoice).values(note="x"), update(Posting).values(cents=1)]
)
def test_the_database_refuses_to_change_an_invoice_or_a_posting(portal, clerk, foreigner, change):
    invoice_to(portal, foreigner)
    with pytest.raises(DBAPIError), portal.tx() as tx:
        tx.session.exec(change)


def test_credit_notes_mirror_the_invoice_to_the_last_deni(portal, clerk, resident):
    invoice = invoice_to(portal, resident, "0.03")  # 1.845 makes 1.85, and 0.33 of VAT
    portal.set_time("2027-01-12 10:00")
    clerk.api.post("/middle-rates", {"day": "2027-01-12", "rate": "70"})
    path, cent = f"/invoices/{invoice.id}/credit-notes", {"amount": "0.01", "reason": "Wrong"}

    totals = [clerk.api.post(path, cent)["total"] for _n in range(3)]

    assert totals == ["0.73", "0.73", "0.72"]
    assert (owed(portal, invoice), balances(clerk)) == ("0.00", {})
    assert "Only 0.00 EUR" in clerk.api.post(path, cent, expect=422)["detail"]


@pytest.mark.rule("RS 8.1/matching")
def test_a_credit_on_a_paid_invoice_is_paid_out_and_never_set_off(portal, clerk, foreigner):
    paid, other = invoice_to(portal, foreigner), invoice_to(portal, foreigner)
    pay(portal, paid)
    note = clerk.api.post(f"/invoices/{paid.id}/credit-notes", {"amount": 40, "reason": "Wrong"})
    assert (note["open"], note["status"], owed(portal, other)) == (
        "-40.00",
        "to-pay-out",
        "1000.00",
    )
    assert "Owed to you 40.00 EUR" in foreigner.pages.get("/finance")
    task = "Credits and overpayments to pay out at the bank: 1"
    assert task in clerk.tasks()

    pay(portal, paid, amount="-40", text=f"Refund {note['number']}")
    assert task not in clerk.tasks()
    assert clerk.api.get(f"/invoices/{note['id']}")["status"] == "settled"


@on_sqlite
@pytest.mark.rule("RS 8.1/delivery")
def test_the_copy_is_mailed_and_the_original_waits_for_the_post(portal):
    clerk = open_books(portal, attach_pdf=True, name="АД МЕПСО", mkd_account="300000000000123")
    user = trader(portal, "Alpha")
    with portal.tx() as tx:
        tx.get(Company, user.company_id).name = "Охрид Струја ДООЕЛ"
    invoice = invoice_to(portal, user, by_post=True)
    portal.move_to("2027-01-11 10:01")

    (mail,) = portal.mail("invoices@alpha.example")
    copy = mail.files[0].get_content()
    for expected in ("Охрид Струја ДООЕЛ", "АД МЕПСО", "PO Box 1", "300000000000123", "19.01.2027"):
        assert expected in text_of(copy)
    for expected in ("1 EUR = 61,5000 MKD", "18% 11 070,00 MKD", "Вкупно 72 570,00 MKD"):
        assert expected in text_of(copy)
    with portal.tx() as tx:
        tx.get(Company, user.company_id).name = "Renamed"
    assert user.api.get(f"/invoices/{invoice.id}/pdf") == copy

    task, path = "Originals to send by registered post: 1", f"/invoices/{invoice.id}/posted"
    clerk.api.post(path, {"posted_on": "2027-01-10"}, expect=422)
    assert task in clerk.tasks()
    form = f"/books/originals/up-to/{invoice.id}/posted"
    clerk.pages.post(form, {"posted_on": "2027-01-11", "tracking": "RR1MK"})
    assert task not in clerk.tasks()
    assert "RR1MK" in user.pages.get(invoice.path)


@on_sqlite
def test_an_original_issued_after_the_printing_is_not_recorded_as_posted(portal, clerk, foreigner):
    printed = invoice_to(portal, foreigner, by_post=True)
    batch = f"/books/originals/up-to/{printed.id}"
    assert f'href="{batch}/posted"' in clerk.pages.get("/books/originals").html
    later = invoice_to(portal, foreigner, by_post=True)

    clerk.pages.post(f"{batch}/posted", {"posted_on": "2027-01-11"})
    assert [each["number"] for each in clerk.api.get("/books/originals")["items"]] == [later.number]


@on_sqlite
def test_documents_are_listed_by_their_day_of_issue(portal, clerk, foreigner):
    for day in (11, 12, 13):
        portal.set_time(f"2027-01-{day} 10:00")
        invoice_to(portal, foreigner)
    span = "?first=2027-01-12&last=2027-01-12"
    assert [each["number"] for each in clerk.api.get(f"/invoices{span}")["items"]] == ["2027-2"]
    file = foreigner.pages.http.get(f"/finance{span}&invoices-download=csv").text
    assert [line.split(",")[0] for line in file.splitlines()[1:]] == ["2027-2"]


@on_sqlite
def test_why_a_document_is_held_back_is_kept_in_english_and_read_in_macedonian(portal, resident):
    portal.set_time("2027-01-12 10:00")
    with speaking(MACEDONIAN):
        invoice_to(portal, resident)
    with portal.tx() as tx:
        ((held, _draft),) = invoices.held_back(tx, Organisation.MEPSO)
    assert held.reason == "The middle rate of 2027-01-12 is not known."
    with speaking(MACEDONIAN):
        assert retold(held.reason) == "Средниот курс за 12.01.2027 не е познат."


@on_sqlite
def test_the_work_list_names_what_an_operators_invoices_lack(portal):
    def lacking(user):
        return [title for title in user.tasks() if "lack" in title]

    clerk = portal.staff(Organisation.MEPSO, Role.OFFICE_FINANCE)
    desk = portal.staff(Organisation.MEMO, Role.CLEARING_DESK)
    with portal.tx() as tx:
        ISSUERS[Organisation.MEMO].change(tx, tx.today, Issuer())
    assert lacking(desk) == [
        "Enter what the invoices of MEMO lack: Legal name, Address, VAT number, Account for MKD"
    ]
    given = Issuer(name="Operator", address="1 Street", vat_number="MK1", mkd_account="300")
    with portal.tx() as tx:
        for setting in ISSUERS.values():
            setting.change(tx, tx.today, given)
    assert lacking(desk) == []
    assert lacking(clerk) == ["Enter what the invoices of MEPSO lack: Account for EUR (IBAN)"]


def test_each_operator_sees_only_its_own_books(portal, clerk, foreigner):
    desk = portal.staff(Organisation.MEMO, Role.CLEARING_DESK)
    ours = invoice_to(portal, foreigner)
    invoice_to(portal, foreigner, "5.00", books=Organisation.MEMO)
    pay(portal, ours, amount="7")
    payment = clerk.api.get("/books/payments")["items"][0]

    assert [each["total"] for each in desk.api.get("/invoices")["items"]] == ["5.00"]
    assert balances(desk) == {("receivables", "EUR"): "5.00", ("fees", "EUR"): "-5.00"}
    assert len(foreigner.api.get("/invoices")["items"]) == 2
    desk.api.get(f"/invoices/{ours.id}", expect=404)
    desk.api.post(f"/invoices/{ours.id}/credit-notes", {"amount": 1, "reason": "x"}, expect=404)
    desk.api.post(f"/books/payments/{payment['id']}/settle", {"number": "2027-1"}, expect=404)
    desk.pages.get(f"/books/statements/{payment['statement_id']}", expect=404)


def test_an_entry_must_balance_and_is_booked_once(portal):
    def entry(credit):
        legs = [Leg(Account.DEPOSIT_BANK, 500), Leg(Account.DEPOSITS, credit)]
        return JournalEntry("deposit", date(2027, 1, 11), Currency.MKD, "A deposit", legs)

    with portal.tx() as tx:
        with pytest.raises(ValueError, match="does not balance"):
            ledger.post(tx, MEPSO, entry(-499))
        assert [ledger.post(tx, MEPSO, entry(-500)) for _n in range(2)] == [True, False]
        held = MEPSO, Account.DEPOSITS, Currency.MKD
        assert ledger.balance(tx, *held) == -500
        assert ledger.balance(tx, *held, through=date(2027, 1, 10)) == 0


def test_the_nightly_check_tells_the_office_of_a_fault(portal, clerk, foreigner):
    invoice = invoice_to(portal, foreigner)
    pay(portal, invoice)
    portal.move_to("2027-01-12 05:00")
    assert clerk.mail() == []
    with portal.tx() as tx:
        stray = tx.get(Posting, 4).model_dump() | {"id": None, "place": 9, "cents": 1}
        tx.add(Posting(**stray))
        tx.add(
            Invoice(**invoice.model_dump(exclude={"id"}) | {"serial": 3, "number": "3", "key": "k"})
        )
    portal.move_to("2027-01-13 05:00")

    (mail,) = clerk.mail()
    assert mail.body.split("\n\n")[:4] == [
        "Entry 2 is out by 0.01.",
        "The numbers of 2027 have a gap.",
        "3 is not booked with its amount.",
        "The payment of 1000.00 on 2027-01-11 does not agree with its postings.",
    ]


@on_postgresql
def test_the_journal_is_exported_for_a_span_of_days(portal, clerk, foreigner):
    invoice = invoice_to(portal, foreigner, title="=1+1")
    portal.set_time("2027-01-12 10:00")
    pay(portal, invoice)
    csv = clerk.pages.http.get("/books/journal?last=2027-01-11&journal-download=csv").text
    eic = "99XBETA-------"
    assert [
        row.replace(row[row.find(eic) : row.find(eic) + 16], "EIC") for row in csv.splitlines()[1:]
    ] == [
        "1,2027-01-11,Fees,,1000.00,EUR,Beta,EIC,,Invoice 2027-1: =1+1",
        "1,2027-01-11,Receivables,1000.00,,EUR,Beta,EIC,2027-1,Invoice 2027-1: =1+1",
    ]


@pytest.mark.parametrize("typed", ["120", "120.0", "1.2E2", "120.000"])
def test_a_line_has_two_decimals_however_its_amount_was_typed(typed):
    assert Item(text="Copies", amount=Decimal(typed)).model_dump(mode="json")["amount"] == "120.00"


@pytest.mark.parametrize(
    ("details", "reason"),
    [
        ({"eur_account": "MK07"}, "The VAT number of MEPSO is not set."),
        ({"vat_number": "MK1", "mkd_account": "300"}, "The EUR account of MEPSO is not set."),
    ],
)
def test_an_invoice_is_held_until_its_issuer_can_be_paid(portal, clerk, foreigner, details, reason):
    def enter(**values):
        with portal.tx() as tx:
            ISSUERS[Organisation.MEPSO].change(tx, tx.today, Issuer(attach_pdf=False, **values))

    enter(**details)
    assert invoice_to(portal, foreigner) is None
    assert [n["reason"] for n in clerk.api.get("/books/held-invoices")["items"]] == [reason]

    enter(vat_number="MK1", eur_account="MK07")
    portal.move_to("2027-01-11 10:01")
    assert [n["pay_to"] for n in foreigner.api.get("/invoices")["items"]] == ["MK07"]

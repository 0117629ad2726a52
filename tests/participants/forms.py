"""A correct application for the Serbian border, step by step."""

from app.demo.cast import invented_eic
from tests.support.clients import upload
from tests.support.samples import PDF


def answers(name="Alpha"):
    person = {"name": "Ана Петровска", "telephone": "+389 2 000 000", "email": "ana@example.com"}
    declarations = ("accepts_rules", "solvent", "no_proceedings", "no_debts", "truthful")
    return {
        "company": {
            "name": f"{name} ДООЕЛ",
            "eic": invented_eic(name),
            "address": "1 Main Street\nОхрид",
            "country": "MK",
            "register_number": "7000001",
            "legal_representatives": "Ana Petrovska",
            "vat_number": "MK4030000000000",
        },
        "rs-attachment": {
            "signing": [person],
            "bidding": [person | {"mobile": "+389 70 000 000", "fax": "+389 2 000 001"}],
            "finance": [person],
            "form_address": "PO Box 1",
            "invoice_address": "PO Box 2",
            "invoice_email": "invoices@example.com",
        },
        "rs-declarations": dict.fromkeys(declarations, True),
    }


def extract(issued_on="2027-01-04", content=PDF, language="mk"):
    return {"file": upload(content, "extract.pdf"), "issued_on": issued_on, "language": language}


def paper(received_at="2027-01-11T10:00:00+01:00", **changes):
    usual = {"channel": "courier", "signed_on": "2027-01-11", "copies": 3}
    return {"received_at": received_at} | usual | changes


def draft(user, name="Alpha", issued_on="2027-01-04"):
    """The path of an application that is ready to be submitted."""
    started = user.api.post("/applications", {"procedure": "rs", "year": 2027}, expect=201)
    path = f"/applications/{started['id']}"
    for key, values in answers(name).items():
        user.api.put(f"{path}/sections/{key}", {"answers": values})
    user.api.post(f"{path}/enclosures/extract", extract(issued_on))
    return path


def submitted(user, **options):
    path = draft(user, **options)
    user.api.post(f"{path}/submit")
    return path


def reviewed(office, user, **options):
    """The path of an application with its paper recorded and its extract accepted."""
    path = submitted(user, **options)
    document_id = office.api.post(f"{path}/paper", paper())["enclosures"][0]["document_id"]
    office.api.post(f"{path}/enclosures/extract/accept/{document_id}")
    return path

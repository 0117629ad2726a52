"""The dry run, all or nothing, the second time, and who may import."""

import io
import zipfile
from decimal import Decimal

import pytest
from sqlmodel import select

from app.core.practice import KEY_PREFIX
from app.formats.table_writer import write_xlsx
from app.participants.models import Person
from app.runtime.access import Organisation, Role
from app.runtime.long_work import working
from app.runtime.models import ArchiveEntry
from app.takeover import prices, reading
from app.takeover.blanks import BISTRA, LIM
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.takeover.files import Files, approve, attempt, places, take_over
from tests.test_backup import contents, where
from tests.test_operating import run

MEPSO, MEMO = Organisation.MEPSO, Organisation.MEMO


def rows(portal):
    return contents(portal.runtime)[0]


def test_the_example_imports_with_totals_that_can_be_worked_out_by_hand(portal, files):
    totals = {(t.label, t.scope, t.unit): t.value for t in take_over(portal, files).totals}

    hours = 28 * 24  # of February
    assert totals["New rows", "companies", ""] == totals["Invitations", "", ""] == 2
    assert totals["Rights still to be nominated", "MK-RS", "MWh"] == 3 * hours
    assert totals["Promised capacity", "MK-RS", "MWh"] == 2 * hours
    assert totals["Open invoices", "MEPSO", "EUR"] == 2 * hours * Decimal("2.5")
    assert totals["Open invoices", "MEMO", "MKD"] == 50_000 + 9000 - 20_000
    assert totals["Left on the opening account", "MEMO", "MKD"] == -1_500_000 - 39_000
    assert totals["Cash deposits", "MEMO", "MKD"] == 12_000_000
    assert totals["Sum of the day-ahead prices", "MEMO", "EUR/MWh"] == 12 * 120 + 12 * 90
    assert totals["Members who cannot trade until they are on the lists", "MEMO", ""] == 2


def test_one_run_names_each_mistake_once_and_stores_nothing(portal, files):
    files["companies"][0] |= {"country": "Atlantis", "invoice_email": "nobody"}
    files["people"][1]["roles"] = "admin clearing-desk"
    files["members"][1]["number"] = files["members"][0]["number"]
    files["collateral"][1]["expires_on"] = ""
    files["invoices"][1]["vat"] = "900"
    files["rights"][0]["mw"] = "4"
    for row in files["day-ahead-prices"]:
        row["price"] = "dear"
    before = rows(portal)

    report = attempt(portal, files.written() | {"right.csv": b"mw\n1\n"})

    assert places(report) == [
        ("capacity-auctions", 2, "allocated_mw"),
        ("collateral", 3, "expires_on"),
        ("companies", 2, "country"),
        ("companies", 2, "invoice_email"),
        *(("day-ahead-prices", row, "price") for row in range(2, 26)),
        ("invoices", 3, "vat"),
        ("members", 3, "number"),
        ("people", 3, "roles"),
        ("right", None, None),
    ]
    assert "add up to 6 MW, and 5 MW were allocated" in report.mistakes[0].message
    assert rows(portal) == before


CHANGES = [
    ("people", 0, "roles", "bidding", ("companies", 2, "eic")),
    ("people", 0, "roles", "admin", ("traders", 2, "email")),
    ("registrations", 0, "received_on", "2027-01-12", None),
    ("registrations", 0, "licence_number", "L-1", None),
    ("registrations", 1, "year", "2026", ("promises", 2, "eic")),
    ("units", 0, "eic", LIM, ("providers", 2, "eic")),
    ("members", 0, "iban", "MK07250120000058985", None),
    ("members", 0, "day_ahead", "ended", None),
    ("portfolios", 1, "eic", BISTRA, ("portfolios", 3, "eic, name")),
    ("collateral", 0, "amount", "0.001", None),
    ("collateral", 0, "eic", "10XCS-SERBIATSO8", None),
    ("collateral", 1, "expires_on", "2027-01-10", None),
    ("capacity-auctions", 0, "direction", "MK-AL", None),
    ("capacity-auctions", 0, "horizon", "daily", None),
    ("capacity-auctions", 0, "closes_at", "2027-01-11 11:00", None),
    ("capacity-auctions", 0, "offered_mw", "4", ("capacity-auctions", 2, "allocated_mw")),
    ("rights", 0, "last_day", "2027-03-01", None),
    ("promises", 0, "cai", "OLD-202702-1", None),
    ("promises", 0, "last_day", "2027-02-27", None),
    ("promises", 0, "invoice", "F-1", None),
    ("invoices", 0, "eic", BISTRA, ("promises", 2, "invoice")),
    ("invoices", 0, "net", "336", None),
    ("invoices", 0, "currency", "MKD", ("invoices", 2, "rate")),
    ("invoices", 1, "number", "2027-42", None),
    ("invoices", 1, "issued_on", "2027-01-11", None),
    ("invoices", 1, "due_on", "2027-01-09", None),
    ("invoices", 1, "paid", "59000", None),
    ("invoices", 1, "currency", "EUR", None),
    ("books", 0, "closed_on", "2027-01-11", None),
    ("balances", 0, "account", "receivables", ("balances", 2, "balance")),
    ("day-ahead-prices", 23, "period", "25", None),
    ("day-ahead-prices", 0, "price", "", None),
]


def test_each_kind_of_mistake_is_named_in_its_cell(portal, files):
    for sheet, index, column, text, elsewhere in CHANGES:
        changed = Files({name: [*map(dict, own)] for name, own in files.items()})
        changed[sheet][index][column] = text
        expected = elsewhere or (sheet, index + 2, column)
        assert expected in places(attempt(portal, changed)), (sheet, column, text)


def test_a_mistyped_heading_of_an_optional_column_loses_nothing(portal, files):
    written = files.written()
    written["invoices.csv"] = written["invoices.csv"].replace(b",paid,", b",payed,")

    assert list(map(str, attempt(portal, written).mistakes)) == [
        "invoices.csv: The header row lacks: paid."
    ]


def test_a_fault_in_the_last_step_leaves_nothing(portal, files, monkeypatch):
    before = rows(portal)
    monkeypatch.setattr(prices, "store", lambda _tx, _batch: 1 / 0)

    with pytest.raises(ZeroDivisionError):
        attempt(portal, files)

    assert rows(portal) == before
    assert portal.mail() == []


def test_the_same_data_in_another_spelling_does_nothing(portal, files):
    files["day-ahead-prices"][0]["volume"] = "1.500"  # which alone could mean 1500
    first = take_over(portal, files)
    before = rows(portal)
    files["people"].reverse()
    files["people"][0] |= {"email": "DESK@lim.example", "roles": "Finance, Admin, Bidding"}
    files["companies"][0] |= {"eic": BISTRA.lower(), "name": " Bistra  Invented Energy"}
    files["collateral"][0] |= {"amount": "12.000.000,00", "kind": "Cash"}
    files["capacity-auctions"][0] |= {"price": "2,5", "closes_at": "2027-01-09T12:00:00Z"}
    files["rights"][0] |= {"last_day": "28.2.2027", "returned": ""}
    files["day-ahead-prices"][0]["volume"] = "1.5"
    invoices = files.pop("invoices")
    workbook = write_xlsx(list(invoices[0]), [list(row.values()) for row in invoices])

    again = take_over(portal, files.written(";") | {"Invoices.xlsx": workbook})

    assert again.new_rows == 0
    assert sum(total.value for total in again.totals) == first.new_rows
    assert rows(portal) == before


def test_a_changed_file_adds_its_new_rows_and_is_refused_for_changed_ones(portal, files):
    take_over(portal, files)
    files.add("invoices", 1, number="2027-40")
    files["collateral"][0]["amount"] = "13000000"
    files["invoices"][1]["number"] = "2027-39"  # as if the number had been mistyped

    refused = attempt(portal, files)
    assert places(refused) == [("collateral", 2, "amount"), ("invoices", None, None)]
    assert "taken over on 2027-01-11 as “12000000.00”" in refused.mistakes[0].message

    files["collateral"][0]["amount"], files["invoices"][1]["number"] = "12000000", "2027-41"
    assert take_over(portal, files).new_rows == 1


def test_people_are_invited_once_and_nobody_is_added_to_a_company_that_has_come_in(portal, files):
    files["people"][0]["language"] = "MK"
    take_over(portal, files)

    bistra, lim = portal.mail()
    assert (lim.to, lim.subject) == ("desk@lim.example", "You are invited to Vardar")
    assert "Vardar" in bistra.subject and bistra.subject != lim.subject
    portal.pages.post(lim.link, {"password": "correct horse battery"})
    with portal.tx() as tx:
        assert tx.first(select(Person).filter_by(email=lim.to)).password_hash

    files.add("people", 1, email="clerk@mepso.example")
    assert places(attempt(portal, files)) == [("people", 4, "email")]


def test_each_operator_hands_in_its_own_rows_and_a_second_person_approves(portal, files):
    maker, second = (portal.staff(MEPSO, Role.OFFICE_FINANCE) for _ in range(2))
    operator, desk = (
        portal.staff(MEMO, Role.EXCHANGE_OPERATOR),
        portal.staff(MEMO, Role.CLEARING_DESK),
    )
    assert "If the market is already running elsewhere, take it over" in operator.pages.get("/")

    both = maker.api.post("/takeovers", files.body)
    assert {"file": "members.csv", "row": 2, "column": None} | {
        "message": "Only MEMO can hand in such rows."
    } in both["mistakes"]
    assert approve(portal, second, both["id"])["status"] == "failed"

    path = f"/takeovers/{maker.api.post('/takeovers', files.of(MEPSO).body)['id']}"
    assert maker.api.get(f"/takeovers/{both['id']}")["status"] == "replaced"
    assert "Approve the takeover of a running market" in second.tasks()
    assert "Approve the takeover of a running market" not in maker.tasks()
    maker.api.post(f"{path}/approve", expect=403)
    portal.office.api.post(f"{path}/approve", expect=403)
    desk.api.post(f"{path}/approve", expect=404)
    desk.api.get(f"{path}/files", expect=404)
    assert portal.mail() == []
    assert approve(portal, second, path.rpartition("/")[2])["status"] == "done"
    assert second.api.get(path)["status"] == "approved"
    second.api.post(f"{path}/approve", expect=409)

    zipped = reading.zipped(files.of(MEMO).written())
    page = operator.pages.post("/takeovers", {"file": attached(zipped, "memo.zip")})
    assert "Rows taken over before companies 2" in page and "Approve and import" not in page
    job = desk.pages.post(f"{page.path}/approve")
    working.work(portal.runtime)
    assert "The files are imported" in desk.pages.get(job.path)
    assert len(portal.mail()) == 2
    assert "take it over" not in operator.pages.get("/")
    with portal.tx() as tx:
        entries = tx.all(select(ArchiveEntry).filter_by(action="takeover.imported"))
    assert [each.keeper for each in entries] == [MEPSO, MEMO]
    kept = zipfile.ZipFile(io.BytesIO(second.api.get(f"{path}/files")))
    assert kept.read("rights.csv") == files.written()["rights.csv"]


def test_approving_checks_the_facts_again_and_rejecting_ends_it(portal, files):
    clerk = portal.staff(MEPSO, Role.OFFICE_FINANCE)
    handed = portal.office.api.post("/takeovers", files.of(MEPSO).body)
    assert handed["importable"]
    portal.company("Quicker", eic=LIM)

    refused = approve(portal, clerk, handed["id"])

    assert "already in the portal" in refused["problems"][0]["message"]
    assert "people.csv 3 email" in clerk.pages.get(f"/takeovers/{handed['id']}")
    assert "Too late" in clerk.pages.post(
        f"/takeovers/{handed['id']}/reject", {"reason": "Too late"}
    )
    clerk.api.post(f"/takeovers/{handed['id']}/approve", expect=409)


def test_the_downloads_hold_an_operators_own_files(portal):
    def handed(name):
        content = portal.office.api.get(f"/takeovers/{name}")
        return portal.office.api.post("/takeovers", {"file": upload(content, "a.zip")})

    assert handed("example")["importable"]
    assert [each["message"] for each in handed("templates")["mistakes"]] == [
        "No file has a row. Fill in the templates."
    ]
    portal.office.api.post("/takeovers", {"file": upload("no archive", "a.zip")}, expect=422)


def test_a_practice_market_refuses(portal, files):
    office = portal.reconfigured(secret_key=KEY_PREFIX + "k" * 32).office
    office.api.post("/takeovers", files.of(MEPSO).body, expect=409)


@on_sqlite
def test_the_command_writes_an_example_tries_it_and_imports_it_once(portal, tmp_path):
    def vardar(*options):
        return run("import", tmp_path / "market", *options, *where(portal.runtime))

    assert vardar().exit_code == 2
    assert vardar("--example").exit_code == 0
    assert "is not empty" in vardar("--templates").stderr
    (tmp_path / "market/notes.txt").write_text("Not a table")
    (tmp_path / "market/rigths.csv").write_text("mw\n1\n")
    wrong = vardar()
    assert (wrong.exit_code, wrong.stderr.startswith("rigths.csv: Name the file")) == (2, True)
    (tmp_path / "market/rigths.csv").unlink()

    before = rows(portal)
    assert "12000000.00" in vardar("--dry-run").stdout
    assert rows(portal) == before
    assert "Mails sent: 2." in vardar().stdout
    assert "every row has been taken over before" in vardar().stdout

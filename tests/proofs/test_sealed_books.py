import pytest
from sqlmodel import func, select

from app.billing.models import Invoice, Posting
from app.capacity.rights.models import Movement
from app.core.stored_texts import stored
from app.exchange.trades.models import Trade
from app.proofs.seals import auditing, sealing
from app.runtime.access import Organisation
from app.runtime.backup import restoring
from tests.billing.bank import invoice_to
from tests.capacity.market import trader
from tests.proofs.test_seals import directly, findings
from tests.releases import BACKUP, HERE
from tests.support.demo import demo_runtime
from tests.support.portal import Portal, shared_app
from tests.test_operating import run

OURS = "billing_invoice/mepso 20270000001"


@pytest.mark.parametrize(
    ("statement", "found"),
    [
        ("UPDATE billing_posting SET cents = 1 WHERE id = 1", ["billing_posting 1 was changed"]),
        ("UPDATE billing_invoice SET net_cents = 1 WHERE books = 'mepso'", [f"{OURS} was changed"]),
        ("DELETE FROM billing_invoice WHERE books = 'mepso'", [f"{OURS} was removed"]),
        (
            "UPDATE billing_invoice SET title = replace(title, '\"2027-9\"', '\"2027-8\"')",
            [f"{OURS} was changed"],
        ),
    ],
    ids=["posting", "amount", "invoice", "the value from which a translation is made"],
)
def test_a_change_in_the_books_is_named(portal, statement, found):
    user = trader(portal, "Beta", country="RS")
    invoice_to(portal, user, title=stored("Correction of %(number)s", number="2027-9"))
    invoice_to(portal, user, books=Organisation.MEMO)
    sealing.catch_up(portal.runtime)
    assert findings(portal) == []

    directly(portal, statement)

    assert findings(portal) == [f"{each} after seal 1." for each in found]


@pytest.mark.thorough
def test_the_rows_of_an_earlier_release_are_sealed_on_its_chain(databases, tmp_path):
    backup = HERE / "0.1.0" / BACKUP
    run("restore", backup, "--data", tmp_path, "--database-url", url := databases.create())
    runtime = demo_runtime(tmp_path, url, restoring.read_manifest(backup).made_at)
    portal = Portal(runtime, shared_app("demo", runtime))

    sealing.catch_up(runtime)

    with portal.tx() as tx:
        audit = auditing.check_seals(tx, auditing.own_keys(tx))
        for table in (Posting, Invoice, Trade, Movement):
            assert tx.first(select(func.count()).select_from(table))
    assert (audit.findings, audit.waiting) == ([], 0)
    directly(
        portal,
        "UPDATE billing_invoice SET note = 'x' WHERE serial = 1",
        "UPDATE billing_posting SET cents = 1 WHERE id = 1",
        "UPDATE exchange_trade SET price_cents = 1 WHERE id = 1",
        "UPDATE capacity_movement SET bid_cents = 7 WHERE id = 1",
    )
    assert {each.split()[0] for each in findings(portal)} == {
        "billing_invoice/memo",
        "billing_invoice/mepso",
        "billing_posting",
        "capacity_movement",
        "exchange_trade",
    }
    runtime.engine.dispose()

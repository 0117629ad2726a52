import pytest
from sqlmodel import select

from app.billing.models import Invoice
from app.capacity.payment.models import Annex, Instalment
from app.runtime.backup import restoring
from tests.releases import BACKUP, HERE
from tests.support.demo import demo_runtime
from tests.test_operating import run


@pytest.mark.thorough
def test_the_first_releases_instalments_are_linked_and_its_annexes_can_be_accepted(
    databases, tmp_path
):
    backup, url = HERE / "0.1.0" / BACKUP, databases.create()
    restored = run("restore", backup, "--data", tmp_path, "--database-url", url)
    assert restored.stdout.startswith("Restored."), restored.stderr
    runtime = demo_runtime(tmp_path, url, restoring.read_manifest(backup).made_at)
    with runtime.transaction() as tx:
        keys = tx.rows(select(Instalment.invoice_key, Invoice.key).join(Invoice))
        arrivals = tx.rows(select(Annex.scan_arrived_at, Annex.returned_at))
        sent = tx.rows(select(Annex.drawn_up_at, Annex.sent_at, Annex.returned_at))
    runtime.engine.dispose()
    assert {drawn_up == sent_at for drawn_up, sent_at, returned in sent if returned} == {True}
    assert {kept == issued for kept, issued in keys} == {True}
    assert {scan == returned for scan, returned in arrivals if returned} == {True}

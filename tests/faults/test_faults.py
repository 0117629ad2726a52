"""Nothing acknowledged is lost and nothing is done twice, whatever fails. See `make faults`."""

from collections import Counter

import pytest

from tests.faults.run import Run
from tests.support.databases import PostgresCluster
from tests.support.effort import SEED, effort

SABOTAGE = {
    "acknowledged but lost: ('bids'": "DELETE FROM capacity_bid WHERE place = 2",
    "acknowledged but lost: ('payment'": "UPDATE billing_payment SET cents = cents + 1",
    "stored twice, or though refused: ('orders'": """
        INSERT INTO dayahead_order_set SELECT
            (json_populate_record(s, json_build_object('id', id + 1000000, 'version', 1000000))).*
        FROM dayahead_order_set s LIMIT 1""",
    "the results do not hold": "DELETE FROM capacity_award",
    "the trades of DA-": "UPDATE exchange_trade SET tenths = 2 * tenths",
    "acknowledged but lost: ('intraday order'": "UPDATE intraday_match SET tenths = tenths + 1",
    "the trades that the runs took": "DELETE FROM clearing_settled_trade",
    "the books: Entry": "UPDATE billing_posting SET cents = cents * 2 WHERE id = 1",
    "the archive: ": "UPDATE archive_entry SET actor_name = '?' WHERE action = 'bids.replaced'",
    "paid out more than is owed": "UPDATE clearing_transfer SET cents = 1000 * cents",
    "told twice": """
        INSERT INTO notice SELECT (json_populate_record(n, '{"id": 1000000}')).*
        FROM notice n LIMIT 1""",
    "mail is lost": "INSERT INTO queued_mail VALUES ('someone@example.com', 'Never sent')",
}


@pytest.fixture
def run(tmp_path):
    cluster = PostgresCluster()  # its own, since it is restarted
    try:
        run = Run(cluster, tmp_path, SEED)
        yield run
        run.close()
    finally:
        cluster.remove()


def tell(run):
    writers, kinds = run.writers, Counter(fact[0] for fact in run.writers.promised)
    print(f"\nSeed {SEED}. Faults: {run.struck.total()}. The log is {run.installation.log}")
    print(*(f"{count:6}  {name}" for name, count in sorted(run.struck.items())), sep="\n")
    print(f"Jobs cut short: {dict(+run.jobs_cut)}.")
    print(f"Answers: {dict(Counter(writers.statuses))}. Acknowledged: {dict(kinds)}.")
    print(f"Sent again: {len(writers.repeats)}. Answered from memory: {len(writers.replays)}.")


@pytest.mark.thorough
def test_whatever_fails_every_promise_is_kept_and_the_checks_would_tell_if_not(run):
    run.strike(at_least=effort(0, 200))
    run.recover()
    tell(run)

    assert run.findings() == []
    assert run.writers.never_acknowledged() == set()
    assert run.unexpected_errors() == set()

    findings = run.findings(*SABOTAGE.values())
    assert [text for text in SABOTAGE if not any(f.startswith(text) for f in findings)] == []

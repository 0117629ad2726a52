"""Someone with the database's password, but not the portal's secret, changes history."""

import os
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import timedelta

import pytest
from click.testing import CliRunner
from sqlmodel import select

from app.cli import vardar
from app.proofs.models import Seal
from app.proofs.seals import auditing, sealing
from app.runtime import archive, scheduler
from tests.support.databases import on_postgresql, on_sqlite


def directly(portal, *statements):
    """Past the triggers and foreign keys, as the database's owner can."""
    engine = portal.runtime.engine
    if engine.dialect.name == "postgresql":
        with engine.begin() as connection:
            for statement in ("SET LOCAL session_replication_role = replica", *statements):
                connection.exec_driver_sql(statement)
        return
    with closing(sqlite3.connect(engine.url.database, isolation_level=None)) as connection:
        triggers = connection.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        drops = [f"DROP TRIGGER {name}" for (name,) in triggers.fetchall()]
        connection.executescript(";".join(["BEGIN", *drops, *statements, "COMMIT"]))


def audit(portal, *arguments, secret=None):
    config = portal.runtime.config
    options = ["--data", str(config.data), "--database-url", config.database_url]
    environment = {"VARDAR_SECRET_KEY": secret or config.secret_key}
    return CliRunner().invoke(
        vardar, ["audit", *arguments, *options], env=environment, catch_exceptions=False
    )


def note(portal, *subjects):
    with portal.tx() as tx:
        for subject in subjects:
            archive.record(tx, None, "noted", subject)


def chain(portal, length=3):
    """Entry n is in seal n."""
    for number in range(1, length + 1):
        note(portal, f"entry {number}")
        (made,) = sealing.catch_up(portal.runtime)
    return made


def findings(portal):
    with portal.tx() as tx:
        return auditing.check_seals(tx, auditing.own_keys(tx)).findings


@pytest.mark.rule("RS 12.2/archive")
def test_a_changed_or_removed_entry_is_named(portal):
    chain(portal)
    sound = audit(portal, "check")  # of three entries, and the two issuers' settings
    assert (sound.exit_code, "Seals: 3. Sealed rows: 5." in sound.output) == (0, True)

    directly(
        portal,
        "UPDATE archive_entry SET actor_name = 'Nobody' WHERE id = 1",
        "DELETE FROM archive_entry WHERE id = 3",
    )

    done = audit(portal, "check")
    assert done.exit_code == 1
    assert "archive_entry 1 was changed after seal 1." in done.output
    assert "archive_entry 3 was removed after seal 3." in done.output
    assert "Findings: 2." in done.output
    assert len(portal.office.api.get("/seals/check")["findings"]) == 2


@pytest.mark.parametrize(
    "statement, finding",
    [
        (
            "UPDATE capacity_bid SET price_cents = 980 WHERE mw = 5",
            "capacity_bid_set 1 was changed",
        ),
        ("DELETE FROM capacity_bid WHERE mw = 7", "capacity_bid_set 3 was changed"),
        ("UPDATE capacity_bid_set SET receipt = 'x' WHERE id = 2", "can no longer be read"),
        ("UPDATE capacity_award SET mw = 4 WHERE mw = 3", "is not what the signed result says"),
        ("UPDATE capacity_period_result SET price_cents = 1", "stored result is not the signed"),
        ("DELETE FROM proof_statement", "signed result was removed"),
    ],
)
@on_sqlite
def test_bids_awards_and_results_are_covered_too(portal, held, statement, finding):
    assert "Rows sealed" in audit(portal, "seal").output
    assert (
        "Auctions' proofs: 1. Not sealed yet, and so not checked: 0"
        in audit(portal, "check").output
    )

    directly(portal, statement)

    done = audit(portal, "check")
    assert (done.exit_code, finding in done.output) == (1, True), done.output


def test_a_row_changed_beyond_reading_is_a_finding_and_hides_no_other(portal):
    note(portal, "a", "b", "c")
    sealing.catch_up(portal.runtime)

    directly(portal, "UPDATE archive_entry SET keeper = 'junk' WHERE id = 2")

    assert findings(portal) == ["archive_entry 2 was changed after seal 1."]


@on_sqlite
@pytest.mark.parametrize(
    "statements, finding",
    [
        (["DELETE FROM proof_seal WHERE number = 2"], "Seals 2 to 2 were removed."),
        (["DELETE FROM proof_seal WHERE number = 1"], "Seals 1 to 1 were removed."),
        (["UPDATE proof_seal SET token = 'junk' WHERE number = 2"], "Seal 2 is damaged"),
        (
            [
                "UPDATE proof_seal SET token = (SELECT token FROM proof_seal WHERE number = 1)"
                " WHERE number = 2"
            ],
            "Seal 2 does not fit",
        ),
        (
            ["DELETE FROM proof_seal WHERE number = 3", "DELETE FROM archive_entry WHERE id = 3"],
            "the end of the chain was cut off",
        ),
        (
            [
                "INSERT INTO archive_entry SELECT 0, at, keeper, actor_id, actor_name, company_id,"
                " action, subject, details FROM archive_entry WHERE id = 1"
            ],
            "archive_entry 0 was put among sealed rows.",
        ),
    ],
)
def test_the_chain_itself_cannot_be_edited(portal, statements, finding):
    chain(portal)

    directly(portal, *statements)

    assert finding in findings(portal)[0]


@on_sqlite
def test_sealing_on_does_not_heal_a_chain_that_was_cut(portal):
    head = chain(portal).digest
    assert audit(portal, "check", "--head", head).exit_code == 0
    directly(
        portal,
        "DELETE FROM proof_seal WHERE number = 3",
        "UPDATE archive_entry SET subject='' WHERE id=3",
    )

    chain(portal, 2)

    assert "cut off or replaced" in findings(portal)[0]
    (portal.runtime.config.data / "files/seals/newest").unlink()
    assert findings(portal) == []  # only a digest kept elsewhere tells now
    assert "does not hold the seal" in audit(portal, "check", "--head", head).output


@on_sqlite
def test_seals_made_with_another_secret_are_not_trusted_unless_their_keys_are_given(
    portal, tmp_path
):
    chain(portal.reconfigured(secret_key="other" * 8), 1)
    saved = tmp_path / "jwks.json"
    saved.write_bytes(portal.api.http.get("/.well-known/jwks.json").data)

    assert "which is not in the key set" in audit(portal, "check").output
    assert audit(portal, "check", "--keys", str(saved)).exit_code == 0


@on_sqlite
@pytest.mark.parametrize(
    "statement",
    [
        "INSERT INTO proof_signing_key (number, kid, public, since)"
        " SELECT 0, 'foreign', 'x', since FROM proof_signing_key",
        "UPDATE proof_signing_key SET public = 'x'",
    ],
)
def test_a_key_slipped_into_the_published_set_is_a_finding(portal, statement):
    chain(portal, 1)

    directly(portal, statement)

    done = audit(portal, "check")
    assert (done.exit_code, "is not a trusted one" in done.output) == (1, True), done.output


@contextmanager
def slow_transaction(portal):
    with portal.tx() as tx:
        archive.record(tx, None, "noted", "slow")
        yield tx


@on_postgresql
def test_a_row_that_commits_after_a_later_one_is_sealed_all_the_same(portal):
    with slow_transaction(portal):
        note(portal, "quick")
        sealing.catch_up(portal.runtime)
    assert "not checked: 1" in audit(portal, "check").output
    assert findings(portal) == []

    assert [made.rows for made in sealing.catch_up(portal.runtime)] == [1]

    directly(portal, "DELETE FROM archive_entry WHERE subject = 'slow'")
    assert findings(portal) == ["archive_entry 1 was removed after seal 2."]


@on_postgresql
def test_the_id_of_a_transaction_that_was_undone_cannot_be_used_a_day_later(portal):
    with slow_transaction(portal) as tx:
        tx.rollback()
    chain(portal, 1)
    portal.clock.real += timedelta(days=1)
    chain(portal, 1)
    assert findings(portal) == []

    directly(
        portal,
        "INSERT INTO archive_entry (id, at, actor_name, action, subject, details)"
        " VALUES (1, now(), 'Forger', 'noted', '', '{}')",
    )

    assert sealing.catch_up(portal.runtime) == []
    assert findings(portal) == ["archive_entry 1 was put among sealed rows."]


def test_the_scheduler_seals_once_a_minute_in_batches_of_a_bounded_size(portal, monkeypatch):
    def sizes():
        scheduler.tick(portal.runtime)
        with portal.tx() as tx:
            return tx.all(select(Seal.rows).order_by(Seal.number))

    monkeypatch.setattr(sealing, "MAX_ROWS", 2)
    chores = [part for part in portal.runtime.all_parts if not hasattr(part, "daily_at")]
    portal.runtime = replace(portal.runtime, all_parts=chores)
    note(portal, *"abcde")
    assert sizes() == [4, 2, 1]  # the first has the issuers' settings too

    note(portal, "f")
    portal.clock.now += timedelta(seconds=59)
    assert sizes() == [4, 2, 1]
    portal.clock.now += timedelta(seconds=1)
    assert sizes() == [4, 2, 1, 1]
    with portal.tx() as tx:
        recent = auditing.check_seals(tx, auditing.own_keys(tx), last=2)
    assert (recent.seals, recent.rows, recent.findings) == (2, 2, [])


@on_sqlite
def test_a_demos_folder_can_be_audited(demo):
    sealing.catch_up(demo.runtime)
    folder = demo.runtime.config.data
    demo.runtime.engine.dispose()
    os.link(demo.runtime.engine.url.database, folder / "demo.sqlite3")

    done = CliRunner().invoke(vardar, ["audit", "check", "--data", str(folder)])

    assert done.exit_code == 0, done.output
    assert "proofs: 0" not in done.output and "not checked: 0." in done.output


@pytest.mark.rule("RS 12.2/archive")
def test_the_archive_is_searched_by_participant_auction_and_time(portal, held):
    def actions(query):
        found = portal.office.api.get(f"/archive?company=beta&{query}")["items"]
        return [entry["action"] for entry in found]

    note(portal, f"{held.id}0")
    assert actions(f"auction={held.id.lower()}") == ["notice.sent", *["bids.replaced"] * 2]
    assert actions(f"auction={held.id[:-1]}") == []
    assert actions(f"auction={held.id}&until=2027-02-08") == []
    export = portal.office.pages.http.get(f"/office/archive?auction={held.id}&archive-download=csv")
    assert (export.text.count("bids.replaced"), "noted" in export.text) == (3, False)

"""`vardar backup` and `vardar restore`."""

import json
import zipfile

import pytest
import sqlalchemy as sa
from sqlmodel import SQLModel

from app.participants import documents
from app.proofs.seals import sealing
from app.runtime import archive, files
from app.runtime.backup import layout, writing
from app.runtime.config import stored_secret_key
from app.runtime.storage import S3Storage
from tests.support.databases import on_sqlite
from tests.support.demo import demo_runtime
from tests.test_operating import run


def where(runtime):
    return ["--data", runtime.config.data, "--database-url", runtime.config.database_url]


def contents(runtime):
    """As the models read them, which is not how a backup does."""
    with runtime.engine.connect() as connection:
        rows = {
            name: sorted(map(repr, connection.execute(sa.select(table))))
            for name, table in SQLModel.metadata.tables.items()
        }
    return rows, {key: runtime.storage.get(key) for key in runtime.storage.list_keys()}


def restore(backup, folder, *options):
    return run("restore", backup, "--data", folder, *options)


def refusal(result):
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1), result.exception
    return result.stderr


@pytest.fixture
def backup(portal, tmp_path, monkeypatch):
    monkeypatch.setenv("VARDAR_SECRET_KEY", portal.runtime.config.secret_key)
    with portal.company().tx() as tx:
        archive.record(tx, None, "tried", "backup")
        documents.store(tx, None, files.Download(b"licence", "a.pdf", "application/pdf"))
    sealing.catch_up(portal.runtime)
    writing.write(portal.runtime, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def changed(backup, change):
    with zipfile.ZipFile(backup) as whole:
        members = {name: whole.read(name) for name in whole.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(members, manifest)
    with zipfile.ZipFile(backup, "w") as damaged:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            damaged.writestr(name, content)


def test_every_column_has_a_kind():
    for table in SQLModel.metadata.tables.values():
        assert {layout.kind_of(column) for column in table.columns} <= layout.KINDS.keys()


@on_sqlite
@pytest.mark.thorough
def test_a_market_moves_to_postgresql_and_back_with_its_seals(demo, postgresql_databases, tmp_path):
    sealing.catch_up(demo.runtime)
    source, before = demo.runtime, contents(demo.runtime)
    for name, url in ("there", postgresql_databases.create()), ("back", f"sqlite:///{tmp_path}/b"):
        file, folder = tmp_path / f"{name}.zip", tmp_path / name
        assert run("backup", file, *where(source)).exit_code == 0
        assert restore(file, folder, "--database-url", url).stdout.startswith("Restored.")
        source = demo_runtime(folder, url)
        assert contents(source) == before
        assert stored_secret_key(folder) == demo.runtime.config.secret_key
    assert "Everything sealed is as it was." in run("audit", "check", *where(source)).stdout


def test_a_restored_database_counts_on_and_stays_append_only(backup, databases, tmp_path):
    options = ["--data", tmp_path / "new", "--database-url", url := databases.create()]
    assert run("migrate", *options).exit_code == 0
    assert run("restore", backup, *options).exit_code == 0

    assert run("user", "add", "clerk@example.com", *options).exit_code == 0
    assert run("audit", "seal", *options).exit_code == 0
    assert "Seals: 2." in run("audit", "check", *options).stdout
    assert "not empty" in refusal(run("restore", backup, *options))
    engine = demo_runtime(tmp_path / "new", url).engine
    with pytest.raises(sa.exc.IntegrityError, match="append-only"), engine.begin() as connection:
        connection.exec_driver_sql("DELETE FROM archive_entry")
    with (
        pytest.raises(sa.exc.IntegrityError, match=r"(?i)foreign"),
        engine.begin() as connection,
    ):
        connection.exec_driver_sql("DELETE FROM company")


def test_what_happens_during_a_backup_is_wholly_left_out(portal, backup, tmp_path, monkeypatch):
    copy_table, newcomers = writing._copy_table, []

    def copy_while_the_portal_works(file, connection, table):
        entry = copy_table(file, connection, table)
        if table.name == "company":  # so its people would be copied without it
            newcomers.append(portal.company("Latecomer"))
            with portal.tx() as tx:
                archive.record(tx, None, "tried", "meanwhile")
            sealing.catch_up(portal.runtime)
        return entry

    monkeypatch.setattr(writing, "_copy_table", copy_while_the_portal_works)
    manifest = writing.write(portal.runtime, backup)

    assert (len(newcomers), manifest.tables["person"].rows) == (1, 1)
    assert restore(backup, tmp_path / "new").exit_code == 0
    assert run("audit", "check", "--data", tmp_path / "new").exit_code == 0


@on_sqlite
def test_documents_move_into_a_bucket_and_out_of_it(backup, bucket, tmp_path, monkeypatch):
    monkeypatch.setenv("VARDAR_BUCKET", bucket)
    assert restore(backup, tmp_path / "new").exit_code == 0
    S3Storage(bucket).put("incoming/temporary", b"x")

    assert "Files: 2." in run("backup", tmp_path / "again.zip", "--data", tmp_path / "new").stdout

    with zipfile.ZipFile(tmp_path / "again.zip") as again:
        (name,) = [name for name in again.namelist() if name.startswith("files/documents/")]
        assert again.read(name) == b"licence"
    assert "exists already" in refusal(run("backup", backup, "--data", tmp_path / "new"))


@on_sqlite
def test_a_backup_holds_no_production_key_and_asks_for_it(backup, tmp_path, monkeypatch):
    assert "k" * 32 not in zipfile.ZipFile(backup).read("manifest.json").decode()
    monkeypatch.setenv("VARDAR_SECRET_KEY", "another" * 5)
    assert "Set VARDAR_SECRET_KEY" in refusal(restore(backup, tmp_path / "new"))
    assert restore(backup, tmp_path / "new", "--key-is-lost").exit_code == 0


@on_sqlite
def test_a_backup_made_with_the_wrong_variables_fails(portal, backup, tmp_path, monkeypatch):
    elsewhere = ["--data", tmp_path / "x", "--database-url", portal.runtime.config.database_url]
    assert "missing from the backup: 1," in refusal(run("backup", tmp_path / "a.zip", *elsewhere))
    assert "missing from the backup: 1," in restore(tmp_path / "a.zip", tmp_path / "new").stderr

    monkeypatch.setenv("VARDAR_SECRET_KEY", "another" * 5)
    assert "another key" in refusal(run("backup", tmp_path / "b.zip", *where(portal.runtime)))


@on_sqlite
def test_a_stray_file_does_not_spoil_a_backup(portal, backup, tmp_path):
    portal.runtime.storage.put(stray := "outgoing/Прочитај ме (1).txt~", b"Collected")
    writing.write(portal.runtime, backup)
    assert restore(backup, tmp_path / "new").exit_code == 0
    assert (tmp_path / "new" / "files" / stray).read_bytes() == b"Collected"


def _without_companies(members, manifest):
    members["tables/company.jsonl"], manifest["tables"]["company"]["rows"] = b"", 0


def _with_a_file_outside(members, manifest):
    members["files/../outside"], manifest["files"] = b"x", manifest["files"] + 1


@on_sqlite
@pytest.mark.thorough
def test_a_damaged_backup_restores_nothing(backup, tmp_path):
    whole, new = backup.read_bytes(), tmp_path / "new"
    for change, cause in [
        (lambda _members, manifest: manifest.update(format=2), "later version"),
        (lambda _members, manifest: manifest.update(revision="9999"), "later version"),
        (lambda _members, manifest: manifest["tables"].pop("person"), "tables are not those"),
        (lambda members, _: members.update({"tables/person.jsonl": b""}), "0 of 1 rows"),
        (lambda members, _: members.pop("files/seals/newest"), "is damaged"),
        (_without_companies, "person refers to a missing company"),
        (_with_a_file_outside, "is damaged"),
    ]:
        changed(backup, change)
        assert cause in refusal(restore(backup, new))
        backup.write_bytes(whole)
    backup.write_bytes(whole[: len(whole) // 2])
    assert "is damaged" in refusal(restore(backup, new))

    backup.write_bytes(whole)
    assert not (new / "outside").exists()
    assert restore(backup, new).exit_code == 0

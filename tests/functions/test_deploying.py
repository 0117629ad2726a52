"""The migration as CloudFormation calls it, with moto behind the address for its answer."""

import sqlite3
from contextlib import closing

import pytest

from app.core.refusal import Refusal
from app.runtime.schema_check import newest_revision
from tests.functions.events import CONTEXT, cold_start, deployment


@pytest.fixture
def deploy(bucket, tmp_path, monkeypatch):
    monkeypatch.setenv("VARDAR_DATA", str(tmp_path))
    monkeypatch.setenv("VARDAR_DATABASE_URL", f"sqlite:///{tmp_path}/db")
    handler = cold_start("migrate")

    def call(*how):
        request, answer = deployment(bucket, *how)
        handler(request, CONTEXT)
        return answer()

    return call


def run(folder, statement):
    with closing(sqlite3.connect(folder / "db")) as database, database:
        return database.execute(statement).fetchall()


def test_a_deployment_migrates_and_one_of_older_code_fails(deploy, tmp_path, monkeypatch):
    tries = [None, Refusal("The proxy has no target yet")]

    def reach(_engine):
        if tries and (refusal := tries.pop()):
            raise refusal

    monkeypatch.setattr("app.runtime.database.require_reachable", reach)
    monkeypatch.setattr("functions.migrate.SECONDS_BETWEEN_TRIES", 0)
    assert deploy("Create") == {
        "Status": "SUCCESS",
        "Reason": "",
        "PhysicalResourceId": "tables",
        "StackId": "stack",
        "RequestId": "request",
        "LogicalResourceId": "Migration",
    }
    assert run(tmp_path, "SELECT * FROM alembic_version") == [(newest_revision(),)]

    run(tmp_path, "UPDATE alembic_version SET version_num = '9999'")
    failed = deploy("Update")
    assert (failed["Status"], failed["PhysicalResourceId"]) == ("FAILED", "tables")
    assert "newer" in failed["Reason"]


@pytest.mark.parametrize("how", [("Delete",), ("Create", "false")])
def test_deleting_the_stack_or_moving_in_leaves_the_database_alone(deploy, tmp_path, how):
    assert deploy(*how)["Status"] == "SUCCESS"
    assert run(tmp_path, "SELECT name FROM sqlite_master") == []


def test_a_fault_is_answered_without_its_text(deploy, monkeypatch):
    def fail(_runtime):
        raise ValueError("A bid of 2.5")

    monkeypatch.setattr("app.runtime.migrate.migrate", fail)
    answer = deploy("Update")
    assert (answer["Status"], answer["Reason"]) == ("FAILED", "ValueError: see the functions' log.")

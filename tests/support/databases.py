"""Throw-away databases: on SQLite, and on a PostgreSQL cluster of our own."""

import os
import shutil
import subprocess
import tempfile
from dataclasses import replace
from itertools import count
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import event

from app.runtime.transaction import Runtime
from tests.support.needs import EVERYTHING, free_port, missing

on_postgresql = pytest.mark.parametrize("databases", ["postgresql"], indirect=True)
on_sqlite = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)


class SqliteFiles:
    def __init__(self, folder):
        self._folder, self._numbers = folder, count()

    def create(self, like=None):
        path = self._folder / f"{next(self._numbers)}.sqlite3"
        if like:
            shutil.copy(like.removeprefix("sqlite:///"), path)
        return f"sqlite:///{path}"

    def drop(self, url):
        Path(url.removeprefix("sqlite:///")).unlink(missing_ok=True)

    def keep(self, url, engine):
        """Gives a function that puts the database back to what it holds now."""
        engine.dispose()
        event.listen(engine, "connect", lambda opened, _: opened.execute("PRAGMA synchronous=OFF"))
        kept = self.create(like=url).removeprefix("sqlite:///")

        def put_back():
            engine.dispose()
            for file in self._folder.glob(f"{Path(engine.url.database).name}*"):
                file.unlink()
            shutil.copy(kept, engine.url.database)

        return put_back


class PostgresCluster:
    def __init__(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = shutil.which("initdb") or (debian and debian[-1])
        if not initdb:
            missing("Install PostgreSQL 14 or later, for example `apt-get install postgresql`.")
        self._programs, self._numbers = Path(initdb).resolve().parent, count()
        self._folder, self._port = Path(tempfile.mkdtemp(prefix="vardar-pg-")), free_port()
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "-U", "vardar", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "-N")
        self.start()

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self._folder / "data", *arguments]
        subprocess.run(command, check=True, user=self._user, cwd=self._folder, capture_output=True)

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k {self._folder} -c fsync=off"
        self._run("pg_ctl", "start", "-w", "-l", self._folder / "log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "-m", "immediate")

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    def _url(self, name):
        return f"postgresql://vardar@127.0.0.1:{self._port}/{name}"

    def _execute(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def create(self, like=None):
        name = f"test_{next(self._numbers)}"
        template = like.rpartition("/")[2] if like else "template0"
        self._execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self._url(name)

    def drop(self, url):
        self._execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def keep(self, url, engine):
        """Gives a function that puts the rows back. A new database takes ten times as long."""
        tables = "SELECT quote_ident(tablename) FROM pg_tables WHERE schemaname = 'public'"
        sequences = "SELECT sequencename, last_value FROM pg_sequences"
        steps = ["SET LOCAL session_replication_role = replica"]  # past triggers and foreign keys
        with psycopg.connect(url) as connection:
            connection.execute("CREATE SCHEMA kept")
            for (table,) in connection.execute(tables).fetchall():
                steps.append(f"DELETE FROM {table}")
                if connection.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchone():
                    connection.execute(f"CREATE TABLE kept.{table} AS TABLE {table}")
                    steps.append(f"INSERT INTO {table} TABLE kept.{table}")
            for name, last in connection.execute(sequences):
                steps.append(f"SELECT setval('{name}', {(last or 0) + 1}, false)")

        def put_back():
            with engine.begin() as connection:
                connection.exec_driver_sql("; ".join(steps))

        return put_back


class Reused:
    """One database and engine for many tests, so that each statement is compiled only once.

    A test that changes the tables themselves takes its own from `databases.create`.
    """

    def __init__(self, databases, runtime):
        self._runtime = runtime
        self._put_back = databases.keep(runtime.config.database_url, runtime.engine)

    def runtime(self, folder, clock):
        self._put_back()
        config = replace(self._runtime.config, data=folder)
        fresh = Runtime.start(config, self._runtime.all_parts, clock)
        return replace(fresh, engine=self._runtime.engine)


@pytest.fixture(scope="session")
def sqlite_databases(tmp_path_factory):
    return SqliteFiles(tmp_path_factory.mktemp("sqlite"))


@pytest.fixture(scope="session")
def postgresql_databases():
    cluster = PostgresCluster()
    yield cluster
    cluster.remove()


@pytest.fixture(params=["sqlite", "postgresql"] if EVERYTHING else ["sqlite"])
def databases(request):
    return request.getfixturevalue(f"{request.param}_databases")

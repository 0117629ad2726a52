"""A server and a scheduler that can be made to fail, each in a process of its own.

A nursery, forked from this process while it has no other thread, forks them in turn. So a restart
costs milliseconds, and the only processes ever killed are the nursery's own children.
"""

import ctypes
import gc
import json
import logging
import multiprocessing
import os
import signal
import threading
import time
from dataclasses import dataclass, replace
from functools import partial

from sqlalchemy import event
from sqlalchemy.orm import Session

from app.runtime import scheduler, serving
from app.runtime.jobs import Job
from app.runtime.storage import FolderStorage

SERVER, SCHEDULER = "server", "scheduler"

_FORK = multiprocessing.get_context("fork")


class Switches(ctypes.Structure):
    """Memory that all the processes share."""

    _fields_ = (
        ("mail_fails", ctypes.c_bool),
        ("storage_fails", ctypes.c_bool),
        ("failures", ctypes.c_int),  # of mail and storage
        ("rounds_wanted", ctypes.c_int),
        ("rounds_done", ctypes.c_int),
        # The fuse. It burns in the server or in these kinds of job, and then kills its process.
        ("burns_in", ctypes.c_char * 500),
        ("statements_left", ctypes.c_int),
        ("after_commit", ctypes.c_bool),  # it waits for that, where no answer has left yet
        ("blown", ctypes.c_int),
    )


def _fail_if(wanted, switches):
    if wanted:
        switches.failures += 1
        raise OSError("A failure on purpose")


@dataclass
class FailingStorage(FolderStorage):
    switches: Switches

    def put(self, key, content):
        _fail_if(self.switches.storage_fails, self.switches)
        super().put(key, content)

    def get(self, key):
        _fail_if(self.switches.storage_fails, self.switches)
        return super().get(key)


@dataclass
class FailingMailer:
    path: object
    switches: Switches

    def send(self, message):
        _fail_if(self.switches.mail_fails, self.switches)
        with self.path.open("a") as file:
            file.write(json.dumps([message["To"], message["Subject"]]) + "\n")

    def delivered(self):
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        return [tuple(json.loads(line)) for line in lines]


class _Fuse:
    def __init__(self, switches, runtime):
        self._switches, self._thread = switches, threading.local()
        event.listen(runtime.engine, "before_cursor_execute", self._statement)
        event.listen(Session, "after_commit", self._committed)

    def enter(self, place):
        self._thread.place = place

    def _burns(self):
        return getattr(self._thread, "place", None) in self._switches.burns_in.decode().split()

    def _blow(self):
        self._switches.burns_in = b""
        self._switches.blown += 1
        os.kill(os.getpid(), signal.SIGKILL)

    def _statement(self, *_arguments):
        if self._burns() and not self._switches.after_commit:
            self._switches.statements_left -= 1
            if self._switches.statements_left < 0:
                self._blow()

    def _committed(self, _session):
        if self._burns() and self._switches.after_commit:
            self._blow()
        self.enter(None)

    def _run(self, job, tx, key):
        self.enter(job.kind)
        try:
            job.run(tx, key)
        except Exception:
            self.enter(None)
            raise
        if self._burns():
            self._switches.statements_left = 0  # the job was shorter than the fuse

    def through(self, part):
        return replace(part, run=partial(self._run, part)) if isinstance(part, Job) else part


def _serve(app, runtime, listener, fuse):
    answer = app.wsgi_app

    def with_fuse(environ, start_response):
        fuse.enter(SERVER)
        return answer(environ, start_response)

    app.wsgi_app = with_fuse
    serving.serve(app, runtime, listener, with_scheduler=False)


def _schedule(runtime, switches, fuse):
    """Rounds come on request, since idle ones would cost more than all the rest."""
    runtime = replace(runtime, all_parts=[fuse.through(part) for part in runtime.all_parts])
    while True:
        if (wanted := switches.rounds_wanted) > switches.rounds_done:
            try:
                scheduler.tick(runtime)
                switches.rounds_done = wanted
            except Exception:
                logging.exception("A round failed")
                time.sleep(0.1)
        time.sleep(0.01)


def _fork(duty):
    if child := os.fork():
        return child
    try:
        duty()
    finally:
        os._exit(1)


def _nurse(pipe, parents_end, duties):
    """Keeps the wanted children running, and kills the others: all, once the pipe closes."""
    parents_end.close()
    gc.freeze()
    children, wanted, ending = {}, set(), False
    while not ending:
        asked = pipe.poll(0.02)
        try:
            wanted = pipe.recv() if asked else wanted
        except EOFError:
            wanted, ending = set(), True
        for name, child in list(children.items()):
            if name not in wanted:
                os.kill(child, signal.SIGKILL)
            if os.waitpid(child, os.WNOHANG if name in wanted else 0)[0]:
                del children[name]
        for name in wanted - children.keys():
            children[name] = _fork(duties[name])
        if asked and not ending:
            pipe.send("done")


class Installation:
    """A process that its fuse has killed starts again at once."""

    def __init__(self, runtime):
        self.switches, data = _FORK.RawValue(Switches), runtime.config.data
        storage = FailingStorage(data / "files", self.switches)
        mailer = FailingMailer(data / "delivered.jsonl", self.switches)
        self.runtime = replace(runtime, storage=storage, mailer=mailer)
        self.log = data / "log"
        self._listener = serving.reserve("127.0.0.1", 0)  # ours even while no server runs
        self._listener.listen(64)
        self.port = self._listener.getsockname()[1]

    def _prepare(self, app, pipe):
        logging.basicConfig(filename=self.log, level=logging.WARNING, force=True)
        app.extensions["vardar"], app.testing = self.runtime, False
        fuse = _Fuse(self.switches, self.runtime)
        duties = {
            SERVER: partial(_serve, app, self.runtime, self._listener, fuse),
            SCHEDULER: partial(_schedule, self.runtime, self.switches, fuse),
        }
        _nurse(pipe, self._pipe, duties)

    def open(self, app):
        self.runtime.engine.dispose()  # no child may share a connection
        self._pipe, theirs = _FORK.Pipe()
        self._nursery = _FORK.Process(target=self._prepare, args=(app, theirs))
        self._nursery.start()
        theirs.close()
        self.run(SERVER, SCHEDULER)

    def run(self, *names):
        """Kill whichever is not named."""
        self._pipe.send(set(names))
        self._pipe.recv()

    def light_fuse(self, places, statements=None):
        """It blows after so many statements or, with None, just after a commit."""
        self.switches.statements_left = statements or 0
        self.switches.after_commit = statements is None
        self.switches.burns_in = " ".join(places).encode()

    def close(self):
        self._pipe.close()
        self._nursery.join()
        self._listener.close()

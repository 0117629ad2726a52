"""One fault after another, each while requests are on their way, as the market's time passes.

The seed fixes the requests and the faults. Where in a request a fault strikes is also a matter of
how the processes happen to take turns.
"""

import random
import re
import time
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

from sqlalchemy import text
from sqlmodel import func, select, update

from app.core.market_time import DAY, HOUR, at, day_of
from app.features import PARTS
from app.proofs.seals import sealing
from app.runtime import scheduler
from app.runtime.clock import MovableClock, StoppedClock
from app.runtime.migrate import migrate
from app.runtime.models import ClockOffset, OutgoingMail, ScheduledJob
from app.runtime.transaction import Runtime
from tests.faults import checks, stalls
from tests.faults.installation import SCHEDULER, SERVER, Installation
from tests.faults.markets import MARKETS, Intraday, Settlement
from tests.faults.payouts import Payouts
from tests.faults.writers import Writers, until
from tests.support.effort import LONG
from tests.support.portal import START, Portal, config_for

MICROSECOND = timedelta(microseconds=1)
BATCH = 5
LONGEST_JUMP = 2 * DAY
EXPECTED_ERROR = re.compile(
    "A failure on purpose|server closed the connection|connection failed|terminating connection"
    "|the connection is (closed|lost)|consuming input failed|due to lock timeout"
)


class Run:
    def __init__(self, cluster, folder, seed):
        self.cluster, self.dice, self.struck = cluster, random.Random(seed), Counter()
        now, self.jobs_cut = datetime.now(UTC), Counter()
        # Like the demo, since a clock that jumps would be taken for an outage at the gate.
        config = config_for(folder, cluster.create(), demo=True)
        portal = Portal(Runtime.start(config, PARTS, StoppedClock(START, now)))
        migrate(portal.runtime)
        self.markets = [market(portal) for market in (*MARKETS, Payouts)]
        with portal.tx() as tx:
            tx.add(ClockOffset(microseconds=(START - now) // MICROSECOND))
            tx.session.connection().exec_driver_sql(checks.NOTE_QUEUED_MAIL)
            name = tx.runtime.engine.url.database
            tx.session.exec(text(f'ALTER DATABASE "{name}" SET lock_timeout = 3000'))
        self.installation = Installation(replace(portal.runtime, clock=MovableClock()))
        self.runtime, self.switches = self.installation.runtime, self.installation.switches
        self.writers = Writers(self.installation.port)
        self._warm_up(portal)
        self.installation.open(portal.app)

    def _warm_up(self, portal):
        """What is imported and compiled here, no restart has to repeat."""
        portal.app.extensions["vardar"] = self.runtime
        for hours in (0, 0, 25, 2, 0):  # past the gates, and to the first settlement
            self.pass_time(hours * HOUR)
            scheduler.tick(self.runtime)
            for write in self._writes(self.markets):
                key = {"Idempotency-Key": write.key}
                answer = write.user.api.send(write.method, write.path, write.body, key)
                self.writers.note(write, answer.status_code, answer.json)

    def _writes(self, markets=None):
        """By default, of a few markets: a batch only has to outlast its fault."""
        markets, writes = markets or self.dice.sample(self.markets, len(self.markets)), []
        with self.runtime.transaction(reading=True) as tx:
            for market in markets:
                if len(writes) < BATCH or markets is self.markets:
                    writes += market.writes(tx, self.dice)
        self.dice.shuffle(writes)
        return writes

    def read(self, question):
        with self.runtime.transaction(reading=True) as tx:
            return question(tx)

    def market(self, kind):
        return next(each for each in self.markets if isinstance(each, kind))

    def writes_of(self, kind):
        return self._writes([self.market(kind)])

    def send(self, writes):
        for each in self.writers.start(writes):
            each.result()

    def release_holds(self):
        """Any fault may happen to cost a bid in a gate's last minutes."""
        with self.runtime.transaction() as tx:
            tx.session.exec(update(ScheduledJob).filter_by(held=True).values(held=False))

    def pass_time(self, span):
        with self.runtime.transaction() as tx:
            tx.get(ClockOffset, 1).microseconds += span // MICROSECOND

    def wake_scheduler(self):
        self.switches.rounds_wanted += 1

    def _caught_up(self):
        return self.switches.rounds_done == self.switches.rounds_wanted

    def catch_up(self):
        self.wake_scheduler()
        assert until(self._caught_up), "the scheduler does not catch up"

    @contextmanager
    def writing(self):
        """Enters once the first of a batch is answered, and leaves once all are."""
        pending = self.writers.start(self._writes())
        wait(pending, return_when=FIRST_COMPLETED)
        yield lambda: all(each.done() for each in pending)
        for each in pending:
            each.result()

    def _busy(self):
        """Give the scheduler some work, and let everything get a little way."""
        self.pass_time(timedelta(minutes=self.dice.randint(1, 90)))
        self.wake_scheduler()
        time.sleep(self.dice.uniform(0, 0.03))

    # Each fault gives the number of times that it struck. One that met nothing does not count.

    def kill_from_outside(self):
        with self.writing() as answered:
            self._busy()
            struck = not answered()
            self.installation.run(*self.dice.choice([(), (SCHEDULER,)]))
            self.installation.run(SERVER, SCHEDULER)
        return struck

    def kill_server(self, *, after_commit):
        before = self.switches.blown
        with self.writing():
            self.installation.light_fuse(
                [SERVER], None if after_commit else self.dice.randrange(40)
            )
            self._busy()
        self.installation.light_fuse([])
        return self.switches.blown - before

    def _until_due(self, kind):
        """One that is not planned yet may follow from what is due by the next afternoon."""
        with self.runtime.transaction(reading=True) as tx:
            due = tx.first(select(func.min(ScheduledJob.not_before)).filter_by(kind=kind))
            afternoon = at(day_of(tx.now + 10 * HOUR)) + 14 * HOUR
            return min(max((due or afternoon) - tx.now, timedelta()), LONGEST_JUMP)

    def kill_scheduler(self, stage):
        kinds = [kind for market in self.markets for of, kind in market.jobs if of == stage]
        kind, before = self.dice.choice(kinds), self.switches.blown
        with self.writing():
            self.pass_time(self._until_due(kind))
            # The job that was cut short is due again, and is then cut short somewhere else.
            for statements in (self.dice.randrange(20), self.dice.randrange(80), None):
                blown = self.switches.blown
                self.installation.light_fuse([kind], statements)
                self.wake_scheduler()
                until(lambda blown=blown: self.switches.blown > blown or self._caught_up())
                if self.switches.blown == blown:
                    break
        self.installation.light_fuse([])
        self.jobs_cut[kind] += self.switches.blown - before
        return self.switches.blown - before

    def restart_postgresql(self):
        with self.writing():
            self._busy()
            self.cluster.stop()  # as abruptly as a crash
            self.cluster.start()
        return 1

    def fail(self, switch):
        before = self.switches.failures
        setattr(self.switches, switch, True)
        pending = self.writers.start(self._writes(self.markets[-3:]))  # the books mail and store
        self._busy()
        until(lambda: self._caught_up() and self.switches.failures > before, seconds=2)
        setattr(self.switches, switch, False)
        for each in pending:
            each.result()
        return self.switches.failures > before

    def leave_scheduler_off(self):
        self.installation.run(SERVER)
        for _day in range(3):
            with self.writing():
                self.pass_time(DAY)
        with self.writing():
            self.installation.run(SERVER, SCHEDULER)
            self.catch_up()
        return 1

    def kill_server_in_payouts(self):
        """Cut short each step in turn: preparing a file, approving it and reading the statement."""
        self.send(self.writes_of(Intraday))
        self.pass_time(DAY)
        self.catch_up()
        self.send(self.writes_of(Settlement))
        self.catch_up()
        blown, debited = self.switches.blown, len(self.market(Payouts).debited)
        for _step in range(3):
            self.installation.light_fuse(
                [SERVER], self.dice.choice([None, self.dice.randrange(30)])
            )
            self.send(self.writes_of(Payouts))
        self.installation.light_fuse([])
        return self.switches.blown - blown if len(self.market(Payouts).debited) > debited else 0

    def faults(self):
        """By name: how to cause it, and its weight."""
        stages = dict.fromkeys(stage for market in self.markets for stage, _kind in market.jobs)
        return {
            "processes killed at any moment": (self.kill_from_outside, 4),
            "server killed within a transaction": (
                partial(self.kill_server, after_commit=False),
                4,
            ),
            "server killed before its answer": (partial(self.kill_server, after_commit=True), 4),
            **{f"scheduler killed in {s}": (partial(self.kill_scheduler, s), 1.7) for s in stages},
            "server killed in pay-outs": (self.kill_server_in_payouts, 1),
            "a book stalled at a gate": (partial(stalls.stall_the_book_at_a_gate, self), 0.4),
            "a bid lost at a gate": (partial(stalls.lose_a_bid_at_a_gate, self), 0.4),
            "PostgreSQL restarted": (self.restart_postgresql, 2),
            "mail failing": (partial(self.fail, "mail_fails"), 2),
            "storage failing": (partial(self.fail, "storage_fails"), 2),
            "scheduler off for three days": (self.leave_scheduler_off, 0.4),
        }

    def strike(self, at_least):
        """Go on until so many have struck, and each kind once."""
        faults = self.faults()
        for _attempt in range(2 * at_least + 6 * len(faults)):
            names = [name for name in faults if not self.struck[name]]
            if self.struck.total() < at_least:
                names = list(faults)
            if not names:
                return
            (name,) = self.dice.choices(names, [faults[name][1] for name in names])
            self.struck[name] += faults[name][0]()
            self.release_holds()
            self.catch_up()
            print(end="." if LONG else "", flush=True)
        raise AssertionError(
            f"Too few faults struck: {self.struck}. {self.writers.never_acknowledged()}"
        )

    def recover(self):
        """An hour later, every retry has had its turn."""
        self.pass_time(HOUR)
        self.catch_up()
        self.release_holds()
        with self.runtime.transaction() as tx:
            tx.session.exec(update(OutgoingMail).values(not_before=tx.real_now))
        self.catch_up()
        self.installation.run()
        sealing.catch_up(self.runtime)

    def findings(self, *sabotage):
        """With `sabotage`, as they would be after those statements."""
        with self.runtime.transaction(reading=True) as tx:
            tx.session.exec(text("SET LOCAL session_replication_role = replica"))  # no triggers
            for statement in sabotage:
                assert tx.session.exec(text(statement)).rowcount
            return checks.findings(tx, self.markets, self.writers.promised)

    def unexpected_errors(self):
        """A writer or a job that tries again would hide them."""
        records = re.split(r"^ERROR:", self.installation.log.read_text(), flags=re.MULTILINE)[1:]
        return {record[-1000:] for record in records if not EXPECTED_ERROR.search(record)}

    def close(self):
        self.writers.close()
        self.installation.close()
        self.runtime.engine.dispose()

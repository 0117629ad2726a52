"""Faults at a gate: a book that stalls beside it, and a bid that cannot be stored."""

from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import text
from sqlmodel import select

from app.capacity.models import Auction, BidSet
from app.dayahead.auctions import finding as day_ahead
from app.intraday.models import Order
from app.runtime.models import LostRequest, ScheduledJob
from tests.faults.markets import Capacity, DayAhead, Intraday
from tests.faults.writers import Write, Writers, until

BEFORE_THE_GATE = timedelta(minutes=3)
MORE_THAN_A_SERVER_TAKES = 8  # pairs of orders


@contextmanager
def stalled(run, table):
    """Let nobody write to this table, as a transaction that never ends would."""
    with run.runtime.transaction() as tx:
        tx.session.exec(text("SET LOCAL lock_timeout = 0"))
        tx.session.exec(text(f"LOCK TABLE {table.__tablename__} IN EXCLUSIVE MODE"))
        yield


def _go_to(run, instant):
    run.pass_time(max(instant - run.read(lambda tx: tx.now), timedelta()))
    run.catch_up()


def _held(run, key):
    return run.read(lambda tx: tx.first(select(ScheduledJob.id).filter_by(key=key, held=True)))


def stall_the_book_at_a_gate(run):
    """Day-ahead orders must be taken while intraday orders pile up behind their book."""
    auction = run.read(day_ahead.next_to_close)
    _go_to(run, auction.closes_at - BEFORE_THE_GATE)
    orders = [w for _ in range(MORE_THAN_A_SERVER_TAKES) for w in run.writes_of(Intraday)]
    crowd = Writers(run.installation.port, len(orders))
    with stalled(run, Order):
        waiting = crowd.start(orders)
        until(lambda: crowd.repeats)  # some have waited as long as they may
        before = len(run.writers.promised)
        run.send(run.writes_of(DayAhead))
        assert len(run.writers.promised) == before + 2, "the stalled book cost a day-ahead order"
        assert crowd.promised == []
    for each in waiting:
        each.result()
    crowd.close()
    run.writers.promised += crowd.promised
    _go_to(run, auction.results_at)
    assert not _held(run, auction.id), "the stalled book held another market's auction"
    return 1


def lose_a_bid_at_a_gate(run):
    """The auction must wait for the office, and clear once it is released."""
    coming = select(Auction).order_by(Auction.closes_at)
    auction = run.read(
        lambda tx: tx.first(coming.where(Auction.closes_at > tx.now + BEFORE_THE_GATE))
    )
    if auction is None:
        run.send(run.writes_of(Capacity))  # which announces one for the next attempt
        return 0
    _go_to(run, auction.closes_at - BEFORE_THE_GATE)
    lost = select(LostRequest).where(LostRequest.arrived_at > auction.closes_at - BEFORE_THE_GATE)
    with stalled(run, BidSet):
        assert run.writers.try_once(next(iter(run.writes_of(Capacity)))) == 503
    assert until(lambda: run.read(lambda tx: tx.first(lost))), "the loss is not recorded"
    _go_to(run, auction.closes_at + timedelta(minutes=1))
    job_id = _held(run, auction.id)
    assert job_id, "the auction is not held"
    assert run.read(lambda tx: tx.get(Auction, auction.id).cleared_at) is None
    office = run.market(Capacity).office
    run.send([Write(office, "POST", f"/jobs/{job_id}/release", None, lambda _answer: [])])
    run.catch_up()
    assert run.read(lambda tx: tx.get(Auction, auction.id).cleared_at)
    return 1

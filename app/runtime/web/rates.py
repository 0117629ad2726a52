"""The rate limit that every route has, so that one robot cannot starve the others.

A caller earns requests at a steady rate, and can save up half a minute's worth. The count is in
the database, so it holds across processes, and a request that cannot be counted is not served.
"""

from contextlib import AbstractContextManager, nullcontext, suppress
from datetime import datetime
from functools import cache
from ipaddress import IPv6Network

from flask import request
from sqlalchemy import BigInteger, Connection, Insert, bindparam, case
from sqlmodel import col, delete

from app.core.i18n import _
from app.core.refusal import TooOften
from app.runtime import database
from app.runtime.access import Actor
from app.runtime.transaction import Transaction
from app.runtime.web.models import Allowance

SECONDS_SAVED = 30
SECOND = 1_000_000

# Behind a shared address, a stranger must not keep a participant from its token.
_NEVER_COUNTED = ("/healthz", "/oauth/token")


def client_address() -> str:
    """Whom a limit counts. An IPv6 subscriber can send from any address of a /64 network."""
    address = request.remote_addr or ""
    if "." not in address:  # neither IPv4, nor IPv4 in IPv6's notation
        with suppress(ValueError):
            return str(IPv6Network((address, 64), strict=False))
    return address


@cache
def _spending(dialect: str) -> Insert:
    """The statement that spends one request's allowance. It gives no row if none is left."""
    now, cost = bindparam("now", type_=BigInteger), bindparam("cost", type_=BigInteger)
    whole_at = col(Allowance.whole_at)
    after = case((whole_at > now, whole_at), else_=now) + cost
    return (
        database.upsert(dialect, Allowance)
        .values(key=bindparam("caller"), whole_at=now + cost)
        .on_conflict_do_update(
            index_elements=["key"],
            set_={"whole_at": after},
            where=after <= now + SECONDS_SAVED * SECOND,
        )
        .returning(whole_at)
    )


def _microseconds(instant: datetime) -> int:
    return round(instant.timestamp() * SECOND)


def _store(tx: Transaction) -> AbstractContextManager[Connection]:
    if tx.runtime.engine.dialect.name == "sqlite":  # where a reader must not wait for the writer
        return database.beside(tx.runtime.engine, Allowance).connect()
    return nullcontext(tx.session.connection())


def _caller(actor: Actor, for_programs: bool) -> str:
    """The key under which a request is counted.

    A company's people are counted apart from its programs, so they can stop a runaway one. What
    they send is counted apart from what they read, so that live screens cannot cost a bid.
    """
    who = actor.company_id if actor.is_participant else actor.id or client_address()
    people = "readers" if request.method in ("GET", "HEAD") else "senders"
    return f"{'programs' if for_programs else people} {who}"[:100]


def spend(tx: Transaction, *, for_programs: bool) -> None:
    """Count this request, and refuse it if the caller is over the limit.

    Call it within `tx.before_beginning`, so that a request that is later refused counts too.
    """
    if request.path in _NEVER_COUNTED:
        return
    rate, now = tx.config.requests_per_second, _microseconds(tx.real_now)
    with _store(tx) as store:
        caller = _caller(tx.actor, for_programs)
        values = {"caller": caller, "now": now, "cost": SECOND // rate}
        allowed = store.execute(_spending(store.dialect.name), values).first()
    if not allowed:
        message = _(
            "Too many requests: the limit is %(rate)s a second. Wait a second and send it again.",
            rate=rate,
        )
        raise TooOften(message, retry_after=1)


def forget_idle(tx: Transaction) -> None:
    with _store(tx) as store:
        store.execute(delete(Allowance).where(col(Allowance.whole_at) < _microseconds(tx.real_now)))

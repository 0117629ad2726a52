"""Fetching middle rates from the national bank's web service, if its address is configured."""

import json
from datetime import date, time, timedelta
from decimal import Decimal
from time import monotonic

from sqlmodel import func, select

from app.billing import rates
from app.billing.models import MiddleRate
from app.billing.permissions import BOOKKEEPER
from app.core.i18n import N_, _
from app.core.market_time import DAY, HOUR
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction

TIMEOUT_SECONDS = 5.0  # the scheduler waits meanwhile
MAX_REPLY_BYTES = 4 * 1024**2
MAX_DAYS = timedelta(days=30)


class NoRates(Conflict):
    def __init__(self, cause: str) -> None:
        message = _("The national bank gave no rate: %(cause)s", cause=cause)
        super().__init__(message, rule=rates.RULE)


def read_reply(content: bytes) -> dict[date, Decimal]:
    """The euro's rates. `datum` is the day that a row applies to, not `datum_f`."""
    found: dict[date, Decimal] = {}
    try:
        rows = json.loads(content, parse_float=Decimal, parse_int=Decimal)
        if not isinstance(rows, list):
            raise TypeError(rows)
        for row in rows:
            if row["oznaka"] == "EUR":
                rate = rates.plausible(row["sreden"] / row["nomin"])
                if found.setdefault(date.fromisoformat(row["datum"][:10]), rate) != rate:
                    raise ValueError(row)
    except (ValueError, TypeError, KeyError, ArithmeticError, RecursionError):
        raise NoRates(_("its reply cannot be read.")) from None
    return found


def _ask(url: str, first: date, last: date) -> bytes:
    import requests
    from urllib3.exceptions import HTTPError

    query = {"StartDate": f"{first:%d.%m.%Y}", "EndDate": f"{last:%d.%m.%Y}", "format": "json"}
    content, deadline = b"", monotonic() + TIMEOUT_SECONDS
    try:
        with requests.get(
            url, query, timeout=TIMEOUT_SECONDS, stream=True, allow_redirects=False
        ) as reply:
            if reply.status_code != requests.codes.ok:
                raise NoRates(_("it answered with status %(status)s.", status=reply.status_code))
            # read1 returns whatever has come, so a trickle cannot outlast the deadline.
            while piece := reply.raw.read1(65536, decode_content=True):
                content += piece
                if len(content) > MAX_REPLY_BYTES or monotonic() > deadline:
                    raise NoRates(_("its reply is too long or too slow."))
    except (requests.RequestException, HTTPError):
        raise NoRates(_("it did not answer in time.")) from None
    return content


def is_connected(tx: Transaction) -> bool:
    return bool(tx.config.rates_url) and not tx.config.invented


def fetch(tx: Transaction) -> int:
    """The missing days since the last known one, up to today. No entered rate is replaced."""
    tx.actor.require(BOOKKEEPER)
    if not tx.config.rates_url or tx.config.invented:
        raise Conflict(_("This installation is not connected to the national bank."))
    latest = tx.first(select(func.max(MiddleRate.day)).where(MiddleRate.day < tx.today))
    first = max(latest + DAY if latest else tx.today, tx.today - MAX_DAYS)
    known = rates.between(tx, first, tx.today)
    if len(known) > (tx.today - first).days:
        return 0
    given = read_reply(_ask(tx.config.rates_url, first, tx.today))
    new = {
        day: rate for day, rate in given.items() if first <= day <= tx.today and day not in known
    }
    if tx.today not in known | new:
        raise NoRates(_("its reply has none for %(day)s.", day=tx.today))
    return rates.enter(tx, new, stored("National Bank"))


def _fetch_unless_known(tx: Transaction, _key: str) -> None:
    if is_connected(tx) and rates.on(tx, tx.today) is None:
        fetch(tx)


# A failure shows in the work list and is retried, until the bank answers or a rate is entered.
FETCH = Job("billing.fetch-rates", N_("Fetch the middle rate"), BOOKKEEPER, _fetch_unless_known)


def _new_day(tx: Transaction, _day: date) -> None:
    if is_connected(tx):
        FETCH.schedule(tx, "today", tx.now - HOUR)  # ahead of the night's invoices


NIGHTLY = daily(
    "billing.plan-rates",
    N_("Plan the fetching of the middle rate"),
    BOOKKEEPER,
    _new_day,
    time(0, 30),
)

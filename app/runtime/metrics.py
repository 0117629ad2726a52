"""`/metrics`, in Prometheus' format, for whoever has `VARDAR_METRICS_TOKEN`.

Every figure is read from the database, so all workers and servers give the same.
"""

import hmac
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from flask import Response, request
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from sqlmodel import col, func, select

from app.core.refusal import NotFound
from app.runtime import jobs, secrecy
from app.runtime.access import ANONYMOUS
from app.runtime.models import OutgoingMail, ScheduledJob, Uptime
from app.runtime.transaction import Transaction
from app.runtime.web.routing import Pages, Reply

LATE = timedelta(minutes=1)

pages = Pages("metrics")


@dataclass(frozen=True)
class Metric:
    """A feature's figure. Its name gets the prefix `vardar_`."""

    name: str
    help: str
    read: Callable[[Transaction], float]


def _seconds_since(tx: Transaction, instant: datetime | None) -> float:
    return max((tx.now - instant).total_seconds(), 0) if instant else 0


def _overdue_auctions(tx: Transaction) -> int:
    kinds = [job.kind for job in tx.runtime.parts(jobs.Job) if job.gate]
    overdue = col(ScheduledJob.kind).in_(kinds), col(ScheduledJob.due_at) < tx.now - LATE
    return tx.first(select(func.count()).where(*overdue)) or 0


def _waiting_mail(tx: Transaction) -> int:
    return tx.first(select(func.count()).select_from(OutgoingMail)) or 0


def _is_allowed(tx: Transaction) -> bool:
    token, given = tx.config.metrics_token, request.authorization
    if not token or not given:
        return False
    return hmac.compare_digest(secrecy.digest(token), secrecy.digest(given.token or ""))


@pages.standard("GET", "/metrics", ANONYMOUS)  # its token is not one of the API's
def metrics(tx: Transaction) -> Reply:
    if not _is_allowed(tx):
        raise NotFound
    registry = CollectorRegistry()
    for metric in tx.runtime.parts(Metric):
        Gauge(metric.name, metric.help, namespace="vardar", registry=registry).set(metric.read(tx))
    return Response(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


PARTS = (
    pages,
    Metric(
        "scheduler_lag_seconds",
        "How long the oldest due job has waited for its first attempt.",
        lambda tx: _seconds_since(tx, jobs.next_due(tx)),
    ),
    Metric(
        "overdue_auctions",
        "Auctions that are held, failing or over a minute late.",
        _overdue_auctions,
    ),
    Metric("waiting_mails", "Mails that have not left.", _waiting_mail),
    Metric(
        "waiting_mail_seconds",
        "How long the oldest mail has waited.",
        lambda tx: _seconds_since(tx, tx.first(select(func.min(OutgoingMail.queued_at)))),
    ),
    Metric(
        "sign_of_life_age_seconds",
        "Time since the last sign of life, or 0 before the first.",
        lambda tx: _seconds_since(tx, tx.first(select(func.max(Uptime.seen_at)))),
    ),
)

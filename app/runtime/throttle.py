"""Limits on how often something may be tried. They are counted in the database."""

from dataclasses import dataclass
from datetime import timedelta
from math import ceil

from sqlalchemy import case
from sqlmodel import col, delete

from app.core.i18n import _
from app.core.refusal import TooOften
from app.runtime.models import AttemptCount
from app.runtime.secrecy import digest
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class Throttle:
    name: str
    attempts: int
    within: timedelta

    def _key(self, who: object) -> str:
        return digest(f"{self.name} {who}")

    def spend(self, tx: Transaction, who: object) -> None:
        """Count an attempt, and refuse it if there were too many.

        It commits, so that a failed attempt counts too. Call it before changing anything else.
        """
        now, expires_at = tx.real_now, col(AttemptCount.expires_at)
        row = tx.upsert(AttemptCount).values(
            key=self._key(who), count=1, expires_at=now + self.within
        )
        again = {
            "count": case((expires_at <= now, 1), else_=AttemptCount.count + 1),
            "expires_at": case((expires_at <= now, row.excluded.expires_at), else_=expires_at),
        }
        counted = row.on_conflict_do_update(index_elements=["key"], set_=again)
        count, until = tx.session.exec(counted.returning(col(AttemptCount.count), expires_at)).one()
        tx.commit()
        if count > self.attempts:
            minutes = ceil((until - now) / timedelta(minutes=1))
            message = _("Too many attempts. Try again in %(minutes)s min.", minutes=minutes)
            raise TooOften(message, retry_after=60 * minutes)

    def forgive(self, tx: Transaction, who: object) -> None:
        tx.session.exec(delete(AttemptCount).filter_by(key=self._key(who)))

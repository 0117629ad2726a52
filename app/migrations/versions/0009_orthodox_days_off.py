"""The coming Orthodox days off, for the years whose holidays were proposed without them."""

from datetime import datetime
from zoneinfo import ZoneInfo

import holidays
import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_HOLIDAY = sa.table("holiday", sa.column("day", sa.Date), sa.column("name"))
_STOP = sa.table("clearing_payment_stop", sa.column("day", sa.Date), sa.column("reason"))
_IN_ANNEX_6 = ("Good Friday", "Pentecost")
_REMOVED = "SELECT subject FROM archive_entry WHERE action = 'holiday.removed'"
_RESUMED = "SELECT subject FROM notice WHERE subject LIKE '% is a working day again'"


def upgrade() -> None:
    """A day that is over stays as it was counted, and one that was removed stays removed."""
    connection = op.get_bind()
    today = datetime.now(ZoneInfo("Europe/Skopje")).date()
    known = set(connection.scalars(sa.select(_HOLIDAY.c.day)))
    stopped = set(connection.scalars(sa.select(_STOP.c.day)))
    removed = {
        text[:10] for query in (_REMOVED, _RESUMED) for text in connection.scalars(sa.text(query))
    }
    years = sorted({day.year for day in known})
    days = holidays.country_holidays("MK", None, years, language="en_US", categories=["orthodox"])
    for day, name in sorted(days.items()):
        if day <= today or day in known or day.isoformat() in removed or day.weekday() > 4:
            continue
        if name in _IN_ANNEX_6:
            connection.execute(_HOLIDAY.insert().values(day=day, name=name))
        elif day not in stopped:
            connection.execute(_STOP.insert().values(day=day, reason=name))

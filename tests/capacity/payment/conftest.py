from dataclasses import replace
from datetime import time

import pytest
from sqlmodel import col, func, select

from app.billing import statements
from app.billing.coverage import booked_by_day
from app.billing.models import Invoice, Statement
from app.capacity.payment.models import UNSETTLED, Instalment, Stage
from app.core.market_time import DAY
from app.runtime import jobs
from app.runtime.access import AUCTION_OFFICE
from tests.billing.bank import MEPSO, quiet_nights


def _confirm_the_past(tx, today):
    """While an instalment is overdue, confirm that the booked lines are all that there are."""
    overdue = select(Invoice.currency, func.min(Invoice.issued_on)).join(Instalment)
    stages = [*UNSETTLED, *[Stage.DEFAULTED] * (today.day == 1)]  # for the month's interest
    overdue = overdue.where(col(Instalment.stage).in_(stages), Invoice.due_on < today)
    for currency, issued_on in tx.rows(overdue.group_by(Invoice.currency)):
        booked, first = booked_by_day(tx, MEPSO, currency), issued_on - DAY
        tx.add(
            Statement(
                books=MEPSO,
                name="test",
                file_format="confirmation",
                bank_account="",
                currency=currency,
                first_day=first,
                last_day=today - DAY,
                opening_cents=sum(cents for day, cents in booked.items() if day < first),
                closing_cents=sum(cents for day, cents in booked.items() if day < today),
                lines=0,
                new_lines=0,
                imported_at=tx.now,
                imported_by="test",
            )
        )
        statements.booked.send(tx, books=MEPSO)


@pytest.fixture
def desk():
    """The jobs of a desk that proves each day at its midnight. Override it with none."""
    return [jobs.daily("test.desk", "Desk", AUCTION_OFFICE, _confirm_the_past, time(0))]


@pytest.fixture(autouse=True)
def _only_billing_at_night(portal, desk):
    quiet_nights(portal)
    parts = [*portal.runtime.all_parts, *desk]
    portal.runtime = portal.app.extensions["vardar"] = replace(portal.runtime, all_parts=parts)

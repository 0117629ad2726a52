"""When companies may apply."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Refusal
from app.participants import notices
from app.participants.applications import procedure as procedures
from app.participants.applications.models import RegistrationWindow
from app.participants.applications.procedure import Procedure
from app.participants.event_kinds import EventKind
from app.runtime import archive, lookups
from app.runtime.inputs import Input, Instant, Line, Whole, Year
from app.runtime.transaction import Transaction


class Choice(Input):
    procedure: Line = Field(title=N_("Registration for"))
    year: Whole = Field(default=0, title=N_("Year of delivery"))


class NewWindow(Choice):
    year: Year = Field(title=N_("Year of delivery"))
    opens_at: Instant = Field(
        title=N_("Starts"), description=N_("A form signed or delivered earlier is rejected.")
    )


@dataclass(frozen=True, slots=True)
class Opening:
    procedure: Procedure
    year: int
    opens_at: datetime | None


@lookups.shared
def openings(tx: Transaction) -> Sequence[Opening]:
    """What a company can apply for now, or prepare to."""
    query = select(RegistrationWindow).where(RegistrationWindow.year >= tx.today.year)
    yearly = [
        Opening(procedures.find(tx, window.procedure), window.year, window.opens_at)
        for window in tx.all(query.order_by(col(RegistrationWindow.year)))
    ]
    return yearly + [Opening(p, 0, None) for p in tx.runtime.parts(Procedure) if not p.yearly]


def opens_at(tx: Transaction, procedure: Procedure, year: int) -> datetime | None:
    window = tx.session.get(RegistrationWindow, (procedure.key, year))
    return window.opens_at if window else None


def announce(tx: Transaction, window: NewWindow) -> None:
    procedure = procedures.find(tx, window.procedure)
    tx.actor.require(procedure.office)
    if not procedure.yearly:
        raise Refusal(_("Companies can apply for this at any time."), field="procedure")
    tx.session.merge(RegistrationWindow(**window.model_dump()))
    archive.record(
        tx, procedure.operator, "registration.announced", procedure.key, None, **window.model_dump()
    )
    subject = Text("Registration: %(what)s", what=procedure.name(window.year))
    text = Text(
        "Registration starts on %(time)s. A form signed or delivered earlier is rejected.",
        time=show_time(window.opens_at),
    )
    notices.publish(
        tx,
        notices.Message(
            procedure.operator,
            EventKind.APPLICATION_WINDOW.of(procedure.key),
            subject,
            [text],
            "/applications",
        ),
    )

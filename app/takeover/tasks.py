from collections.abc import Iterator

from sqlalchemy import select as select_columns
from sqlmodel import col, exists, select

from app.core.i18n import _
from app.exchange.payouts.models import Approval
from app.participants.applications.models import Application, Status
from app.participants.applications.procedure import Procedure
from app.runtime.transaction import Transaction
from app.runtime.work import Step, Task
from app.takeover import importing
from app.takeover.models import PATH, Takeover


def for_staff(tx: Transaction) -> Iterator[Task]:
    """Approving what a colleague has handed in or, while nobody is admitted, importing at all."""
    operator = tx.actor.organisation
    keys = [each.key for each in tx.runtime.parts(Procedure) if each.operator is operator]
    confirmed = select(Application).filter_by(status=Status.CONFIRMED)
    waiting = select(Takeover.id).filter_by(
        operator=operator, status=Approval.WAITING, importable=True
    )
    ((has_admitted, waiting_id),) = tx.run(
        select_columns(
            exists(confirmed.where(col(Application.procedure).in_(keys))),
            waiting.limit(1).scalar_subquery(),
        )
    )
    if waiting_id:
        if importing.may_approve(tx, takeover := tx.get(Takeover, waiting_id)):
            yield Task(_("Approve the takeover of a running market"), takeover.path)
    elif not has_admitted and not tx.config.practice:
        title = _("If the market is already running elsewhere, take it over")
        yield Task(title, PATH, step=Step.IMPORT)

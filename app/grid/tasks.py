from collections.abc import Iterator

from sqlmodel import select

from app.core.i18n import _
from app.core.market_time import month_start, show_month
from app.grid import studies
from app.grid.models import GridModel, Status
from app.runtime.transaction import Transaction
from app.runtime.work import Task


def for_engineer(tx: Transaction) -> Iterator[Task]:
    month = month_start(tx.today, 2)  # its auction is held next month
    if not tx.first(select(GridModel.id).filter_by(month=month)):
        title = _("Upload the grid model of %(month)s", month=show_month(month))
        yield Task(title, "/grid/models/upload", rule="XB A1/model")
    for summary in studies.current(tx):
        if {Status.INSECURE, Status.REFUSED, Status.FAILED} & set(summary.statuses):
            title = _("The study “%(title)s” gave no value", title=summary.study.title)
            yield Task(title, summary.study.path, rule="XB A1/shift")

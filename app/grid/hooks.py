"""Where the auctions join a study, without the study knowing of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from app.grid.models import Study
from app.runtime.transaction import Transaction
from app.runtime.web.tables import Table


@dataclass(frozen=True)
class StudyPanel:
    """More for a study's page."""

    tables: Callable[[Transaction, Study], Iterable[Table]]

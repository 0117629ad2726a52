"""What comes of acting on a document, in an acknowledgement's terms."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from app.core.i18n import _, localised, per_reader
from app.core.refusal import Conflict, Forbidden, Problem, Refusal
from app.formats.entsoe.acknowledgements import Reason
from app.formats.entsoe.codes import ReasonCode
from app.formats.entsoe.reading import Rejection


@dataclass(frozen=True, slots=True)
class Effect:
    subjects: Sequence[str]
    remarks: Sequence[str]
    warnings: Sequence[str] = ()  # of bids that look like slips


class Rejected(Exception):
    def __init__(self, reasons: Iterable[Reason]) -> None:
        super().__init__()
        self.reasons = list(reasons)


@per_reader
def placed(where: str, fault: object) -> str:
    return f"{localised(where)}: {localised(fault)}"


def with_codes(
    refusal: Refusal,
    place: Callable[[Problem], tuple[ReasonCode, str | None, str]],
) -> Rejected:
    """Turn a refusal into a rejection. `place` gives each problem's code, series and place."""

    def reason(problem: Problem) -> Reason:
        code, series, where = place(problem)
        if isinstance(refusal, Conflict | Forbidden):
            code = ReasonCode.GATE if isinstance(refusal, Conflict) else ReasonCode.NO_CONTRACT
        return Reason(code, placed(where, Problem(problem.message, problem.rule)), series)

    return Rejected(map(reason, refusal.problems))


def require_distinct(series_ids: Iterable[str]) -> None:
    for series, count in Counter(series_ids).items():
        if count > 1:
            message = _("Several time series have this mRID.")
            raise Rejection(message, ReasonCode.SERIES_CONFLICT, series=series)

from app.runtime.access import PARTICIPANT
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.safeguards import setting
from app.safeguards.limits import PATH, HardLimits
from app.safeguards.models import LimitsVersion
from app.safeguards.setting import SET_LIMITS, NewHardLimits

api = Api("hard_limits", PATH)


class HardLimitsOut(Output):
    version: int = 0
    set_at: Time | None = None
    set_by: str | None = None
    limits: HardLimits


def _output(tx: Transaction, version: LimitsVersion | None) -> HardLimitsOut:
    return HardLimitsOut.of(version, limits=setting.visible(tx, version))


@api.on("GET", "", PARTICIPANT)
def hard_limits(tx: Transaction) -> HardLimitsOut:
    """The hard limits that the company has set itself.

    Version 0 means that it has never set any.
    """
    return _output(tx, setting.latest(tx))


@api.on("PUT", "", SET_LIMITS)
def replace_hard_limits(tx: Transaction, body: NewHardLimits) -> HardLimitsOut:
    """Replace all of the company's hard limits.

    What is left out is not limited. From then on an order beyond a limit is refused with 422,
    whichever way it comes. Orders that stand stay, and can be reduced or withdrawn.
    """
    return _output(tx, setting.replace(tx, body))


@api.on("GET", "/versions", PARTICIPANT)
def hard_limit_versions(tx: Transaction, query: Paging) -> Items[HardLimitsOut]:
    """Every version of the company's hard limits, newest first.

    Each names who set it and when.
    """
    return paged(tx, setting.versions(tx), query, lambda version: _output(tx, version))

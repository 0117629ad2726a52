from app.participants.applications.inquiring import DISMISS
from app.settlement import rules
from app.settlement.membership import procedure, suspending
from app.settlement.trades import recording  # noqa: F401

PARTS: tuple[object, ...] = (
    rules.MEMBERSHIP,
    rules.COLLATERAL,
    procedure.PROCEDURE,
    procedure.REGISTER,
    procedure.BALANCE_PARTIES,
    suspending.END_UNREMEDIED,
    DISMISS,
)

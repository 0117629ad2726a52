"""Who keeps each operator's books, and who reads them."""

from app.runtime.access import PARTICIPANT, Organisation, Permission, Role

BOOKKEEPERS = {
    Organisation.MEPSO: Permission.of(Role.OFFICE_FINANCE),
    Organisation.MEMO: Permission.of(Role.CLEARING_DESK),
}
OFFICE_FINANCE = BOOKKEEPERS[Organisation.MEPSO]
BOOKKEEPER = OFFICE_FINANCE | BOOKKEEPERS[Organisation.MEMO]
PAYER = Permission.of(Role.FINANCE, Role.ADMIN)  # who is mailed about money
EITHER_SIDE = BOOKKEEPER | PARTICIPANT

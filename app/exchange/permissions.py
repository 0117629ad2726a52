"""Who does what on the exchange."""

from app.runtime.access import EXCHANGE_OPERATOR, PARTICIPANT, WHOLE_COMPANY, Permission, Role

OPERATE = EXCHANGE_OPERATOR
SETTLE = Permission.of(Role.CLEARING_DESK)
MEMO_STAFF = OPERATE | SETTLE

TRADE = Permission.of(Role.BIDDING)
MANAGE = Permission.of(Role.ADMIN)
FUND = Permission.of(Role.ADMIN, Role.FINANCE).for_whole_company()
READ = PARTICIPANT | MEMO_STAFF
READ_TOTALS = READ.for_whole_company()
READ_MONEY = WHOLE_COMPANY | SETTLE

"""Who does what on the exchange."""

from app.runtime.access import EXCHANGE_OPERATOR, PARTICIPANT, Right, Role

OPERATE = EXCHANGE_OPERATOR
CLEAR = Right.of(Role.CLEARING_DESK)
MEMO_STAFF = OPERATE | CLEAR

TRADE = Right.of(Role.BIDDING)
MANAGE = Right.of(Role.ADMIN)
FUND = Right.of(Role.ADMIN, Role.FINANCE)
READ = PARTICIPANT | MEMO_STAFF
READ_MONEY = PARTICIPANT | CLEAR

from app.core.i18n import N_
from app.exchange import figures, rules, tasks
from app.exchange.collateral import accruals, desk_pages, guarantees, shortfalls, statements
from app.exchange.collateral import api as collateral_api
from app.exchange.collateral import pages as collateral_pages
from app.exchange.collateral.guarantee_corrections import GUARANTEE
from app.exchange.collateral.guarantee_payments import PAYMENT
from app.exchange.market import api as market_api
from app.exchange.market import pages as market_pages
from app.exchange.membership import api as membership_api
from app.exchange.membership import (
    conditions,
    granting,
    granting_routes,
    office_pages,
    procedure,
    suspending,
)
from app.exchange.membership import pages as membership_pages
from app.exchange.payouts import tasks as payout_tasks
from app.exchange.payouts import transfers
from app.exchange.permissions import FUND, MANAGE, OPERATE, SETTLE, TRADE
from app.exchange.settlement import parts as settlement
from app.exchange.trades import api as trades_api
from app.exchange.trades import pages as trade_pages
from app.exchange.trades import party_schedule_routes, party_schedules
from app.exchange.trades.models import Cancellation, Trade
from app.participants import party_lists
from app.participants.accounts.open_orders import Deputies
from app.proofs.seals.rows import Sealed
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import FigureSource, TaskSource

party_lists.changed.connect(conditions.follow_list)

PARTS = (
    market_pages.pages,
    membership_pages.pages,
    office_pages.pages,
    collateral_pages.pages,
    desk_pages.pages,
    trade_pages.pages,
    market_api.api,
    membership_api.api,
    collateral_api.api,
    trades_api.api,
    granting_routes.pages,
    granting_routes.api,
    Deputies(granting.programs_of),
    party_schedule_routes.pages,
    party_schedule_routes.api,
    party_schedules.COMPARE,
    rules.MEMBERSHIP,
    rules.COLLATERAL,
    procedure.PROCEDURE,
    procedure.REGISTER,
    procedure.BALANCE_PARTIES,
    suspending.END_UNREMEDIED,
    statements.CLAIM,
    statements.REVIEW,
    statements.REVIEW_LOSS,
    guarantees.WARN,
    guarantees.LAPSE,
    GUARANTEE,
    PAYMENT,
    statements.DESTINATION,
    transfers.DESTINATION,
    accruals.RECOUNT,
    accruals.NIGHTLY,
    TaskSource(SETTLE, payout_tasks.for_desk),
    TaskSource(FUND, payout_tasks.for_finance),
    shortfalls.WARN,
    TaskSource((FUND | TRADE).for_whole_company(), shortfalls.tasks),
    FigureSource(N_("Power exchange"), figures.limit_and_positions),
    TaskSource(OPERATE, tasks.for_operator),
    TaskSource(SETTLE, tasks.for_desk),
    TaskSource(MANAGE, tasks.for_administrator),
    TaskSource(FUND, tasks.for_finance),
    MenuItem(Section.EXCHANGE, N_("Trades"), "exchange_trades.trade_list"),
    MenuItem(Section.EXCHANGE, N_("Net positions"), "exchange_trades.nomination_list"),
    MenuItem(Section.EXCHANGE, N_("Balance schedules"), "exchange_schedules.overview"),
    MenuItem(Section.EXCHANGE, N_("Limit and collateral"), "exchange_collateral.limit_page"),
    MenuItem(Section.EXCHANGE, N_("Members' collateral"), "exchange_desk.overview"),
    MenuItem(Section.EXCHANGE, N_("Membership"), "exchange_members.membership"),
    MenuItem(Section.EXCHANGE, N_("Members"), "exchange_office.member_list"),
    MenuItem(Section.EXCHANGE, N_("Public list of members"), "exchange_members.public_list"),
    MenuItem(Section.EXCHANGE, N_("Products"), "exchange_market.product_list"),
    MenuItem(Section.EXCHANGE, N_("Market notices"), "exchange_market.notice_list"),
    MenuItem(Section.COMPANY, N_("Portfolio access"), "portfolio_access.overview"),
    Sealed(Trade),
    Sealed(Cancellation),
    *settlement.PARTS,
    MenuItem(Section.CLEARING, N_("Clearing calendar"), "exchange_market.calendar_page"),
)

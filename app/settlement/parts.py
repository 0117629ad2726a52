from app.core.i18n import N_
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import FigureSource, TaskSource
from app.settlement import figures, rules, tasks
from app.settlement.clearing import parts as clearing
from app.settlement.collateral import api as collateral_api
from app.settlement.collateral import desk_pages, guarantees, statements
from app.settlement.collateral import pages as collateral_pages
from app.settlement.market import api as market_api
from app.settlement.market import pages as market_pages
from app.settlement.membership import api as membership_api
from app.settlement.membership import office_pages, procedure, suspending
from app.settlement.membership import pages as membership_pages
from app.settlement.rights import CLEAR, FUND, MANAGE, OPERATE
from app.settlement.trades import api as trades_api
from app.settlement.trades import pages as trade_pages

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
    FigureSource(N_("Power exchange"), figures.limit_and_positions),
    TaskSource(OPERATE, tasks.for_operator),
    TaskSource(CLEAR, tasks.for_desk),
    TaskSource(MANAGE, tasks.for_administrator),
    TaskSource(FUND, tasks.for_finance),
    MenuItem(Section.EXCHANGE, N_("Trades"), "exchange_trades.trade_list"),
    MenuItem(Section.EXCHANGE, N_("Net positions"), "exchange_trades.nomination_list"),
    MenuItem(Section.EXCHANGE, N_("Limit and collateral"), "exchange_collateral.limit_page"),
    MenuItem(Section.EXCHANGE, N_("Members' collateral"), "exchange_desk.overview"),
    MenuItem(Section.EXCHANGE, N_("Membership"), "exchange_members.membership"),
    MenuItem(Section.EXCHANGE, N_("Members"), "exchange_office.member_list"),
    MenuItem(Section.EXCHANGE, N_("Public list of members"), "exchange_members.public_list"),
    MenuItem(Section.EXCHANGE, N_("Products"), "exchange_market.product_list"),
    MenuItem(Section.EXCHANGE, N_("Market notices"), "exchange_market.notice_list"),
    *clearing.PARTS,
    MenuItem(Section.CLEARING, N_("Clearing calendar"), "exchange_market.calendar_page"),
)

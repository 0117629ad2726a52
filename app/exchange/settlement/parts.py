from app.billing.reports import Consequences
from app.core.i18n import N_
from app.exchange import rules
from app.exchange.defaults import api as defaults_api
from app.exchange.defaults import pages as default_pages
from app.exchange.defaults import recovering
from app.exchange.fees import api as fees_api
from app.exchange.fees import invoicing, prices
from app.exchange.fees import pages as fee_pages
from app.exchange.payouts import api as payouts_api
from app.exchange.payouts import pages as payout_pages
from app.exchange.payouts import transfers
from app.exchange.permissions import FUND, SETTLE
from app.exchange.settlement import (
    api,
    desk_pages,
    documents,
    forecast,
    pages,
    reissuing,
    runs,
    tasks,
)
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    pages.pages,
    desk_pages.pages,
    payout_pages.pages,
    default_pages.pages,
    fee_pages.pages,
    api.api,
    payouts_api.api,
    defaults_api.api,
    fees_api.api,
    rules.SETTLEMENT,
    rules.DEFAULTS,
    rules.DEPOSIT_INTEREST,
    prices.PRICES,
    runs.PLAN,
    runs.OPEN,
    runs.ISSUE,
    runs.CLOSE,
    reissuing.WITHOUT_VOID_TRADES,
    recovering.NIGHTLY,
    recovering.PURSUE,
    invoicing.PLAN,
    invoicing.BILL,
    transfers.CLAIM,
    documents.ANNEX,
    Consequences(forecast.consequences),
    TaskSource(SETTLE, tasks.for_desk),
    TaskSource(FUND, tasks.for_finance),
    HomePanel(FUND, pages.home_panel),
    MenuItem(Section.CLEARING, N_("Clearing day"), "clearing_desk.today"),
    MenuItem(Section.CLEARING, N_("To pay and receive"), "clearing.outlook"),
    MenuItem(Section.CLEARING, N_("Settlement documents"), "clearing.netting_list"),
    MenuItem(Section.CLEARING, N_("Pay-outs"), "clearing_payouts.file_list"),
    MenuItem(Section.CLEARING, N_("Bank accounts"), "clearing_payouts.account_list"),
    MenuItem(Section.CLEARING, N_("Defaults"), "clearing_defaults.default_list"),
    MenuItem(Section.CLEARING, N_("Price list"), "clearing_fees.price_list"),
)

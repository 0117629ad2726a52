from app.billing.reports import Consequences
from app.core.i18n import N_
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.work import TaskSource
from app.settlement import rules
from app.settlement.clearing import api, desk_pages, documents, forecast, pages, runs, tasks
from app.settlement.defaults import api as defaults_api
from app.settlement.defaults import pages as default_pages
from app.settlement.defaults import recovering
from app.settlement.fees import api as fees_api
from app.settlement.fees import invoicing, prices
from app.settlement.fees import pages as fee_pages
from app.settlement.payouts import api as payouts_api
from app.settlement.payouts import pages as payout_pages
from app.settlement.payouts import transfers
from app.settlement.rights import CLEAR, FUND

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
    recovering.NIGHTLY,
    recovering.PURSUE,
    invoicing.PLAN,
    invoicing.BILL,
    transfers.CLAIM,
    documents.ANNEX,
    Consequences(forecast.consequences),
    TaskSource(CLEAR, tasks.for_desk),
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

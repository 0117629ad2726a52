from app.capacity.reports import api, approvals, pages
from app.core.i18n import N_
from app.runtime.access import AUCTION_OFFICE
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    pages.pages,
    api.api,
    approvals.DEADLINE,
    TaskSource(AUCTION_OFFICE, approvals.for_office),
    TaskSource(approvals.DECIDE, approvals.for_regulator),
    MenuItem(Section.FINANCE, N_("Auction income"), "capacity_reports.statement"),
    MenuItem(Section.HELP, N_("Auction rules"), "capacity_reports.rules"),
)

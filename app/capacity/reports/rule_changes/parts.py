from app.capacity.reports.rule_changes import api, approvals, changing, pages
from app.core.i18n import N_
from app.runtime.access import AUCTION_OFFICE
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    pages.pages,
    api.api,
    changing.NOTICE,
    approvals.APPROVAL,
    TaskSource(AUCTION_OFFICE, changing.tasks),
    MenuItem(Section.HELP, N_("Rule changes"), "rule_changes.change_list"),
)

from app.core.i18n import N_
from app.desk.month_end import routes as month_end
from app.desk.position import api, flows, pages
from app.desk.reference import explaining
from app.desk.reference import pages as reference
from app.runtime.web.navigation import MenuItem, Section

PARTS = (
    pages.pages,
    api.api,
    flows.OFF_EXCHANGE,
    month_end.pages,
    month_end.api,
    month_end.WORKBOOK,
    reference.pages,
    explaining.EXPLAIN,
    MenuItem(Section.HELP, N_("API reference"), "reference.participants"),
    MenuItem(Section.START, N_("Your position"), "position.position"),
    MenuItem(Section.FINANCE, N_("Month end"), "month_end.month_end"),
)

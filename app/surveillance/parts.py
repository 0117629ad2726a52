from app.core.i18n import N_
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource
from app.surveillance import tasks
from app.surveillance.detection import alerts, examining, thresholds
from app.surveillance.detection import api as alert_api
from app.surveillance.detection import pages as alert_pages
from app.surveillance.findings import api as finding_api
from app.surveillance.findings import pages as finding_pages
from app.surveillance.investigation import api as case_api
from app.surveillance.investigation import letter_api, letter_pages
from app.surveillance.investigation import pages as case_pages
from app.surveillance.permissions import ANSWER, REGULATE, SANCTION, WATCH
from app.surveillance.reporting import api as report_api
from app.surveillance.reporting import exports, monthly
from app.surveillance.reporting import pages as report_pages
from app.surveillance.whistleblowing import api as breach_api
from app.surveillance.whistleblowing import breaches, public_pages
from app.surveillance.whistleblowing import pages as breach_pages

_HERE = Section.SURVEILLANCE

PARTS: tuple[object, ...] = (
    alert_pages.pages,
    alert_api.api,
    case_pages.pages,
    case_api.api,
    letter_pages.pages,
    letter_api.api,
    finding_pages.pages,
    finding_api.api,
    breach_pages.pages,
    breach_api.api,
    public_pages.public,
    breach_api.public,
    report_pages.pages,
    report_api.api,
    thresholds.EXCHANGE,
    thresholds.AUCTIONS,
    examining.EXCHANGE,
    examining.AUCTIONS,
    monthly.ISSUE,
    exports.EXPORT,
    TaskSource(WATCH, tasks.for_watcher),
    TaskSource(SANCTION, tasks.for_sanctions),
    TaskSource(REGULATE, tasks.for_regulator),
    TaskSource(ANSWER, tasks.for_company),
    MenuItem(_HERE, N_("Alerts"), "surveillance_alerts.alert_list", alerts.waiting),
    MenuItem(_HERE, N_("Cases"), "surveillance_cases.case_list"),
    MenuItem(_HERE, N_("Reported breaches"), "surveillance_breaches.breach_list", breaches.waiting),
    MenuItem(_HERE, N_("Referred findings"), "surveillance_findings.referral_list"),
    MenuItem(_HERE, N_("Past order books"), "surveillance_alerts.book"),
    MenuItem(_HERE, N_("Orders and trades"), "surveillance_reports.orders_and_trades"),
    MenuItem(_HERE, N_("Monthly reports"), "surveillance_reports.monthly_report_list"),
    MenuItem(_HERE, N_("Data for authorities"), "surveillance_findings.disclosure_list"),
    MenuItem(_HERE, N_("Nightly runs"), "surveillance_alerts.examination_list"),
    MenuItem(_HERE, N_("Ask for an investigation"), "surveillance_breaches.request_investigation"),
    MenuItem(Section.COMPANY, N_("Surveillance letters"), "surveillance_letters.letter_list"),
    MenuItem(Section.HELP, N_("Report a breach"), "surveillance_public.report"),
)

from app.core.i18n import N_
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource
from app.surveillance import alerts, breaches, examining, monthly, tasks, thresholds
from app.surveillance.api import findings as findings_api
from app.surveillance.api import outsiders as outsiders_api
from app.surveillance.api import watching as watching_api
from app.surveillance.pages import alert_pages, case_pages, findings, outsiders, reports
from app.surveillance.rights import ANSWER, REGULATE, SANCTION, WATCH

_HERE = Section.SURVEILLANCE

PARTS: tuple[object, ...] = (
    alert_pages.pages,
    case_pages.pages,
    findings.pages,
    reports.pages,
    outsiders.pages,
    outsiders.public,
    watching_api.api,
    findings_api.api,
    outsiders_api.api,
    outsiders_api.public,
    thresholds.EXCHANGE,
    thresholds.AUCTIONS,
    examining.EXCHANGE,
    examining.AUCTIONS,
    monthly.ISSUE,
    TaskSource(WATCH, tasks.for_watcher),
    TaskSource(SANCTION, tasks.for_sanctions),
    TaskSource(REGULATE, tasks.for_regulator),
    TaskSource(ANSWER, tasks.for_company),
    MenuItem(_HERE, N_("Alerts"), "surveillance_alerts.alert_list", alerts.waiting),
    MenuItem(_HERE, N_("Cases"), "surveillance_cases.case_list"),
    MenuItem(
        _HERE,
        N_("Reported breaches"),
        "surveillance_cases.breach_list",
        lambda tx: len(breaches.waiting(tx)),
    ),
    MenuItem(_HERE, N_("Referred findings"), "surveillance_findings.referral_list"),
    MenuItem(_HERE, N_("Past order books"), "surveillance_alerts.book"),
    MenuItem(_HERE, N_("Orders and trades"), "surveillance_reports.trading"),
    MenuItem(_HERE, N_("Monthly reports"), "surveillance_reports.month_list"),
    MenuItem(_HERE, N_("Data for authorities"), "surveillance_findings.disclosure_list"),
    MenuItem(_HERE, N_("Nightly runs"), "surveillance_alerts.run_list"),
    MenuItem(_HERE, N_("Ask for an investigation"), "surveillance_outsiders.request_investigation"),
    MenuItem(Section.COMPANY, N_("Surveillance letters"), "surveillance_outsiders.letter_list"),
    MenuItem(Section.HELP, N_("Report a breach"), "surveillance_public.report"),
)

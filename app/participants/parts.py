from app.core.i18n import N_
from app.participants import api, notices, pages
from app.participants.accounts import api as accounts_api
from app.participants.accounts import pages as colleague_pages
from app.participants.accounts import sessions, sign_in_pages
from app.participants.accounts.askers import ASKERS
from app.participants.accounts.authentication import AUTHENTICATOR
from app.participants.applications import api as applications_api
from app.participants.applications import corrections, office_pages, tasks
from app.participants.applications import pages as application_pages
from app.participants.applications.dossiers import APPLY
from app.participants.applications.inquiring import DISMISS
from app.participants.corrections import routes as correction_routes
from app.participants.inbound import api as inbound_api
from app.participants.inbound import pages as inbound_pages
from app.participants.publications import routes as publication_routes
from app.runtime.access import OFFICE
from app.runtime.jobs import daily
from app.runtime.web.navigation import CompanyPanel, MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    AUTHENTICATOR,
    ASKERS,
    pages.pages,
    api.api,
    sign_in_pages.pages,
    colleague_pages.pages,
    accounts_api.api,
    accounts_api.oauth,
    application_pages.pages,
    office_pages.pages,
    applications_api.api,
    correction_routes.pages,
    correction_routes.api,
    corrections.PAPER,
    corrections.CHANGE,
    publication_routes.pages,
    publication_routes.api,
    inbound_pages.pages,
    inbound_api.api,
    daily("accounts.expire", N_("Discard expired sign-ins"), OFFICE, sessions.discard_expired),
    DISMISS,
    TaskSource(APPLY, tasks.for_applicant),
    TaskSource(OFFICE, tasks.for_office),
    CompanyPanel(OFFICE, application_pages.applications_table),
    CompanyPanel(OFFICE, colleague_pages.people_table),
    MenuItem(Section.START, N_("Notices"), "participants.inbox", notices.unread_count),
    MenuItem(Section.COMPANY, N_("Registration"), "applications.overview"),
    MenuItem(Section.COMPANY, N_("People"), "colleagues.people_list"),
    MenuItem(Section.COMPANY, N_("API credentials"), "colleagues.credential_list"),
    MenuItem(Section.HELP, N_("Documents"), "publications.overview"),
    MenuItem(Section.OFFICE, N_("Companies"), "participants.company_list"),
    MenuItem(Section.OFFICE, N_("Eligibility lists"), "participants.lists"),
)

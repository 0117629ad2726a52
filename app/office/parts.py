from app.core.i18n import N_
from app.office import announcements, api, holds, home, mail, pages, records, rulebooks, setting_up
from app.runtime.access import STAFF
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    home.pages,
    pages.pages,
    api.api,
    announcements.CONTACTS,
    TaskSource(STAFF, records.failures),
    TaskSource(STAFF, holds.tasks),
    MenuItem(Section.START, N_("Home"), "home.home"),
    MenuItem(Section.OFFICE, N_("Publish a notice"), "office.announce"),
    MenuItem(Section.OFFICE, N_("Settings"), "office.setting_list"),
    MenuItem(Section.OFFICE, N_("Archive"), "office.archive"),
    MenuItem(Section.OFFICE, N_("Scheduler"), "office.scheduler"),
    *rulebooks.PARTS,
    *setting_up.PARTS,
    *mail.PARTS,
    MenuItem(Section.HELP, N_("Holidays"), "office.holiday_list"),
    MenuItem(Section.HELP, N_("Contacts"), "office.contacts"),
)

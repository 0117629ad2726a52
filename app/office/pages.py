import json
from datetime import date

from flask import url_for

from app.core.i18n import _, translate
from app.office import announcements, holds, records, setting_changes
from app.runtime import holidays, settings
from app.runtime.access import ANYONE, OFFICE, STAFF
from app.runtime.inputs import Input, YearFilter
from app.runtime.models import Holiday, ScheduledJob, SettingVersion
from app.runtime.transaction import Transaction
from app.runtime.web import fields, previewing
from app.runtime.web.forms import Form
from app.runtime.web.navigation import may_open
from app.runtime.web.rendering import done, form_page, list_page, local_url
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Details, Table

pages = Pages("office")


@pages.page("/contacts", ANYONE)
def contacts(tx: Transaction) -> Reply:
    values = announcements.CONTACTS.in_force(tx).model_dump()
    intro = "" if any(values.values()) else _("The office has not published its contacts yet.")
    facts = fields.facts(announcements.Contacts, values)
    return list_page(tx, _("Contacts of the auction office"), intro=intro, facts=facts)


@pages.form("/office/announce", OFFICE)
def announce(tx: Transaction) -> Reply:
    def act(announcement: announcements.Announcement) -> Reply:
        announcements.announce(tx, announcement)
        return done(url_for("participants.inbox"), _("The notice is published."))

    intro = _("The notice is public, and is mailed to every registered participant.")
    form = Form(announcements.Announcement)
    return form_page(tx, _("Publish a notice"), form, _("Publish"), act, intro=intro)


@pages.page("/office/settings", STAFF)
def setting_list(tx: Transaction) -> Reply:
    changed = settings.latest_changes(tx)
    columns = [
        Column(
            _("Settings"),
            lambda setting: translate(setting.title),
            link=lambda setting: url_for(".setting", setting_key=setting.key),
        ),
        Column(_("Latest change holds from"), lambda setting: changed.get(setting.key)),
    ]
    editable = sorted(settings.editable(tx), key=lambda setting: translate(setting.title))
    table = Table("settings", editable, columns, empty=_("Your roles have no settings."))
    intro = _("Every change holds from a date. An auction keeps the values it was announced with.")
    return list_page(tx, _("Settings"), table, intro=intro)


@pages.form("/office/settings/<setting_key>", STAFF)
def setting(tx: Transaction, setting_key: str) -> Reply:
    found = settings.find(tx, setting_key)

    def act(change: settings.Change) -> Reply:
        if effects := found.preview(tx, change.valid_from, change.values):
            shown = [previewing.in_sentences(effects)]
            if asking := previewing.ask_first(tx, title, form, effects, shown, back):
                return asking
        message = _("The change holds from %(day)s.", day=change.valid_from)
        if setting_changes.enter(tx, found, change):
            message += " " + _("It is also carried into the changes entered for later days.")
        return done(url_for(".setting", setting_key=setting_key), message)

    def summary(version: SettingVersion) -> str:
        pairs = fields.facts(found.model, version.values)
        return "\n".join(f"{label}: {value}" for label, value in pairs if value != "")

    history = Table(
        "changes",
        found.versions(tx),
        [
            Column(_("Holds from"), "valid_from"),
            Column(_("Values"), summary),
            Column(_("Entered"), "entered_at"),
            Column(_("By"), "entered_by"),
        ],
        title=_("Changes"),
        empty=_("The defaults hold."),
    )
    form = Form(
        found.change_model, {"valid_from": tx.today, "values": found.in_force(tx).model_dump()}
    )
    title, back = translate(found.title), url_for(".setting_list")
    return form_page(tx, title, form, _("Save"), act, tables=[history], back=back)


@pages.page("/holidays", ANYONE)
def holiday_list(tx: Transaction) -> Reply:
    filters = Form(YearFilter)
    year = filters.filter().year or tx.today.year

    def remove(holiday: Holiday) -> list[Action]:
        return [Action(_("Remove"), url_for(".remove_holiday", day=holiday.day), post=True)]

    edits, names = tx.actor.may(OFFICE), holidays.local_names(year)
    table = Table(
        "holidays",
        holidays.of_year(tx, year),
        [Column(_("Day"), "day"), Column(_("Holiday"), lambda it: names.get(it.name, it.name))],
        empty=_("No holidays are listed for this year."),
        actions=remove if edits else None,
    )
    return list_page(
        tx,
        _("Holidays %(year)s", year=year),
        table,
        intro=_("Working days are Monday to Friday, except these."),
        filters=filters,
        actions=[Action(_("Add a holiday"), url_for(".add_holiday"), style="primary")]
        if edits
        else [],
    )


@pages.form("/holidays/new", OFFICE)
def add_holiday(tx: Transaction) -> Reply:
    def act(holiday: holidays.NewHoliday) -> Reply:
        holidays.add(tx, holiday)
        return done(url_for(".holiday_list", year=holiday.day.year), _("The holiday is added."))

    intro = _("Deadlines that have already been announced do not move.")
    form, back = Form(holidays.NewHoliday), url_for(".holiday_list")
    return form_page(tx, _("Add a holiday"), form, _("Add"), act, intro=intro, back=back)


@pages.action("/holidays/<date:day>/remove", OFFICE)
def remove_holiday(tx: Transaction, day: date) -> Reply:
    holidays.remove(tx, day)
    return done(url_for(".holiday_list", year=day.year), _("The holiday is removed."))


@pages.page("/office/archive", OFFICE)
def archive(tx: Transaction) -> Reply:
    def page_of(row: records.ArchiveRow) -> str | None:
        subject = row.entry.subject
        return subject if local_url(subject, "") and may_open(tx.actor, subject) else None

    filters = Form(records.ArchiveFilter)
    columns = [
        Column(_("Time"), lambda row: row.entry.at, seconds=True),
        Column(_("Company"), "company"),
        Column(_("By"), lambda row: row.entry.actor_name),
        Column(_("Operation"), lambda row: row.entry.action),
        Column(_("Subject"), lambda row: row.entry.subject, link=page_of),
        Column(
            _("Details"),
            lambda row: (
                Details(json.dumps(row.entry.details, ensure_ascii=False))
                if row.entry.details
                else None
            ),
        ),
    ]
    entries = records.archive_entries(tx, filters.filter())
    table = Table("archive", entries, columns, empty=_("No entry matches."))
    return list_page(tx, _("Archive"), table, filters=filters)


def _held_tables(tx: Transaction) -> list[Table]:
    if not (held := holds.waiting(tx)):
        return []
    columns = [
        Column(_("Auction"), "key", link=lambda job: holds.auction_page(tx, job)),
        Column(_("Was to be cleared"), "due_at"),
        Column(_("Portal down since"), "down_since"),
    ]

    def actions(job: ScheduledJob) -> list[Action]:
        return [Action(_("Release…"), url_for(".release", job_id=job.id), style="primary")]

    return [Table("held", held, columns, _("Auctions held after an outage"), actions=actions)]


@pages.page("/office/scheduler", STAFF)
def scheduler(tx: Transaction) -> Reply:
    titles = records.job_titles(tx)
    jobs = Table(
        "jobs",
        records.scheduled_jobs(tx),
        [
            Column(_("Due"), "due_at"),
            Column(_("Job"), lambda job: titles[job.kind]),
            Column(_("For"), records.subject_of),
            Column(_("Failed attempts"), "attempts"),
            Column(_("Last error"), "last_error"),
        ],
        title=_("Coming jobs"),
        empty=_("Nothing is scheduled."),
        actions=lambda job: (
            [Action(_("Try again now"), url_for(".retry", job_id=job.id), True)]
            if job.attempts
            else []
        ),
    )
    return list_page(tx, _("Scheduler"), *_held_tables(tx), jobs)


@pages.action("/office/scheduler/<int:job_id>/retry", STAFF)
def retry(tx: Transaction, job_id: int) -> Reply:
    records.retry_now(tx, job_id)
    return done(url_for(".scheduler"), _("The job runs again within a minute."))


@pages.form("/office/scheduler/<int:job_id>/release", STAFF)
def release(tx: Transaction, job_id: int) -> Reply:
    job, back = holds.find(tx, job_id), url_for(".scheduler")

    def act(_nothing: Input) -> Reply:
        holds.release(tx, job_id)
        return done(back, _("The auction is cleared within a minute."))

    intro = _(
        "The auction will be cleared with the bids that it has, and its result published. "
        "To let others bid first, give it new times on its own page instead."
    )
    facts = [(_("Portal down since"), job.down_since), (_("Was to be cleared"), job.due_at)]
    title = _("Release auction %(auction)s", auction=job.key)
    return form_page(tx, title, Form(Input), _("Release"), act, intro=intro, facts=facts, back=back)

from datetime import date
from decimal import Decimal
from typing import Any

from app.office import announcements, holds, records, setting_changes
from app.runtime import holidays, settings, work
from app.runtime.access import ANYONE, OFFICE, PARTICIPANT, SIGNED_IN, STAFF
from app.runtime.inputs import YearFilter, parse
from app.runtime.listing import Paging
from app.runtime.previews import Previewed
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.previewing import EffectsOut

api = Api("office")


class TaskOut(Output):
    title: str
    link: str
    due_at: Time | None
    rule: str | None
    step: work.Step | None


class ContactsOut(Output):
    address: str | None
    email: str | None
    telephone: str | None
    people: str | None


class SettingVersionOut(Output):
    valid_from: date
    values: dict[str, Any]
    entered_at: Time
    entered_by: str


class SettingOut(Output):
    key: str
    title: str
    in_force: dict[str, Any]
    versions: list[SettingVersionOut]


class SettingChange(Previewed, settings.Change):
    pass


class HolidayOut(Output):
    day: date
    name: str


class ArchiveQuery(Paging, records.ArchiveFilter):
    pass


class ArchiveEntryOut(Output):
    id: int
    at: Time
    company: str | None
    actor_name: str
    action: str
    subject: str
    details: dict[str, Any]


class JobOut(Output):
    id: int
    kind: str
    key: str
    due_at: Time
    attempts: int
    last_error: str | None
    held: bool
    down_since: Time | None


class FigureOut(Output):
    key: str
    label: str
    value: Decimal
    unit: str
    link: str
    alarming: bool


class FailedMailOut(Output):
    queued_at: Time
    recipient: str
    attempts: int
    last_error: str | None


@api.on("GET", "/work-list", SIGNED_IN)
def work_list(tx: Transaction) -> Items[TaskOut]:
    """What the caller's roles must do next, and by when."""
    return Items(items=[TaskOut.of(task) for task in work.work_list(tx)])


@api.on("GET", "/figures", PARTICIPANT)
def figures(tx: Transaction) -> Items[FigureOut]:
    """The home page's figures: money due, capacity held, the free limit and net positions."""
    groups = work.figures(tx).values()
    return Items(items=[FigureOut.of(figure) for group in groups for figure in group])


@api.on("GET", "/contacts", ANYONE)
def contacts(tx: Transaction) -> ContactsOut:
    """The auction office's contacts."""
    return ContactsOut.of(announcements.CONTACTS.in_force(tx))


@api.on("POST", "/notices", OFFICE)
def announce(tx: Transaction, body: announcements.Announcement) -> None:
    """Publish a notice and mail it to all participants."""
    announcements.announce(tx, body)


@api.on("GET", "/settings", STAFF)
def setting_list(tx: Transaction) -> Items[SettingOut]:
    """The settings that the caller may change, with their history."""
    return Items(
        items=[
            SettingOut.of(
                s, in_force=s.in_force(tx).model_dump(mode="json"), versions=s.versions(tx)
            )
            for s in settings.editable(tx)
        ]
    )


def _completed(
    tx: Transaction, setting: settings.Setting[Any], body: settings.Change
) -> settings.Change:
    standing = setting.in_force(tx, body.valid_from).model_dump(mode="json")
    values = standing | body.values if isinstance(body.values, dict) else body.values
    return parse(setting.change_model, {"valid_from": body.valid_from, "values": values}, new=True)


@api.on("POST", "/settings/<setting_key>/preview", STAFF)
def preview_setting(tx: Transaction, setting_key: str, body: settings.Change) -> EffectsOut:
    """What a change that is dated back would do, such as repricing energy. Nothing is stored."""
    setting = settings.find(tx, setting_key)
    change = _completed(tx, setting, body)
    return EffectsOut.telling(setting.preview(tx, change.valid_from, change.values))


@api.on("POST", "/settings/<setting_key>", STAFF)
def change_setting(tx: Transaction, setting_key: str, body: SettingChange) -> None:
    """Change a setting from a date. Values left out stay as they would be on that date."""
    setting = settings.find(tx, setting_key)
    setting_changes.enter(tx, setting, _completed(tx, setting, body), body.preview)


@api.on("GET", "/holidays", ANYONE)
def holiday_list(tx: Transaction, query: YearFilter) -> Items[HolidayOut]:
    """A year's public holidays; by default this year's."""
    found = holidays.of_year(tx, query.year or tx.today.year)
    return Items(items=[HolidayOut.of(holiday) for holiday in found])


@api.on("POST", "/holidays", OFFICE)
def add_holiday(tx: Transaction, body: holidays.NewHoliday) -> None:
    """Add a holiday."""
    holidays.add(tx, body)


@api.on("DELETE", "/holidays/<date:day>", OFFICE)
def remove_holiday(tx: Transaction, day: date) -> None:
    """Remove a holiday."""
    holidays.remove(tx, day)


@api.on("GET", "/archive", OFFICE)
def archive(tx: Transaction, query: ArchiveQuery) -> Items[ArchiveEntryOut]:
    """Operations and messages, newest first."""
    entries = records.archive_entries(tx, query)
    return paged(tx, entries, query, lambda row: ArchiveEntryOut.of(row.entry, company=row.company))


@api.on("GET", "/jobs", STAFF)
def jobs(tx: Transaction, query: Paging) -> Items[JobOut]:
    """Scheduled jobs, by due time."""
    return paged(tx, records.scheduled_jobs(tx), query, JobOut.of)


@api.on("POST", "/jobs/<int:job_id>/retry", STAFF)
def retry(tx: Transaction, job_id: int) -> None:
    """Have a failed job tried again in the scheduler's next round."""
    records.retry_now(tx, job_id)


@api.on("POST", "/jobs/<int:job_id>/release", STAFF)
def release(tx: Transaction, job_id: int) -> None:
    """Let an auction that is held after an outage be cleared with the bids that it has."""
    holds.release(tx, job_id)


@api.on("GET", "/failed-mail", OFFICE)
def failed_mail(tx: Transaction, query: Paging) -> Items[FailedMailOut]:
    """Mail that could not be sent yet."""
    return paged(tx, records.failed_mail(tx), query, FailedMailOut.of)

from app.core.i18n import N_
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource
from app.takeover import api, importing, pages, tasks

PARTS = (
    pages.pages,
    api.api,
    importing.APPROVE,
    TaskSource(importing.HAND_IN, tasks.for_staff),
    MenuItem(Section.OFFICE, N_("Take over a market"), "takeover.overview"),
)

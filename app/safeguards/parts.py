from app.core.i18n import N_
from app.runtime.web.navigation import MenuItem, Section
from app.safeguards import api, pages

PARTS = (
    pages.pages,
    api.api,
    MenuItem(Section.COMPANY, N_("Hard limits"), "hard_limit_pages.overview"),
)

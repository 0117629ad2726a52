from app.core.i18n import N_
from app.proofs import api, pages
from app.runtime.web.navigation import MenuItem, Section

PARTS = (
    pages.pages,
    api.api,
    MenuItem(Section.HELP, N_("Verify a proof"), "proofs.verify"),
)

from app.core.i18n import N_
from app.participants.models import Notice
from app.proofs import api, pages
from app.proofs.seals import routes as seals
from app.proofs.seals import sealing
from app.proofs.seals.rows import Sealed
from app.runtime.models import ArchiveEntry, SettingVersion
from app.runtime.scheduler import Chore
from app.runtime.web.models import RefusedSubmission
from app.runtime.web.navigation import MenuItem, Section

PARTS = (
    pages.pages,
    api.api,
    seals.pages,
    seals.api,
    seals.CHECK_ALL,
    Sealed(ArchiveEntry),
    Sealed(Notice),
    Sealed(RefusedSubmission),
    Sealed(SettingVersion),
    Chore(sealing.keep_up),
    MenuItem(Section.OFFICE, N_("Seals"), "seals.seal_list"),
    MenuItem(Section.HELP, N_("Verify a proof"), "proofs.verify"),
)

"""The invented companies and people. Any likeness to real ones is by chance."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import count

from stdnum.eu import eic

from app.core.i18n import _
from app.core.refusal import Conflict
from app.participants import bodies
from app.participants.accounts import people, sessions
from app.participants.models import Company
from app.runtime.access import Organisation, Role
from app.runtime.files import Upload
from app.runtime.transaction import Transaction


def invented_eic(name: str, kind: str = "X") -> str:
    """A valid code under the issuing office 99, which does not exist. A unit's kind is W."""
    stem = f"99{kind}{re.sub('[^A-Z0-9]', '', name.upper()):-<11.11}"
    codes = (f"{stem}{n}{eic.calc_check_digit(f'{stem}{n}')}" for n in count())
    return next(code for code in codes if not code.endswith("-"))


@dataclass(frozen=True)
class Firm:
    slug: str
    name: str
    country: str
    city: str
    manager: str

    @property
    def email(self) -> str:
        return f"desk@{self.slug}.example"

    @property
    def eic(self) -> str:
        return invented_eic(self.slug)


OWN = Firm("pelister", "Pelister Energy Trading", "MK", "Bitola", "Ana Petrovska")
RIVALS = (
    Firm("galichica", "Галичица Струја ДООЕЛ", "MK", "Охрид", "Марко Илиевски"),
    Firm("kozuf", "Kozhuf Power", "MK", "Gevgelija", "Elena Stojanova"),
    Firm("morava", "Morava Volt", "RS", "Niš", "Jelena Marković"),
    Firm("tara", "Tara Commodities", "RS", "Beograd", "Nikola Đorđević"),
    Firm("rodopi", "Rodopi Watt", "BG", "Plovdiv", "Ivan Dimov"),
    Firm("firn", "Firnlicht Energie", "CH", "Zug", "Lea Amrein"),
)
TRADERS = (OWN, *RIVALS)
APPLICANT = Firm("osogovo", "Osogovo Solar", "MK", "Kriva Palanka", "Stefan Nikolov")

OFFICE_EMAIL = "office@mepso.example"


def listed(number: int) -> Firm:
    """A participant of `demo.json`. Nobody invented acts for it."""
    return Firm(f"api-{number:04}", f"API Participant {number}", "MK", "Skopje", f"Robot {number}")


def found(tx: Transaction, firm: Firm) -> Company:
    company = tx.add(Company(kind=Organisation.PARTICIPANT, name=firm.name, created_at=tx.now))
    people.add(tx, company, firm.manager, firm.email, [Role.ADMIN, Role.BIDDING, Role.FINANCE])
    return company


def hire(tx: Transaction, body: Organisation, name: str, email: str, *roles: Role) -> None:
    people.add(tx, bodies.company_of(tx, body), name, email, roles)


class Removed(Conflict, LookupError):
    """Somebody has removed the invented person whose part this is."""


@contextmanager
def playing(tx: Transaction, email: str) -> Iterator[None]:
    """Act as an invented person."""
    person = people.with_email(tx, email)
    if person is None:
        raise Removed(_("The invented clerk who does this was removed. Ask the market's staff."))
    with tx.acting_as(sessions.actor_of(person, tx.get(Company, person.company_id))):
        yield


@cache
def _picture_of(title: str) -> bytes:
    from PIL import Image, ImageDraw

    page = Image.new("L", (600, 200), "white")
    text = f"{title}\n\nThis document is invented. It stands in for a scan."
    ImageDraw.Draw(page).text((30, 40), text, font_size=18)
    page.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def scan(title: str) -> Upload:
    """An invented document. It is a picture, since printing a PDF would slow the demo's start."""
    return Upload(name=f"{title}.png", content=_picture_of(title))

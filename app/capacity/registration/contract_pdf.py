"""The yearly contract for the Bulgarian border, filled in and ready to sign (BG 9).

The wording here and in `contract.mk.txt` is MEPSO's, from Annex 5 of its rules for that border,
with its spelling. Article 9 of the contract has it written in Macedonian, so it is not translated.
"""

from importlib.resources import files

from app.capacity.registration.bulgarian import particulars
from app.core.countries import country_names
from app.core.i18n import MACEDONIAN
from app.core.market_time import at
from app.formats.pdf import Pdf
from app.participants.applications.models import Application
from app.participants.applications.procedure import company_facts
from app.runtime.files import Download
from app.runtime.transaction import Transaction

SOURCE = (
    "Извор: АД МЕПСО, Правила за месечно и неделно доделување на расположливите преносни "
    "капацитети на интерконективната врска со Р. Бугарија, Прилог %(annex)s."
)

_TITLE = (
    "Договор за право на користење на прекугранични преносни капацитети на интерконективните "
    "врски на електроенергетскиот систем на Република Македонија"
)
_USER = ("Претпријатие", "Седиште", "Матичен број", "Даночен број", "EIC код", "Застапувано од")
_SIGNATURE = "Име и презиме: %(name)s\n\nПозиција: %(position)s\n\nПотпис и печат:\n\n\n\n\n "


def _articles(pdf: Pdf) -> None:
    text = (files(__package__) / "contract.mk.txt").read_text(encoding="utf-8")
    for line in text.splitlines():
        if line.startswith("# "):
            pdf.heading(line.removeprefix("# "))
        else:
            pdf.paragraph(line)


def _contract(tx: Transaction, reference: str, year: str, user: list[str], signer: str) -> Download:
    pdf = Pdf(_TITLE, reference, at(tx.today))
    pdf.paragraph("- во понатамошниот текст „Договор“ -")
    pdf.paragraph("потпишан помеѓу корисникот")
    pdf.facts(zip(_USER, [*user, signer], strict=True))
    pdf.paragraph("- во понатамошниот текст „Корисник“ -")
    pdf.paragraph("и")
    pdf.paragraph("АД МЕПСО – Скопје\nМаксим Горки бр.4 1000 Скопје,\nРепублика Македонија")
    pdf.paragraph("- во понатамошниот текст „МЕПСО“ - како отстапувач на правото на користење")
    pdf.facts([("Датум", ""), ("За година", year)])
    _articles(pdf)
    signatures = [
        _SIGNATURE % {"name": signer, "position": ""},
        _SIGNATURE % {"name": "", "position": "Генерален Директор"},
    ]
    pdf.table(["Корисник", "АД МЕПСО"], [signatures])
    pdf.paragraph(SOURCE % {"annex": 5})
    return Download(pdf.to_bytes(), f"{reference}.pdf", "application/pdf")


def model(tx: Transaction) -> Download:
    """The contract with nothing filled in."""
    return _contract(tx, "contract-bg", "", [""] * (len(_USER) - 1), "")


def filled_in(tx: Transaction, application: Application) -> Download:
    """From a confirmed application, with any change of director since."""
    firm, year = company_facts(application), application.year
    seat = f"{firm.address}\n{country_names(MACEDONIAN).get(firm.country, firm.country)}"
    user = [firm.name, seat, firm.register_number, firm.vat_number or "", firm.eic]
    director = particulars(application).director
    return _contract(tx, f"contract-bg-{year}-{firm.eic}", str(year), user, director)

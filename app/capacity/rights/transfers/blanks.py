"""The written request for a transfer, for both parties to fill in and sign (RS 10.3, BG 15).

Each form is Annex 4 of its rulebook, in that rulebook's language and wording.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import Field

from app.capacity.models import Rulebook
from app.capacity.registration.contract_pdf import SOURCE
from app.core.i18n import N_
from app.core.market_time import at
from app.formats.pdf import Pdf
from app.participants.publications.publishing import BlankForm
from app.runtime.files import Download
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction

PATH = "/capacity/transfers/request.pdf"

_ROWS_A_DIRECTION = 3
_ROOM_TO_SIGN = "\n\n\n\n "


class WhichForm(Input):
    rulebook: Rulebook = Field(default=Rulebook.RS, description="Whose form it is.")


@dataclass(frozen=True)
class _Wording:
    title: str
    date: str
    request: str
    columns: Sequence[str]
    directions: Sequence[str]
    acknowledgement: str
    parties: Sequence[str]
    details: Sequence[str]  # of each party: the signature comes last
    confirmation: str
    confirmed: Sequence[str]  # here too
    source: str


_FORMS = {
    Rulebook.RS: _Wording(
        "Request for Capacity Transfer in case of Backup procedure",
        "Date of submitting request",
        "Binding request for capacity transfer by both Registered Participants",
        (
            "Border/Direction",
            "Auction ID",
            "Period of usage of capacity rights\ndd.mm.yyyy. – dd.mm.yyyy.",
            "Allocated Capacity\nMW",
        ),
        ("North Macedonia – Serbia", "Serbia – North Macedonia"),
        "Acknowledgement for capacity transfer",
        ("Transferor", "Transferee"),
        (
            *("Company name", "EIC code", "Name of the authorized person"),
            *("Phone no.", "Fax no.", "E-mail", "Signature and seal"),
        ),
        "Confirmation of MEPSO as Auction Office",
        ("Authorized person", "Confirmation Date", "COMMENTS", "Signature and seal"),
        "Source: MEPSO and EMS, Yearly and Monthly Auction Rules for the Serbian border, Annex 4.",
    ),
    Rulebook.BG: _Wording(
        "БАРАЊЕ ЗА ТРАНСФЕР НА КАПАЦИТЕТ",
        "Датум на поднесување на Барање за трансфер на капацитет",
        "1. Барање од страна на двајцата учесници во трансферот на капацитет",
        (
            "Граница/Правец",
            "CAI",
            "Период на користење на правото на трансфериран капацитет\n"
            "месец, (дд.мм.гггг) – (дд.мм.гггг)",
            "Трансфериран капацитет (MW)",
        ),
        ("Бугарија-Македонија", "Македонија-Бугарија"),
        "2. Потврда за трансфер на капацитетот",
        (
            "Учесник кој сака да го пренесе правото на користење на капацитет",
            "Учесник на кој се пренесува правото на користење на капацитет",
        ),
        (
            *("Претпријатие", "EIC код", "Овластено лице", "Телефон на овластено лице"),
            *("Факс на овластено лице", "E-mail на овластено лице"),
            "Потпис на овластено лице и печат на Претпријатието",
        ),
        "3. Согласност на АД МЕПСО за трансфер на капацитетот",
        ("Одговорно лице", "Датум на издавање на согласност", "НАПОМЕНА", "Потпис"),
        SOURCE % {"annex": 4},
    ),
}


BLANK_FORMS = (
    BlankForm(N_("Transfer request, Serbian border"), f"{PATH}?rulebook={Rulebook.RS.value}"),
    BlankForm(N_("Transfer request, Bulgarian border"), f"{PATH}?rulebook={Rulebook.BG.value}"),
)


def request_form(tx: Transaction, rulebook: Rulebook) -> Download:
    """The form is blank, since either party may be the one who prints it."""
    form, name = _FORMS[rulebook], f"transfer-request-{rulebook.value}"
    pdf = Pdf(form.title, name, at(tx.today))
    pdf.facts([(form.date, "")])
    pdf.heading(form.request)
    rows = ([each, "", "", ""] for each in form.directions for _n in range(_ROWS_A_DIRECTION))
    pdf.table(form.columns, rows, widths=(3, 3, 4, 2))
    pdf.heading(form.acknowledgement)
    *details, signature = form.details
    lines = [*([label, "", ""] for label in details), [signature, _ROOM_TO_SIGN, _ROOM_TO_SIGN]]
    pdf.table(["", *form.parties], lines)
    pdf.heading(form.confirmation)
    *details, signature = form.confirmed
    pdf.facts([*((label, "") for label in details), (signature, _ROOM_TO_SIGN)])
    pdf.paragraph(form.source)
    return Download(pdf.to_bytes(), f"{name}.pdf", "application/pdf")

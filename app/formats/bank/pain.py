"""ISO 20022 pain.001: an order to the bank for credit transfers from one account."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from app.core import practice
from app.core.exact import from_cents
from app.core.i18n import Labelled

_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{1,30}")
_BIC = re.compile(r"[A-Z]{6}[A-Z2-9][A-NP-Z0-9]([A-Z0-9]{3})?")


class Version(Labelled):
    V03 = "pain.001.001.03"
    V09 = "pain.001.001.09"


@dataclass(frozen=True, slots=True)
class Address:
    """Swift and SEPA take no address of free lines alone: town and country must stand apart."""

    street: str
    number: str | None
    postcode: str | None
    town: str
    country: str  # ISO 3166-1 alpha-2


@dataclass(frozen=True, slots=True)
class Holder:
    name: str
    account: str  # an IBAN, or a domestic number
    bic: str | None = None
    address: Address | None = None


@dataclass(frozen=True, slots=True)
class CreditTransfer:
    reference: str
    cents: int
    creditor: Holder
    text: str


@dataclass(frozen=True, slots=True)
class Order:
    reference: str  # by which the bank knows a file that it has had before
    created_at: datetime
    execute_on: date
    currency: str
    debtor: Holder
    transfers: Sequence[CreditTransfer]


def is_bic(text: str) -> bool:
    return bool(_BIC.fullmatch(text))


def _put(parent: Element, path: str, text: object = None) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    if text is not None:
        parent.text = "".join(filter(str.isprintable, str(text)))[:140]
    return parent


def _party(parent: Element, tag: str, holder: Holder) -> None:
    party = _put(parent, tag)
    _put(party, "Nm", holder.name)
    if address := holder.address:
        postal = _put(party, "PstlAdr")
        for part, text in (
            ("StrtNm", address.street),
            ("BldgNb", address.number),
            ("PstCd", address.postcode),
            ("TwnNm", address.town),
            ("Ctry", address.country),
        ):
            if text:
                _put(postal, part, text)


def _account(parent: Element, tag: str, holder: Holder) -> None:
    number = re.sub(r"[\W_]", "", holder.account.upper())
    if practice.is_marking():  # a member may have entered its real account
        number = practice.WORD
    _put(parent, f"{tag}/Id/{'IBAN' if _IBAN.fullmatch(number) else 'Othr/Id'}", number[:34])


def _agent(parent: Element, tag: str, holder: Holder, version: Version) -> None:
    bank = _put(parent, f"{tag}/FinInstnId")
    if is_bic(bic := (holder.bic or "").replace(" ", "").upper()):
        _put(bank, "BIC" if version is Version.V03 else "BICFI", bic)
    else:
        _put(bank, "Othr/Id", "NOTPROVIDED")


def _sums(parent: Element, order: Order) -> None:
    _put(parent, "NbOfTxs", len(order.transfers))
    _put(parent, "CtrlSum", from_cents(sum(each.cents for each in order.transfers)))


def write(order: Order, version: Version) -> bytes:
    document = Element("Document", xmlns=f"urn:iso:std:iso:20022:tech:xsd:{version.value}")
    if practice.is_marking():  # no bank knows this namespace
        document.set("xmlns", f"urn:vardar:practice:{version.value}")
        document.append(Comment(f" {practice.MARK} "))
    message = _put(document, "CstmrCdtTrfInitn")
    header = _put(message, "GrpHdr")
    _put(header, "MsgId", order.reference)
    _put(header, "CreDtTm", order.created_at.isoformat(timespec="seconds"))
    _sums(header, order)
    _put(header, "InitgPty/Nm", order.debtor.name)
    payment = _put(message, "PmtInf")
    _put(payment, "PmtInfId", order.reference)
    _put(payment, "PmtMtd", "TRF")
    _put(payment, "BtchBookg", "false")  # each transfer is then a line of the statement
    _sums(payment, order)
    _put(payment, "ReqdExctnDt" if version is Version.V03 else "ReqdExctnDt/Dt", order.execute_on)
    _party(payment, "Dbtr", order.debtor)
    _account(payment, "DbtrAcct", order.debtor)
    _agent(payment, "DbtrAgt", order.debtor, version)
    _put(payment, "ChrgBr", "CRED")  # bank charges fall on the member (MKT 39)
    for each in order.transfers:
        transfer = _put(payment, "CdtTrfTxInf")
        _put(transfer, "PmtId/EndToEndId", each.reference)
        _put(transfer, "Amt/InstdAmt", from_cents(each.cents)).set("Ccy", order.currency)
        if each.creditor.bic:
            _agent(transfer, "CdtrAgt", each.creditor, version)
        _party(transfer, "Cdtr", each.creditor)
        _account(transfer, "CdtrAcct", each.creditor)
        _put(transfer, "RmtInf/Ustrd", each.text)
    indent(document)
    content: bytes = tostring(document, "UTF-8", xml_declaration=True)
    return content

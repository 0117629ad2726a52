"""Lists of companies that others publish and the office keeps, to check applicants against."""

from dataclasses import dataclass

from pydantic import Field
from sqlmodel import col, delete, select

from app.core.eic import parse_eic
from app.core.i18n import N_, _
from app.core.refusal import NotFound, refuse_any
from app.formats.table_reader import Column, read_table
from app.participants.models import ListedParty
from app.runtime import archive
from app.runtime.access import Permission
from app.runtime.files import Upload
from app.runtime.inputs import Eic, Input, Line
from app.runtime.listing import Listing
from app.runtime.signals import Signal
from app.runtime.transaction import Transaction

COLUMNS = (
    Column("eic", ("EicCode", "code")),
    Column("name", ("EicLongName", "company"), required=False, prose=True),
    Column("in_debt", ("debt", "owes"), required=False),
)
YES_OR_NO = dict.fromkeys(("yes", "true", "1", "да"), True) | dict.fromkeys(
    ("no", "false", "0", "не"), False
)

# Sent with the transaction, the list's `key`, and the EICs just `listed` on it and `dropped`.
changed = Signal()


class Party(Input):
    eic: Eic = Field(title=N_("EIC"))
    name: Line = Field(title=N_("Name"))
    in_debt: bool = Field(default=False, title=N_("Owes money for capacity"))


@dataclass(frozen=True)
class PartyList:
    key: str
    title: str
    permission: Permission

    def entry(self, tx: Transaction, eic: str) -> ListedParty | None:
        return tx.session.get(ListedParty, (self.key, eic))

    def is_loaded(self, tx: Transaction) -> bool:
        return tx.first(select(ListedParty).filter_by(list_key=self.key)) is not None

    def entries(self) -> Listing[ListedParty]:
        searched = [col(ListedParty.eic), col(ListedParty.name)]
        query = select(ListedParty).filter_by(list_key=self.key)
        return Listing(query, [col(ListedParty.eic)], searched=searched)

    def put(self, tx: Transaction, party: Party) -> None:
        self._record(tx, "party-list.entered", **party.model_dump())
        tx.session.merge(ListedParty(list_key=self.key, **party.model_dump()))
        changed.send(tx, key=self.key, listed={party.eic}, dropped=())

    def remove(self, tx: Transaction, eic: str) -> None:
        self._record(tx, "party-list.removed", eic=eic)
        tx.session.delete(tx.get(ListedParty, (self.key, eic)))
        changed.send(tx, key=self.key, listed=(), dropped={eic})

    def load(self, tx: Transaction, upload: Upload) -> int:
        """Replace the whole list by the file's rows."""
        table = read_table(upload.read(tx), upload.name, COLUMNS)
        table.require_rows()
        eics = table.values("eic", parse_eic)
        first = {eic: index for index, eic in reversed(list(enumerate(eics)))}
        refuse_any(
            table.problem(index, "eic", _("This EIC is in the file twice."))
            for index, eic in enumerate(eics)
            if first[eic] != index
        )
        debts = table.choices("in_debt", YES_OR_NO, blank="no")
        rows = [
            {"list_key": self.key, "eic": eic, "name": name, "in_debt": in_debt}
            for eic, name, in_debt in zip(eics, table.texts("name", blank=""), debts, strict=True)
        ]
        self._record(tx, "party-list.loaded", file=upload.name, rows=len(rows))
        before = set(tx.all(select(ListedParty.eic).filter_by(list_key=self.key)))
        tx.session.exec(delete(ListedParty).filter_by(list_key=self.key))
        tx.insert(ListedParty, rows)
        changed.send(tx, key=self.key, listed=set(eics), dropped=before - set(eics))
        return len(rows)

    def _record(self, tx: Transaction, action: str, **details: object) -> None:
        tx.actor.require(self.permission)
        archive.record(tx, tx.actor.organisation, action, self.key, None, **details)


def editable(tx: Transaction) -> list[PartyList]:
    return [kept for kept in tx.runtime.parts(PartyList) if tx.actor.may(kept.permission)]


def find(tx: Transaction, key: str) -> PartyList:
    for kept in editable(tx):
        if kept.key == key:
            return kept
    raise NotFound

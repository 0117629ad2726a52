"""An administrator says which portfolios a person or credential reads and trades.

No administrator is restricted, since one could lift it, invite a second self or make a credential.
"""

from uuid import UUID

from pydantic import Field
from sqlmodel import select

from app.core.i18n import N_, Labelled, _
from app.core.refusal import Conflict, NotFound, Refusal
from app.exchange import notifying
from app.exchange.membership import members, portfolios
from app.exchange.membership.models import TradingProgram
from app.exchange.permissions import MANAGE
from app.participants.accounts import credentials, people
from app.participants.models import ApiCredential, Person
from app.runtime.access import Reach, Role
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction

Holder = Person | ApiCredential


class Extent(Labelled):
    ALL = "all", N_("Reads and trades all portfolios")
    READ_ALL = "read-all", N_("Reads all, and trades those chosen")
    CHOSEN = "chosen", N_("Reads and trades only those chosen")


class Grant(Input):
    extent: Extent = Field(
        title=N_("Access"), description=N_("“All” includes portfolios that are opened later.")
    )
    trade: list[UUID] = Field(
        default_factory=list,
        max_length=1000,
        title=N_("May trade"),
        description=N_("Trading also needs the bidding role and a certificate."),
    )
    read: list[UUID] = Field(default_factory=list, max_length=1000, title=N_("May only read"))

    @property
    def reach(self) -> Reach:
        if self.extent is Extent.ALL:
            return Reach()
        read = frozenset([*self.read, *self.trade]) if self.extent is Extent.CHOSEN else None
        return Reach(read, frozenset(self.trade))


def grant_of(holder: Holder) -> Grant:
    reach = Reach.of(holder.portfolios)
    if reach.trade is None:
        return Grant(extent=Extent.ALL)
    extent = Extent.READ_ALL if reach.reads_all else Extent.CHOSEN
    read = (reach.read or frozenset()) - reach.trade
    return Grant(extent=extent, trade=sorted(reach.trade), read=sorted(read))


def holders(tx: Transaction) -> list[Holder]:
    tx.actor.require(MANAGE)
    return [*people.of_company(tx, tx.actor.company), *credentials.of_own_company(tx)]


def find(tx: Transaction, holder_id: UUID) -> Holder:
    for holder in holders(tx):
        if holder.id == holder_id:
            return holder
    raise NotFound


def programs_of(tx: Transaction, person_id: UUID) -> list[ApiCredential]:
    """The credentials that trade in this person's name, revoked ones included."""
    query = select(ApiCredential).join(TradingProgram).where(TradingProgram.person_id == person_id)
    return list(tx.all(query))


def _store(tx: Transaction, holder: Holder, reach: Reach) -> None:
    if reach == Reach.of(holder.portfolios):
        return
    if reach != Reach() and Role.ADMIN in holder.roles:
        message = _(
            "%(name)s has the administrator's role, which reaches every portfolio. "
            "Take that role away, or revoke the credential, first.",
            name=holder.name,
        )
        raise Conflict(message)
    holder.portfolios = reach.stored
    details = {"id": holder.id, "name": holder.name, "portfolios": holder.portfolios}
    notifying.record(tx, holder.company_id, "portfolio.access-changed", **details)


def keep_within(tx: Transaction, credential: ApiCredential, person: Person) -> None:
    """Take from a credential what this person may not read or trade."""
    _store(tx, credential, Reach.of(credential.portfolios).within(Reach.of(person.portfolios)))


def _check_choice(tx: Transaction, wanted: Grant) -> None:
    own = {portfolio.id for portfolio in portfolios.of_member(tx, tx.actor.company)}
    for field, chosen in ("trade", wanted.trade), ("read", wanted.read):
        if not own.issuperset(chosen):
            raise Refusal(_("The member has no such portfolio."), field=field)
    if wanted.extent is Extent.ALL and (wanted.trade or wanted.read):
        message = _("With access to all portfolios, choose none. To restrict, choose less access.")
        raise Refusal(message, field="extent")


def _require_within_trader(tx: Transaction, credential: ApiCredential, reach: Reach) -> None:
    if program := tx.session.get(TradingProgram, credential.id):
        trader = tx.get(Person, program.person_id)
        if reach.within(Reach.of(trader.portfolios)) != reach:
            message = _(
                "The program trades in the name of %(name)s, so it gets no more access than they "
                "have.",
                name=trader.name,
            )
            raise Conflict(message)


def change(tx: Transaction, holder_id: UUID, wanted: Grant) -> Holder:
    """Set the access. A person's limits pass to the credentials that they made or trade through."""
    members.for_change(tx, MANAGE)
    holder = find(tx, holder_id)
    _check_choice(tx, wanted)
    if isinstance(holder, ApiCredential):
        _require_within_trader(tx, holder, wanted.reach)
    _store(tx, holder, wanted.reach)
    if isinstance(holder, Person):
        deputies = {each.id for each in programs_of(tx, holder.id)}
        for credential in credentials.of_own_company(tx):
            if credential.person_id == holder.id or credential.id in deputies:
                keep_within(tx, credential, holder)
    return holder

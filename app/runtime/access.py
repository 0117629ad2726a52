"""Who acts, and what they may do. People and programs hold roles; a permission lists roles."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self
from uuid import UUID

from app.core.i18n import N_, Labelled, _
from app.core.refusal import Forbidden, NotSignedIn


class Organisation(Labelled):
    """What kind of body a company is. There are many participants, and one of each other kind."""

    PARTICIPANT = "participant", N_("Participant")
    MEPSO = "mepso", N_("MEPSO")
    MEMO = "memo", N_("MEMO")
    SURVEILLANCE = "surveillance", N_("Market surveillance")
    REGULATOR = "regulator", N_("Regulator")


class Role(Labelled):
    ADMIN = "admin", N_("Administrator")
    BIDDING = "bidding", N_("Bidding")
    FINANCE = "finance", N_("Finance")
    READ_ONLY = "read-only", N_("Read only")

    STAFF_ADMIN = "staff-admin", N_("Staff administrator")
    AUCTION_OFFICE = "auction-office", N_("Auction office")
    EXCHANGE_OPERATOR = "exchange-operator", N_("Exchange operator")
    OFFICE_FINANCE = "office-finance", N_("Office finance")
    GRID_ENGINEER = "grid-engineer", N_("Grid engineer")
    BALANCING_OFFICE = "balancing-office", N_("Balancing office")
    DISPATCHER = "dispatcher", N_("Dispatcher")
    DIRECTOR = "director", N_("General director")
    CLEARING_DESK = "clearing-desk", N_("Clearing desk")
    ANALYST = "analyst", N_("Surveillance analyst")
    SANCTIONS = "sanctions", N_("Sanctions")
    MARKET_MONITOR = "market-monitor", N_("Market monitor")
    REGULATOR = "regulator", N_("Regulator")


ROLES: dict[Organisation, tuple[Role, ...]] = {
    Organisation.PARTICIPANT: (Role.ADMIN, Role.BIDDING, Role.FINANCE, Role.READ_ONLY),
    Organisation.MEPSO: (
        Role.STAFF_ADMIN,
        Role.AUCTION_OFFICE,
        Role.OFFICE_FINANCE,
        Role.GRID_ENGINEER,
        Role.BALANCING_OFFICE,
        Role.DISPATCHER,
        Role.DIRECTOR,
        Role.MARKET_MONITOR,
    ),
    Organisation.MEMO: (
        Role.STAFF_ADMIN,
        Role.EXCHANGE_OPERATOR,
        Role.CLEARING_DESK,
        Role.SANCTIONS,
    ),
    Organisation.SURVEILLANCE: (Role.STAFF_ADMIN, Role.ANALYST),
    Organisation.REGULATOR: (Role.STAFF_ADMIN, Role.REGULATOR),
}
# Whoever judges conduct in a market works at none of its desks (MKT 8/independent).
KEPT_APART = frozenset({Role.SANCTIONS, Role.MARKET_MONITOR})


@dataclass(frozen=True, slots=True)
class Reach:
    """The portfolios that a person or credential reads and trades. None is all, future ones too."""

    read: frozenset[UUID] | None = None  # includes those that are traded
    trade: frozenset[UUID] | None = None

    @classmethod
    def of(cls, stored: Mapping[str, Any] | None) -> Self:
        kept = (stored or {}).items()
        return cls(**{right: frozenset(map(UUID, ids)) for right, ids in kept})

    @property
    def stored(self) -> dict[str, list[str]] | None:
        rights = {"read": self.read, "trade": self.trade}.items()
        return {right: sorted(map(str, ids)) for right, ids in rights if ids is not None} or None

    @property
    def reads_all(self) -> bool:
        return self.read is None

    @property
    def trades_all(self) -> bool:
        return self.trade is None

    def reads(self, portfolio_id: UUID | None) -> bool:
        """Whether it reads this portfolio or, for None, the company as a whole."""
        return self.read is None or portfolio_id in self.read

    def trades(self, portfolio_id: UUID | None) -> bool:
        """Whether it trades this portfolio or, for None, acts for the company as a whole."""
        return self.trade is None or portfolio_id in self.trade

    def within(self, other: "Reach") -> "Reach":
        """What both reach."""

        def common(a: frozenset[UUID] | None, b: frozenset[UUID] | None) -> frozenset[UUID] | None:
            return b if a is None else a if b is None else a & b

        return Reach(common(self.read, other.read), common(self.trade, other.trade))


@dataclass(frozen=True, slots=True)
class Actor:
    name: str
    roles: frozenset[Role] = frozenset()
    id: UUID | None = None  # of the person, or of the API credential
    company_id: UUID | None = None
    company_name: str = ""
    organisation: Organisation | None = None
    is_person: bool = False
    language: str = "en"
    reach: Reach = Reach()

    @property
    def is_participant(self) -> bool:
        return self.organisation is Organisation.PARTICIPANT

    @property
    def company_label(self) -> str:
        """The company's name for showing. An operator or authority has one in each language."""
        body = self.organisation
        return self.company_name if body is None or self.is_participant else body.label

    @property
    def company(self) -> UUID:
        """The actor's company, for code that a permission has closed to everyone without one."""
        if self.company_id is None:
            raise NotSignedIn(_("Sign in first."))
        return self.company_id

    def may(self, permission: "Permission") -> bool:
        counting = self.roles if self.reach.reads_all else self.roles - permission.whole_company
        return permission.public or not permission.roles.isdisjoint(counting)

    def require(self, permission: "Permission") -> None:
        if self.may(permission):
            return
        if not self.roles:
            raise NotSignedIn(_("Sign in first."))
        if not permission.roles.isdisjoint(self.roles):
            raise Forbidden(
                _("This covers the whole company, and you may read only some portfolios.")
            )
        roles = ", ".join(sorted(role.label for role in permission.roles))
        raise Forbidden(_("This needs one of these roles: %(roles)s.", roles=roles))


@dataclass(frozen=True, slots=True)
class Permission:
    roles: frozenset[Role]
    public: bool = False
    anonymous: bool = False  # the caller is a visitor even if signed in, and no log says who
    whole_company: frozenset[Role] = frozenset()  # these count only for a reader of all portfolios

    @classmethod
    def of(cls, *roles: Role) -> Self:
        return cls(frozenset(roles))

    def __or__(self, other: "Permission") -> "Permission":
        roles = self.roles | other.roles
        free = (self.roles - self.whole_company) | (other.roles - other.whole_company)
        return Permission(roles, self.public or other.public, whole_company=roles - free)

    def for_whole_company(self) -> Self:
        """The same permission for totals over all portfolios, which would give each one away."""
        return replace(self, whole_company=self.roles)


def roles_of(stored: Iterable[str]) -> frozenset[Role]:
    return frozenset(map(Role, stored))


VISITOR = Actor("Visitor")
SYSTEM = Actor("Vardar", frozenset(Role))  # the scheduler and the command line

ANYONE = Permission(frozenset(), public=True)
ANONYMOUS = Permission(frozenset(), public=True, anonymous=True)
SIGNED_IN = Permission.of(*Role)
PARTICIPANT = Permission.of(*ROLES[Organisation.PARTICIPANT])
WHOLE_COMPANY = PARTICIPANT.for_whole_company()
STAFF = Permission(SIGNED_IN.roles - PARTICIPANT.roles)
AUCTION_OFFICE = Permission.of(Role.AUCTION_OFFICE)
EXCHANGE_OPERATOR = Permission.of(Role.EXCHANGE_OPERATOR)
# Whoever runs a market.
OFFICE = Permission.of(Role.AUCTION_OFFICE, Role.BALANCING_OFFICE, Role.EXCHANGE_OPERATOR)

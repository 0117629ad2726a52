"""From signing up to trading in one step.

The company's administrator does the applicant's part, by asking for it. Invented staff do MEMO's
at once. What real staff have decided, such as a suspension or a refused certificate, stands.
"""

from sqlmodel import select

from app.demo import applications, clearing_bank
from app.demo import members as invented
from app.demo.cast import Firm, playing
from app.demo.practice import bank
from app.exchange.market.models import Segment
from app.exchange.membership import members, seats, standing, traders
from app.exchange.membership.models import SeatStatus, Trader
from app.exchange.membership.procedure import PROCEDURE
from app.exchange.permissions import MANAGE
from app.participants.accounts import credentials, people
from app.participants.applications import applying, deciding, dossiers
from app.participants.applications.models import UNDECIDED, Application
from app.participants.models import ApiCredential, Company
from app.runtime.access import Role
from app.runtime.inputs import parse
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


def _apply(tx: Transaction, company: Company) -> None:
    """Apply with invented facts, so that nobody can take a real company's EIC."""
    for begun in tx.all(
        select(Application).filter_by(company_id=company.id, procedure=PROCEDURE.key)
    ):
        if begun.status in UNDECIDED:
            applying.withdraw(tx, begun.id)
    colleagues = people.of_company(tx, company.id)
    person = next(each for each in colleagues if Role.ADMIN in each.roles)
    firm = Firm(f"P{company.id.hex}", company.name, "MK", "Skopje", person.name)
    on_record = company.model_dump(exclude_none=True)  # from an application that staff confirmed
    facts = {
        name: on_record.get(name, value) for name, value in applications.company_facts(firm).items()
    }
    invented.list_as_eligible(tx, facts["eic"], company.name)
    answers = invented.whole_form(facts, person.name, person.email)
    application_id = applications.send(tx, PROCEDURE, answers)
    with playing(tx, invented.OPERATOR_EMAIL):
        applications.take_papers(tx, application_id)
        deciding.confirm(tx, application_id)


def _certify_traders(tx: Transaction) -> None:
    known = set(tx.all(select(Trader.person_id).filter_by(company_id=tx.actor.company)))
    for person_id in traders.candidates(tx).keys() - known:
        certificate = {"person_id": person_id, "issuer": "MEMO", "certificate": "PRACTICE"}
        trader = traders.name(tx, parse(traders.NewTrader, certificate))
        with playing(tx, invented.OPERATOR_EMAIL):
            traders.accept(tx, trader.id)


def _assign(tx: Transaction, credential: ApiCredential) -> None:
    """Let a program trade in the name of whoever created it, or else of any trader."""
    if named := traders.named(tx, tx.actor.company):
        person_id = credential.person_id if credential.person_id in named else next(iter(named))
        traders.assign(tx, credential.id, traders.Assignment(person_id=person_id))


def join(tx: Transaction) -> None:
    """Do whatever the company, its traders and its programs still lack for trading."""
    tx.actor.require(MANAGE)
    company_id = tx.actor.company
    tx.lock(Lock.REGISTER)
    tx.lock(Lock.COMPANY, company_id)
    is_new = members.lookup(tx, company_id) is None
    if not dossiers.registration(tx, company_id, PROCEDURE):
        _apply(tx, tx.get(Company, company_id))
    _certify_traders(tx)
    for credential, person in traders.programs(tx, company_id):
        if person is None:
            _assign(tx, credential)
    statuses = standing.statuses(tx, company_id)[company_id]
    if waiting := [each for each in Segment if statuses.get(each) is SeatStatus.WAITING]:
        with playing(tx, invented.OPERATOR_EMAIL):
            start = seats.Start(segments=waiting, authorised=True, connected=True)
            seats.start_trading(tx, company_id, start)
    if is_new:
        clearing_bank.open_account(tx)
        bank.lodge_collateral(tx)
        bank.keep_standing_order(tx, wanted=True)


def add_program(tx: Transaction, name: str) -> tuple[ApiCredential, str]:
    """A credential that can trade at once, and its secret."""
    members.for_change(tx, MANAGE)
    wanted = credentials.NewCredential(name=name, roles=[Role.BIDDING, Role.FINANCE])
    credential, secret = credentials.create(tx, wanted)
    _assign(tx, credential)
    return credential, secret

"""The demo's own company has a second trader, who is kept to its Solar portfolio."""

from app.core.i18n import N_
from app.demo import cast, members
from app.demo.cast import playing
from app.demo.scenes import Persona, Scene
from app.exchange.membership import granting, portfolios, traders
from app.intraday.orders import ordering
from app.intraday.orders.bodies import NewOrder
from app.intraday.sessions import timetable
from app.intraday.sessions.timetable import Phase
from app.participants.accounts import people
from app.participants.models import Company
from app.runtime.access import Role
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction

SOLAR_EMAIL = f"solar@{cast.OWN.slug}.example"


def _hire(tx: Transaction) -> None:
    tx.commit()  # to take the locks in their order
    with playing(tx, cast.OWN.email):
        company = tx.get(Company, tx.actor.company)
        person = people.add(tx, company, "Luka Trajkov", SOLAR_EMAIL, [Role.BIDDING])
        tx.commit()
        solar = [each.id for each in portfolios.open_of(tx, company.id) if each.name == "Solar"]
        granting.change(tx, person.id, granting.Grant(extent=granting.Extent.CHOSEN, trade=solar))
        certificate = {"person_id": person.id, "issuer": "MEMO", "certificate": "INVENTED-SOLAR"}
        trader = traders.name(tx, parse(traders.NewTrader, certificate))
    with playing(tx, members.OPERATOR_EMAIL):
        traders.accept(tx, trader.id)
    tx.commit()


def _offer(tx: Transaction) -> None:
    """Leave an open sale, which the page that removes this trader offers to cancel."""
    tx.commit()
    open_now = [
        {"day": session.day, "interval": number}
        for session in timetable.current(tx)
        for number in session.in_phase(Phase.CONTINUOUS, tx.now)
    ]
    for soon in open_now[2:3]:
        with playing(tx, SOLAR_EMAIL):
            sale = {"side": "sell", "quantity": "8", "price": "180"}
            ordering.enter(tx, parse(NewOrder, soon | sale))
    tx.commit()


PARTS = (
    Scene(recently=_hire, finish=_offer),
    Persona(N_("Trader of one portfolio"), SOLAR_EMAIL, N_("Sees and trades only Solar")),
)

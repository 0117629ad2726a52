"""A practice market's invented members and clerks. None has a password or a credential."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from app.billing.terms import INTEREST_RATES, ISSUERS, InterestRates, Issuer
from app.core.practice import WORD
from app.core.refusal import TooOften
from app.demo import cast, clearing_bank, dayahead, intraday, members, payments, settlement
from app.demo.cast import playing
from app.demo.scenes import Scene
from app.runtime.access import Organisation, Role
from app.runtime.models import PracticeMark
from app.runtime.scheduler import Chore
from app.runtime.throttle import Throttle
from app.runtime.transaction import Runtime, Transaction

_INTEREST = InterestRates(euribor=Decimal(2), statutory=Decimal(14))
# Counted in the database, so the pace is the same for any number of schedulers. Orders are kept
# for ever, so it is slower than the demo's.
_PACE = Throttle("invented-traders", 1, timedelta(seconds=15))


def _mark(tx: Transaction) -> None:
    tx.add(PracticeMark())


def _begin(tx: Transaction) -> None:
    memo = Organisation.MEMO
    cast.hire(tx, memo, "Invented operator", members.OPERATOR_EMAIL, Role.EXCHANGE_OPERATOR)
    cast.hire(tx, memo, "Invented clearing desk", members.DESK_EMAIL, Role.CLEARING_DESK)
    clearing_bank.hire_clerks(tx)
    for books, setting in ISSUERS.items():
        issuer = Issuer(
            name=f"{books.label} ({WORD})",
            address="1 Invented Street\nSkopje",
            bank="Invented Bank, Skopje",
            vat_number=WORD,
            mkd_account=WORD,
            eur_account=WORD,
            attach_pdf=False,  # printing each would make moving the clock slow
        )
        setting.change(tx, tx.today, issuer)
        INTEREST_RATES[books].change(tx, tx.today, _INTEREST)
    payments.RATES.run(tx, str(tx.today))
    settlement.set_terms(tx)
    for firm in cast.TRADERS:
        members.admit(tx, firm, members.found(tx, firm))
        with playing(tx, firm.email):
            clearing_bank.open_account(tx)
        tx.commit()  # lets go of the locks
    clearing_bank.book(tx, [], clearing_bank.ADVANCE)


def _keep_the_book_alive(runtime: Runtime) -> None:
    with suppress(TooOften), runtime.transaction() as tx:
        _PACE.spend(tx, "all")
        intraday.move(tx)


PARTS = (
    Scene(begin=_mark),  # in a transaction of its own, before anything invented is stored
    Scene(begin=_begin),
    payments.RATES,
    *clearing_bank.PARTS,
    dayahead.BID,
    intraday.FULL_BOOK,
    Chore(_keep_the_book_alive),
)

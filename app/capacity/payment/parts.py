from app.billing.reports import Consequences
from app.capacity import hooks
from app.capacity.payment import (
    annex_arrivals,
    annexes,
    api,
    arrears,
    crediting,
    instalment_notices,
    invoicing,
    office_pages,
    pages,
    promising,
    tasks,
    terms,
)
from app.core.i18n import N_
from app.runtime.access import AUCTION_OFFICE
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    pages.pages,
    office_pages.pages,
    api.api,
    annex_arrivals.ARRIVAL,
    terms.PAYMENT_TERMS,
    promising.PROMISE,
    invoicing.INVOICE,
    arrears.DEADLINE,
    arrears.RESTORE,
    hooks.OfferAdjustment("taken-away", N_("Taken away from winners"), arrears.taken_away_spans),
    hooks.AuctionPanel(pages.auction_panel),
    crediting.REMEDIES,
    Consequences(instalment_notices.consequences),
    TaskSource(terms.MEPSO_STAFF, tasks.for_office),
    TaskSource(AUCTION_OFFICE, tasks.annexes_for_office),
    TaskSource(annexes.SIGNER, tasks.for_signer),
    MenuItem(Section.FINANCE, N_("Promised capacity"), "capacity_payment.promise_list"),
    MenuItem(Section.FINANCE, N_("Contract annexes"), "capacity_payment.annex_list"),
    MenuItem(Section.FINANCE, N_("Arrears"), "capacity_arrears.overview"),
)

from app.balancing import documents, tasks, terms
from app.balancing.auctions import api as auctions_api
from app.balancing.auctions import closing, history, market, office_pages, scheduling
from app.balancing.auctions import pages as auction_pages
from app.balancing.auctions.bids import api as bids_api
from app.balancing.auctions.bids import leftovers, obligations
from app.balancing.auctions.bids import pages as bids
from app.balancing.dispatch import activation_pages, merit_order_pages
from app.balancing.dispatch import api as dispatch_api
from app.balancing.dispatch import pages as dispatch
from app.balancing.models import Activation, BidSet, Clearing, HupxPrice, Outcome, Statement, Step
from app.balancing.payment import api as statements_api
from app.balancing.payment import pages as statements
from app.balancing.payment import settling
from app.balancing.permissions import BID, DECIDE, DISPATCH, RUN
from app.balancing.prices import api as prices_api
from app.balancing.prices import pages as prices
from app.balancing.prices import repricing
from app.balancing.procurement import api as procurements_api
from app.balancing.procurement import contract_pages
from app.balancing.procurement import pages as procurements
from app.balancing.procurement.signing_dates import SIGNING_DAY
from app.balancing.registration import api as units_api
from app.balancing.registration import pages as units
from app.balancing.registration import providers
from app.core.i18n import N_
from app.proofs.seals.rows import Sealed
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.web.refused import Unsealing
from app.runtime.work import GateSource, TaskSource

_MENU = {
    "balancing_dispatch.screen": N_("Dispatch"),
    "balancing.auction_list": N_("Balancing auctions"),
    "balancing_procurements.procurement_list": N_("Procurements"),
    "balancing_merit_order.lists": N_("Merit order lists"),
    "balancing_activations.requests": N_("Activations"),
    "balancing_units.units": N_("Balancing units"),
    "balancing_history.history": N_("Balancing statistics"),
    "balancing_prices.prices": N_("Price limits"),
    "balancing_statements.statement_list": N_("Balancing statements"),
}

PARTS = (
    leftovers.PART,
    *(
        each.pages
        for each in (auction_pages, office_pages, bids, procurements, dispatch, activation_pages)
    ),
    *(each.pages for each in (contract_pages, merit_order_pages, units, prices, statements)),
    *(each.api for each in (auctions_api, bids_api, procurements_api, dispatch_api)),
    *(each.api for each in (units_api, prices_api, statements_api)),
    providers.PROCEDURE,
    documents.READER,
    history.pages,
    history.api,
    scheduling.OPEN,
    obligations.WARN,
    closing.CLEAR,
    closing.LAST_CALL,
    settling.SETTLE,
    *(each for each in terms.SETTINGS if each is not terms.SUPPLIER_PRICE),
    repricing.SUPPLIER_PRICE,
    *market.CAPACITY.parts,
    *market.ENERGY.parts,
    *(Sealed(m) for m in (BidSet, Clearing, Outcome, Step, HupxPrice, Activation, Statement)),
    Unsealing(Organisation.MEPSO, scheduling.is_unsealed),
    GateSource(tasks.next_gate),
    SIGNING_DAY,
    TaskSource(RUN, tasks.for_office),
    TaskSource(DECIDE, tasks.for_director),
    TaskSource(DISPATCH, tasks.for_dispatcher),
    TaskSource(BID, tasks.for_provider),
    HomePanel(RUN | DECIDE | DISPATCH | PARTICIPANT, auction_pages.coming_table),
    *(MenuItem(Section.BALANCING, label, endpoint) for endpoint, label in _MENU.items()),
)

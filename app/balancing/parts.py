from app.balancing import (
    auctions,
    closing,
    documents,
    obligations,
    providers,
    proving,
    settling,
    tasks,
    terms,
)
from app.balancing.api import auctions as auctions_api
from app.balancing.api import bids as bids_api
from app.balancing.api import dispatch as dispatch_api
from app.balancing.api import prices as prices_api
from app.balancing.api import procurements as procurements_api
from app.balancing.api import statements as statements_api
from app.balancing.api import units as units_api
from app.balancing.models import Activation, BidSet, Clearing, HupxPrice, Outcome, Statement, Step
from app.balancing.pages import (
    activations,
    bids,
    contracts,
    dispatch,
    merit_order,
    prices,
    procurements,
    running,
    statements,
    units,
)
from app.balancing.pages import auctions as auction_pages
from app.balancing.permissions import BID, DECIDE, DISPATCH, RUN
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
    "balancing_prices.prices": N_("Price limits"),
    "balancing_statements.statement_list": N_("Balancing statements"),
}

PARTS = (
    *(each.pages for each in (auction_pages, running, bids, procurements, dispatch, activations)),
    *(each.pages for each in (contracts, merit_order, units, prices, statements)),
    *(each.api for each in (auctions_api, bids_api, procurements_api, dispatch_api)),
    *(each.api for each in (units_api, prices_api, statements_api)),
    providers.PROCEDURE,
    documents.READER,
    auctions.OPEN,
    obligations.WARN,
    closing.CLEAR,
    closing.LAST_CALL,
    settling.SETTLE,
    *terms.SETTINGS,
    proving.CAPACITY,
    proving.CAPACITY.setting,
    proving.ENERGY,
    proving.ENERGY.setting,
    *(Sealed(m) for m in (BidSet, Clearing, Outcome, Step, HupxPrice, Activation, Statement)),
    Unsealing(Organisation.MEPSO, auctions.is_unsealed),
    GateSource(tasks.next_gate),
    TaskSource(RUN, tasks.for_office),
    TaskSource(DECIDE, tasks.for_director),
    TaskSource(DISPATCH, tasks.for_dispatcher),
    TaskSource(BID, tasks.for_provider),
    HomePanel(RUN | DECIDE | DISPATCH | PARTICIPANT, auction_pages.coming_table),
    *(MenuItem(Section.BALANCING, label, endpoint) for endpoint, label in _MENU.items()),
)

from app.capacity import borders, rules
from app.capacity.auctions import api, finding, office_pages, pages, tables, tasks
from app.capacity.auctions.bids import leftovers
from app.capacity.auctions.bids import pages as bid_pages
from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.closing import CLEAR
from app.capacity.auctions.hourly import api as standing_api
from app.capacity.auctions.hourly import pages as standing_pages
from app.capacity.auctions.hourly.nightly import NIGHTLY
from app.capacity.auctions.hourly.opening import OPEN
from app.capacity.auctions.regional import api as regional_api
from app.capacity.auctions.regional import pages as regional_pages
from app.capacity.offers import api as offer_api
from app.capacity.offers import pages as offer_pages
from app.capacity.offers.studies import parts as studies
from app.capacity.registration import api as contract_api
from app.capacity.registration import contracts, corrections, serbian
from app.capacity.registration import pages as contract_pages
from app.capacity.registration import tasks as contract_tasks
from app.capacity.registration.bulgarian import BG_PROCEDURE
from app.core.i18n import N_
from app.participants.applications.dossiers import APPLY
from app.participants.publications.publishing import BlankForm
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.web.refused import Unsealing
from app.runtime.work import GateSource, TaskSource

PARTS = (
    pages.pages,
    bid_pages.pages,
    *leftovers.PARTS,
    office_pages.pages,
    offer_pages.pages,
    standing_pages.pages,
    contract_pages.pages,
    regional_pages.pages,
    api.api,
    offer_api.api,
    standing_api.api,
    contract_api.api,
    regional_api.api,
    NIGHTLY,
    OPEN,
    CLEAR,
    borders.BORDERS,
    rules.RS_AUCTIONS,
    rules.RS_REGISTRATION,
    rules.BG_AUCTIONS,
    rules.BG_REGISTRATION,
    rules.HOURLY_TIMES,
    serbian.RS_PROCEDURE,
    BG_PROCEDURE,
    BlankForm(N_("Model contract, Bulgarian border"), f"{contracts.PATH}/model.pdf"),
    corrections.FORM,
    corrections.SCAN,
    corrections.ORIGINALS,
    serbian.MEPSO_LIST,
    serbian.EMS_LIST,
    serbian.EIC_LIST,
    Unsealing(Organisation.MEPSO, finding.is_unsealed),
    GateSource(finding.next_gate),
    TaskSource(AUCTION_OFFICE, tasks.for_office),
    TaskSource(BID, tasks.for_trader),
    TaskSource(APPLY, contract_tasks.for_participant),
    HomePanel(ANYONE, tables.coming_table),
    MenuItem(Section.CAPACITY, N_("Auctions"), "capacity.auction_list"),
    MenuItem(Section.CAPACITY, N_("Standing bids"), "capacity_standing.overview"),
    MenuItem(Section.CAPACITY, N_("Your results"), "capacity.own_results"),
    MenuItem(Section.CAPACITY, N_("Public results"), "capacity.result_list"),
    MenuItem(Section.CAPACITY, N_("Available capacity"), "capacity_offers.available"),
    MenuItem(Section.CAPACITY, N_("Calendar"), "capacity.calendar"),
    MenuItem(Section.CAPACITY, N_("Bulgarian contracts"), "capacity_contracts.overview"),
    *studies.PARTS,
)

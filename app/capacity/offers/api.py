from app.capacity.offers import agreements, enquiry, revising
from app.capacity.offers.outputs import AgreementOut, StretchOut, WorkingsOut
from app.runtime.access import ANYONE, AUCTION_OFFICE, Organisation
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, paged

api = Api("capacity_offers", "/capacity", Organisation.MEPSO)


@api.on("GET", "/available", ANYONE)
def available(tx: Transaction, query: enquiry.Enquiry) -> Items[StretchOut]:
    """What a new auction could offer, and how that adds up.

    Hours in a row with the same figures are one item.
    """
    found = enquiry.answer(tx, query)
    return Items(items=[StretchOut.of(s, workings=WorkingsOut.about(s.workings)) for s in found])


@api.on("GET", "/ntc", ANYONE)
def agreement_list(tx: Transaction, query: Paging) -> Items[AgreementOut]:
    """Agreed NTCs, latest first. A later one replaces an earlier one on its own days."""
    return paged(tx, agreements.history(), query, AgreementOut.of)


@api.on("POST", "/ntc", AUCTION_OFFICE, 201)
def agree(tx: Transaction, body: agreements.NewAgreement) -> AgreementOut:
    """Record both TSOs' NTC. The lower one stands.

    Announced offers that no longer fit are lowered, and bidders are told.
    """
    agreement, _lowered = revising.agree(tx, body)
    return AgreementOut.of(agreement)

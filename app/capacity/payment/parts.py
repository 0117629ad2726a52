from app.capacity import hooks
from app.capacity.payment import arrears, bars, invoicing, promising, terms
from app.core.i18n import N_

PARTS = (
    terms.PAYMENT_TERMS,
    promising.PROMISE,
    invoicing.INVOICE,
    arrears.DEADLINE,
    arrears.RESTORE,
    hooks.Bar(bars.problem),
    hooks.OfferAdjustment("released", N_("Taken away from winners"), arrears.released_spans),
)

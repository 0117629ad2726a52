"""What becomes of a promise whose unpaid invoice the office credits in full."""

from sqlmodel import select

from app.billing.models import Invoice
from app.billing.remedies import Remedies, Remedy
from app.capacity.payment import arrears
from app.capacity.payment.models import IN_ADVANCE, LATE, Instalment, Promise, Stage
from app.core.i18n import _
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


def _offered(tx: Transaction, invoice: Invoice) -> dict[Remedy, str]:
    if not (instalment := tx.first(select(Instalment).filter_by(invoice_id=invoice.id))):
        return {}
    replaced = (
        _("A new invoice takes its place. The late payment and its consequences stand.")
        if instalment.stage in LATE
        else _("A new invoice takes its place, and the deadlines count from that one's due date.")
    )
    if instalment.stage is Stage.DEFAULTED:
        forgiven = _("The debt is forgiven. Capacity that was taken away does not come back.")
        return {Remedy.REPLACE: replaced, Remedy.WAIVE: forgiven}
    if instalment.scheme not in IN_ADVANCE:
        used = _("The company pays nothing for the capacity that it has had.")
        return {Remedy.REPLACE: replaced, Remedy.WAIVE: used}
    billed = select(Promise.cai).filter_by(instalment_id=instalment.id, passed_over=False)
    cais = ", ".join(sorted(set(tx.all(billed))))
    return {
        Remedy.REPLACE: replaced,
        Remedy.WITHDRAW: _(
            "The company loses %(cais)s, which later auctions can offer. No bar follows.", cais=cais
        ),
        Remedy.WAIVE: _("The company gets %(cais)s free of charge.", cais=cais),
    }


def _apply(tx: Transaction, invoice: Invoice, remedy: Remedy, replacement: Invoice | None) -> None:
    (instalment,) = tx.all(select(Instalment).filter_by(invoice_id=invoice.id))
    archive.record(
        tx, Organisation.MEPSO, f"instalment.credited.{remedy}", invoice.path, invoice.company_id
    )
    if replacement:
        instalment.invoice_key, instalment.invoice_id = replacement.key, replacement.id
        if instalment.stage not in LATE:
            arrears.start_the_clock(tx, instalment, replacement)
    elif instalment.stage is not Stage.DEFAULTED:
        instalment.credited_at = tx.now
        instalment.stage = Stage.VOID if remedy is Remedy.WITHDRAW else Stage.PAID


REMEDIES = Remedies(_offered, _apply)

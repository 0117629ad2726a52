"""Orders that a page has shown, on their way to its confirmation.

They travel with the form, signed, so that what is sent is what was shown and no file is read twice.
"""

from collections.abc import Mapping, Sequence
from uuid import UUID

from itsdangerous import BadData, URLSafeSerializer

from app.core.i18n import _
from app.core.refusal import Conflict
from app.dayahead.engine.block_orders import blocks_in, curves_in
from app.dayahead.models import Auction
from app.dayahead.orders import order_texts
from app.dayahead.orders.together.sending import Effect, Entry, Wanted
from app.runtime import secrecy
from app.runtime.transaction import Transaction


def _signer(tx: Transaction, auction: Auction) -> URLSafeSerializer:
    """A draft holds for one round, and only while its intervals keep their length."""
    return secrecy.signer(tx.config, f"day-ahead draft {auction.id} {auction.terms.minutes}")


def pack(tx: Transaction, auction: Auction, entries: Sequence[Entry]) -> str:
    named = {
        str(each.portfolio.id): (
            each.version,
            order_texts.whole_set(order_texts.written(each.orders), each.blocks),
        )
        for each in entries
        if each.effect is not Effect.LEFT
    }
    return _signer(tx, auction).dumps(named)


def unpack(tx: Transaction, auction: Auction, draft: str) -> Mapping[UUID, Wanted]:
    try:
        named = _signer(tx, auction).loads(draft)
    except BadData:
        raise Conflict(_("Nothing was sent: the auction has changed. Upload again.")) from None
    return {
        UUID(key): Wanted(order_texts.read(curves_in(whole)), blocks_in(whole), version)
        for key, (version, whole) in named.items()
    }

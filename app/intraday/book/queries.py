"""The statements by which a stored book reads its orders. Each is built once."""

from sqlalchemy import ColumnElement, bindparam, func, or_, select, true, tuple_

from app.intraday.models import IN_BOOK, WAITING, Order

ORDERS = Order.metadata.tables["intraday_order"]

_c = ORDERS.c
_OF_DAY = _c.day == bindparam("day")
_COVERS = _c.interval <= bindparam("interval"), _c.interval + _c.length > bindparam("interval")
_ON_SIDE = (
    *(_OF_DAY, IN_BOOK, _c.buys == bindparam("buys")),
    *(_c.interval == bindparam("interval"), _c.length == bindparam("length")),
)

OF_DAY = select(ORDERS).where(_OF_DAY)
NAMED = OF_DAY.where(_c.id.in_(bindparam("ids", expanding=True)))
REFERENCED = OF_DAY.where(
    _c.company_id == bindparam("member"), _c.reference.in_(bindparam("names", expanding=True))
)


def _best_waiting(*, buys: bool) -> ColumnElement[int]:
    best = select(_c.rank).where(_OF_DAY, WAITING, _c.buys == buys, *_COVERS)
    return best.order_by(_c.rank).limit(1).scalar_subquery()


# The best rank among an interval's waiting sales, and among its waiting purchases.
BEST_WAITING = select(
    _best_waiting(buys=False).label("waiting_sale"),
    _best_waiting(buys=True).label("waiting_purchase"),
)

_best = BEST_WAITING.subquery()
_page = (
    select(ORDERS)
    .where(*_ON_SIDE, tuple_(_c.rank, _c.entry) > tuple_(bindparam("rank"), bindparam("entry")))
    .order_by(_c.rank, _c.entry)
    .limit(bindparam("size"))
    .subquery()
)
# A side's next orders, each with `BEST_WAITING`. Without any, there is one row whose `id` is null.
PAGE = (
    select(_page, _best)
    .select_from(_best.outerjoin(_page, true()))
    .order_by(_page.c.rank, _page.c.entry)
)

_alike = _c.company_id, _c.price_cents, _c.tenths, _c.type, _c.balancing
VOLUME = select(*_alike, func.count().label("orders")).where(*_ON_SIDE).group_by(*_alike)

WAITING_IN = OF_DAY.where(WAITING, _c.buys == bindparam("buys"), *_COVERS)
# Those that the other side is large enough for, or in which they may meet their member's own.
WAITING_WITH_A_CHANCE = WAITING_IN.where(
    _c.rank <= bindparam("rank"),
    or_(
        _c.tenths <= bindparam("tenths"),
        _c.company_id.in_(bindparam("members", expanding=True)),
    ),
)

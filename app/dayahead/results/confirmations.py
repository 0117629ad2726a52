"""Each member with orders is told the prices, the volumes and its own trades (OPS 7)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sqlmodel import col, select

from app.core.exact import from_units
from app.core.i18n import Text, localised, per_reader
from app.dayahead.models import Auction, IntervalResult
from app.dayahead.orders.order_sets import Executed
from app.exchange import notifying
from app.exchange.membership.models import Portfolio
from app.participants.event_kinds import EventKind
from app.participants.models import Topic
from app.runtime.transaction import Transaction

Positions = Mapping[str, Mapping[int, int]]  # tenths, by a portfolio's name and by interval


@per_reader
def _table(public: Sequence[tuple[str, IntervalResult]], own: Positions) -> str:
    lines = {
        row.number: f"{label}: {'–' if row.price is None else localised(row.price)} EUR/MWh, "
        f"{localised(row.volume)} MW"
        for label, row in public
    }
    for name, positions in own.items():
        for number in filter(positions.get, positions):
            sign, mw = "+" if positions[number] > 0 else "", from_units(positions[number], 1)
            lines[number] += f"; {name} {sign}{localised(mw)} MW"
    return "\n".join(lines.values())


def send(
    tx: Transaction, auction: Auction, executed: Sequence[Executed], rows: Sequence[IntervalResult]
) -> None:
    ids = [each.order_set.portfolio_id for each in executed]
    names = dict(tx.rows(select(Portfolio.id, Portfolio.name).where(col(Portfolio.id).in_(ids))))
    apart = notifying.addressing(tx, {each.order_set.company_id for each in executed})
    members: dict[notifying.Addressee, dict[str, Mapping[int, int]]] = defaultdict(dict)
    blocks = defaultdict[notifying.Addressee, list[Text]](list)
    for each in executed:
        portfolio_id = each.order_set.portfolio_id
        to, name = apart(each.order_set.company_id, portfolio_id), names[portfolio_id]
        if each.order_set.order_count:
            members[to][name] = each.net
        if sent := each.order_set.blocks:
            line = Text(
                "Portfolio %(name)s has %(count)s of its %(sent)s blocks accepted, which the "
                "figures include: %(blocks)s",
                name=name,
                count=len(each.blocks),
                sent=len(sent),
                blocks=", ".join(block.name for block in each.blocks) or "–",
            )
            blocks[to].append(line)
    public = [(each.label, row) for each, row in zip(auction.intervals, rows, strict=True)]
    subject = Text("Your day-ahead result for %(day)s", day=auction.day)
    key = Text(
        "Each interval's price and volume, and your trades by portfolio. A sale is negative. "
        "The trades are binding."
    )
    for to, own in members.items():
        lines: list[Text | str] = [key, _table(public, own), *blocks[to]]
        notifying.tell(
            tx,
            to.company_id,
            auction.path,
            EventKind.DAY_AHEAD_RESULT.of(auction.day),
            subject,
            *lines,
            topic=Topic.RESULTS,
            portfolio_id=to.portfolio_id,
        )

"""`vardar clear day-ahead` on a day with zones or blocks."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import Any

from app.core.exact import from_units
from app.dayahead.engine.coupled.blocks import Link, Node
from app.dayahead.engine.coupled.clearing import CoupledClearing, clear
from app.dayahead.engine.curves import Limits
from app.dayahead.orders.book_files import FiledBook
from app.dayahead.orders.coupling_files import FiledBlocks, read_blocks, read_links
from app.formats.table import Table
from app.formats.table_writer import write_text


def _positions(
    result: CoupledClearing, filed: FiledBook, blocks: FiledBlocks
) -> dict[Node, Counter[str]]:
    positions = defaultdict[Node, Counter[str]](Counter)
    for node, zone in result.zones.items():
        for order, units in zone.positions.items():
            positions[node][filed.participants[order]] += units
    for block, owner, outcome in zip(
        blocks.blocks, blocks.participants, result.blocks, strict=True
    ):
        for interval, units in block.quantities.items():
            positions[Node(interval, block.zone)][owner] += units if outcome.accepted else 0
    return positions


def _answer(
    result: CoupledClearing, filed: FiledBook, blocks: FiledBlocks, links: Sequence[Link]
) -> dict[str, Any]:
    """Money is price times MW, summed over the periods: EUR if they are hours."""
    positions, cents, tenths = _positions(result, filed, blocks), *filed.decimals

    def exact(units: int | None, decimals: int) -> object:
        return None if units is None else from_units(units, decimals)

    return {
        "periods": [
            {
                "period": node.interval,
                **({"zone": node.zone} if node.zone else {}),
                "price": exact(zone.price, cents),
                "volume": exact(max(zone.bought, zone.sold), tenths),
                "bought": exact(zone.bought, tenths),
                "sold": exact(zone.sold, tenths),
                "curtailed": zone.curtailed,
                "positions": {name: exact(n, tenths) for name, n in positions[node].items()},
            }
            for node, zone in result.zones.items()
        ],
        "flows": [
            {
                "from": link.source,
                "to": link.target,
                "period": link.interval,
                "mw": exact(flow, tenths),
            }
            for link, flow in zip(links, result.flows, strict=True)
        ],
        "blocks": [
            {
                "block": name,
                "accepted": outcome.accepted,
                "paradoxically_rejected": outcome.paradoxical,
                "gain": exact(outcome.gain, cents + tenths),
            }
            for name, outcome in zip(blocks.names, result.blocks, strict=True)
        ],
        "welfare": exact(result.welfare, cents + tenths),
        "optimal": result.optimal,
        "gap": exact(result.gap or 0, cents + tenths),
    }


def clear_coupled(
    filed: FiledBook,
    block_table: Table | None,
    link_table: Table | None,
    limits: Limits | None,
    price_limits: tuple[int | None, int | None],
) -> dict[str, Any]:
    known, decimals = filed.known, filed.decimals
    blocks = read_blocks(block_table, known, decimals, limits) if block_table else FiledBlocks()
    links = read_links(link_table, known, decimals) if link_table else []
    started = perf_counter()
    result = clear(filed.book, blocks.blocks, links, filed.zones, *price_limits)
    seconds = perf_counter() - started
    return _answer(result, filed, blocks, links) | {"engine_seconds": seconds}


def _verdict(block: dict[str, Any]) -> str:
    if block["accepted"]:
        return "accepted"
    return "rejected, although it would gain" if block["paradoxically_rejected"] else "rejected"


def closing_texts(answer: dict[str, Any]) -> Iterator[str]:
    """What follows the periods."""
    if flows := [list(flow.values()) for flow in answer["flows"] if flow["mw"]]:
        yield write_text(["From", "To", "Period", "MW"], flows)
    if blocks := [[each["block"], _verdict(each), each["gain"]] for each in answer["blocks"]]:
        yield write_text(["Block", "Result", "Gain at these prices"], blocks)
        yield (
            f"Welfare {answer['welfare']:f}: no valid choice of blocks gives more."
            if answer["optimal"]
            else f"Welfare {answer['welfare']:f}. The search reached its limit: another choice of "
            f"blocks could give up to {answer['gap']:f} more."
        )

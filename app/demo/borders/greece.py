"""The Greek border: each month the office imports an invented regional office's result."""

import random
from datetime import date, time
from decimal import Decimal

from app.capacity.auctions.regional import importing
from app.capacity.models import Horizon
from app.core.market_time import at, month_end, month_start
from app.demo import cast
from app.demo.borders.auctions import agree
from app.formats.table_writer import Cell, write_csv
from app.runtime.files import Upload
from app.runtime.transaction import Transaction

BID_DAY = 14
OFFERED_MW = 120
ABROAD = cast.Firm("olympos", "Olympos Trading", "GR", "Thessaloniki", "")  # has no account


def import_result(tx: Transaction, today: date, direction: str) -> None:
    first = month_start(today, 1)
    last, bid_day = month_end(first), today.replace(day=BID_DAY)
    dice = random.Random(f"{direction} {first}")
    won = {firm.eic: dice.randrange(10, 41, 5) for firm in (cast.OWN, cast.RIVALS[-1])}
    won[ABROAD.eic] = OFFERED_MW - sum(won.values())
    figures = OFFERED_MW, dice.randrange(200, 400, 5), Decimal(dice.randint(60, 420)) / 100
    rows: list[list[Cell]] = [[first, last, *figures, eic, mw] for eic, mw in won.items()]
    header = ["start", "end", "offered_mw", "requested_mw", "price", "eic", "mw"]
    agree(tx, direction, first, last, OFFERED_MW + 80)
    result = importing.RegionalResult(
        direction=direction,
        horizon=Horizon.MONTHLY,
        reference=f"INVENTED-{direction}-{first:%Y%m}",
        opens_at=at(bid_day, time(9)),
        closes_at=at(bid_day, time(13)),
        file=Upload(name="result.csv", content=write_csv(header, rows)),
    )
    importing.import_result(tx, result)

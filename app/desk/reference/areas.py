"""The parts of the participants' reference, in the order in which a trader meets them."""

from typing import NamedTuple

from app.core.i18n import N_


class Area(NamedTuple):
    key: str
    title: str
    paths: tuple[str, ...]  # how its routes begin, below the API's prefix
    outline: str


AREAS = (
    Area(
        "desk",
        N_("Events, position and month end"),
        ("/events", "/notices", "/position", "/month-end", "/work-list", "/figures", "/clock"),
        "Poll `/events` to learn what has happened in any market, and fetch its subject.",
    ),
    Area(
        "capacity",
        N_("Cross-border capacity"),
        ("/capacity",),
        "Find an open auction, put your bids, and read the result. Won capacity appears among "
        "your rights once it is allocated, and is lost unless you nominate it.",
    ),
    Area(
        "day-ahead",
        N_("Day-ahead auctions"),
        ("/day-ahead",),
        "Put each portfolio's curves and blocks before the gate closes, and read the result. "
        "Every change is a new version with a receipt.",
    ),
    Area(
        "intraday",
        N_("Intraday trading"),
        ("/intraday",),
        "Read the book once, then follow the day's events. An order is matched as it is entered.",
    ),
    Area(
        "balancing",
        N_("Balancing"),
        ("/balancing",),
        "Bid mFRR capacity for a month and energy for a day, and acknowledge MEPSO's requests.",
    ),
    Area(
        "exchange",
        N_("Power exchange"),
        ("/exchange",),
        "Membership, portfolios, collateral and trades, for day-ahead and intraday alike.",
    ),
    Area(
        "finance",
        N_("Finance"),
        ("/clearing", "/invoices", "/middle-rates"),
        "The exchange nets each settlement into one payment. Invoices of both operators are here.",
    ),
    Area(
        "evidence",
        N_("Proofs and complaints"),
        ("/proofs", "/auctions", "/refused-submissions", "/complaints", "/surveillance"),
        "Check a result against its signed proof, see what was refused, and contest it.",
    ),
    Area(
        "company",
        N_("Company"),
        ("",),
        "People, credentials, applications, uploads, and documents in ENTSO-E's formats.",
    ),
)


def of(path: str) -> Area:
    return next(area for area in AREAS if path.startswith(area.paths))

"""The words of the API, each explained once for every field and parameter of that name.

A key is a name, a name within one package (`balancing.price`), or an ending (`*_mkd`). A field's
own description and examples come first.
"""

from typing import NamedTuple


class Term(NamedTuple):
    meaning: str
    examples: tuple[object, ...]  # a field takes the first that is of its type


def _term(meaning: str, *examples: object) -> Term:
    return Term(meaning, examples)


DAY, INSTANT = "2027-03-01", "2027-03-01T13:00:00+01:00"
CAI = "MKBG-F-20270301-1"
_UUID = "6f1c2b9e-8d4a-4c57-9a33-0e5b7d21c8f4"
_CAPACITY_AUCTION, _RESERVE_AUCTION = "MKRS-M-202703-1", "MFRR-C-2027-03"
_PRICE = _term("EUR/MWh.", "77.90")
_LAST_PRICE = _term("The latest trade's price, in EUR/MWh.", "77.90")
_INTERVAL = _term("The interval's number in its delivery day, from 1.", 15)
_FIRST = _term("The first day, inclusive.", DAY)
_LAST = _term("The last day, inclusive.", "2027-03-31")

BY_FORMAT = {"date": DAY, "date-time": INSTANT, "time": "13:00:00+01:00", "uuid": _UUID}

TERMS = {
    # Lists and versions
    "cursor": _term("The `next_cursor` of the page before."),
    "next_cursor": _term("Send it as `cursor` for the next page. Null on the last page."),
    "search": _term("Keeps the rows that hold this text in a name, number or note, in any case."),
    "based_on": _term("The version to replace, 0 for none. 409 if another stands.", 0),
    "version": _term("Counted from 1.", 1),
    "receipt": _term("A signed statement of what arrived and when. Keep it."),
    "received_at": _term("When it arrived."),
    "entered_by": _term("The person or program that sent it."),
    "rule": _term("The rule that applies. `GET /rules` has its text.", "RS 4.2/remainder"),
    "reason": _term("Why, in words that people will read.", "The unit has tripped."),
    "explanation": _term("Why it came out so, in words. Do not parse it."),
    # Time
    "day": _term("A calendar day in Skopje."),
    "delivery_day": _term("The day of delivery, in Skopje's time."),
    "first": _FIRST,
    "last": _LAST,
    "first_day": _FIRST,
    "last_day": _LAST,
    "month": _term("A month, given by its first day."),
    "year": _term("A calendar year.", 2027),
    "starts_at": _term("When it starts."),
    "ends_at": _term("When it ends.", "2027-03-01T17:00:00+01:00"),
    "opens_at": _term("When the gate opens."),
    "closes_at": _term("When the gate closes. What arrives later is refused."),
    "minutes": _term("The length of an interval.", 60),
    "interval": _INTERVAL,
    # Parties and files
    "company_id": _term("The company's `id`."),
    "portfolio_id": _term("A portfolio's `id`, from `GET /exchange/membership`."),
    "person_id": _term("A person's `id`, from `GET /company/people`."),
    "eic": _term("An Energy Identification Code, of 16 characters.", "10XMK-MEPSO----M"),
    "email": _term("An e-mail address.", "ana@example.com"),
    "country": _term("A country's two-letter code.", "MK"),
    "iban": _term("The account's IBAN.", "MK07250120000058984"),
    "roles": _term("What the person or program may do.", ["bidding"]),
    "ticket": _term("From `POST /uploads`."),
    "format": _term("The kind of file."),
    # Units
    "mw": _term("MW.", 10, "1.5"),
    "*_mw": _term("MW.", 10, "1.5"),
    "mwh": _term("MWh.", 24, "12.5"),
    "*_mwh": _term("MWh.", 24, "12.5"),
    "*_mkd": _term("Denars.", "61695.00"),
    "*_eur": _term("Euros.", "1000.00"),
    "*_percent": _term("Per cent.", "2.5"),
    # Cross-border capacity
    "capacity.auction_id": _term("The auction's `id`.", _CAPACITY_AUCTION),
    "capacity.direction": _term("From one country to another.", "MK-RS"),
    "capacity.border": _term("The neighbour's country code.", "RS"),
    "capacity.horizon": _term("How long the auction's product is."),
    "capacity.period": _term("The period's number in its auction, from 1.", 1),
    "capacity.price": _term("EUR for each MW and hour.", "2.5"),
    "capacity.cai": _term("The capacity agreement identification, from `/capacity/rights`.", CAI),
    "capacity.transferee": _term("The EIC of who takes the capacity.", "10XMK-MEPSO----M"),
    "capacity.topic": _term("Which publication.", "result"),
    # Balancing
    "balancing.auction_id": _term("The auction's `id`.", _RESERVE_AUCTION),
    "balancing.direction": _term("Up or down.", "up"),
    "balancing.period": _term("The hour's number in its auction, from 1.", 1),
    "balancing.price": _term("EUR/MW for an hour of capacity, and EUR/MWh for energy.", "12.50"),
    "balancing.provider_id": _term("The provider's company `id`."),
    # The exchange
    "dayahead.period": _INTERVAL,
    "dayahead.price": _PRICE,
    "dayahead.quantity": _term("MW. A sale is negative.", "1.5"),
    "intraday.price": _PRICE,
    "intraday.quantity": _term("MW.", "1.5"),
    "intraday.seconds": _term("A time in seconds.", 30),
    "intraday.peak": _term("The MW that an iceberg shows.", "1.0"),
    "intraday.step": _term("EUR/MWh by which each next peak moves away from the market.", "0.10"),
    "intraday.side": _term("Whether it buys or sells."),
    "intraday.order_id": _term("The order's `id`."),
    "intraday.QuoteOut.last": _LAST_PRICE,
    "intraday.IntervalFiguresOut.last": _LAST_PRICE,
    "intraday.sequence": _term("The event's number in its delivery day, without gaps.", 42),
    "exchange.price": _PRICE,
    "weighted_price": _term("EUR/MWh, weighted by volume. Null without a trade.", "77.90"),
    "day_ahead_price": _PRICE,
    "market": _term("The market, as proofs name it.", "capacity"),
    "auction": _term("The auction's `id`.", _CAPACITY_AUCTION),
}


def find(name: str, owner: str) -> Term | None:
    """`owner` is the schema's name or, for a parameter, the first word of its route."""
    package = owner.partition(".")[0]
    keys = f"{owner}.{name}", f"{package}.{name}", name, f"*_{name.rpartition('_')[2]}"
    return next((TERMS[key] for key in keys if key in TERMS), None)

"""The empty form that a participant fills in, signs and e-mails."""

from app.capacity.auctions import finding
from app.capacity.auctions.fallback.models import Switch
from app.capacity.auctions.fallback.transcribing import (
    BULGARIAN_HEADINGS,
    BULGARIAN_TITLES,
    identifier,
)
from app.capacity.borders import show_direction
from app.capacity.models import Auction, Rulebook
from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import NotFound
from app.formats.pdf import Pdf
from app.formats.table_writer import Cell, write_csv
from app.participants.models import Company
from app.runtime.files import Download
from app.runtime.transaction import Transaction


def _request(tx: Transaction, auction: Auction, name: str, eic: str) -> Download:
    kind, count = auction.horizon[0].upper(), finding.rules_of(auction).max_bids
    periods = [period for period in finding.periods_of(tx, auction) for _n in range(count)]
    rows: list[list[Cell]] = [
        [kind, name, eic, number, None, None, period.first_day, period.last_day]
        for number, period in enumerate(periods, 1)
    ]
    title, *above = ([text] for text in BULGARIAN_TITLES)
    content = write_csv(title, [*above, BULGARIAN_HEADINGS, *rows])
    return Download(content, f"{auction.id}-request.csv", "text/csv")


def _sheet(tx: Transaction, auction: Auction, name: str, eic: str) -> Download:
    pdf = Pdf(_("Bid sheet for auction %(auction)s", auction=auction.id), auction.id, tx.now)
    switch = tx.session.get(Switch, auction.id)
    pdf.facts(
        [
            (_("Registered participant"), name),
            (_("EIC"), eic),
            (_("Person authorised to bid"), ""),
            (_("Direction"), show_direction(auction.direction)),
            (_("Send it to"), switch.address if switch else ""),
            (_("It must arrive before"), show_time(auction.closes_at)),
        ]
    )
    count, mark = finding.rules_of(auction).max_bids, identifier(auction.direction)
    for period in finding.periods_of(tx, auction):
        pdf.heading(_("Reservation period %(period)s", period=period.label))
        lines = ([str(number), mark, "", ""] for number in range(1, count + 1))
        pdf.table([_("Bid No."), _("Identifier"), "MW", "EUR/MWh"], lines)
    pdf.signatures(_("Date"), _("Signature and seal"))
    return Download(pdf.to_bytes(), f"{auction.id}-bid-sheet.pdf", "application/pdf")


def blank(tx: Transaction, auction_id: str) -> Download:
    """With the company's name and EIC, if a participant asks."""
    auction = tx.get(Auction, auction_id)
    if auction.horizon.is_hourly:
        raise NotFound(_("Daily and intraday auctions have no procedure by e-mail."))
    company = tx.get(Company, tx.actor.company) if tx.actor.is_participant else None
    name, eic = (company.name, company.eic or "") if company else ("", "")
    return (_request if auction.rulebook is Rulebook.BG else _sheet)(tx, auction, name, eic)

"""Every standing set is judged again at the gate, since its owner may no longer qualify.

One that fails is left out or cut. The proof names the rule, and only the owner learns the reason.
"""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, Generic, NamedTuple
from uuid import UUID

from sqlmodel import col, func, select

from app.auctions import sets
from app.auctions.gate import Stage, stage_of
from app.auctions.market import A, AuctionMarket, B, S, Verdict
from app.auctions.models import Ruling
from app.core.i18n import N_, Text
from app.core.market_time import show_time
from app.core.refusal import NotFound
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.proofs import markets, publishing
from app.proofs.statements import Closure
from app.runtime.access import OFFICE, PARTICIPANT
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

WARNING = timedelta(hours=1)  # before the gate, or half-way through a shorter time for bids


class Finding(NamedTuple, Generic[S]):
    """What became of one of the actor's sets at the gate or, unless `is_final`, what would."""

    signed: S
    verdict: Verdict
    is_final: bool


def find_market(tx: Transaction, name: str) -> AuctionMarket[Any, Any, Any]:
    if isinstance(market := markets.find(tx, name), AuctionMarket):
        return market
    raise NotFound


def _judged(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, standing: Sequence[S]
) -> list[tuple[S, Verdict]]:
    with_bids = [each for each in standing if not each.is_empty]
    verdicts = market.judge(tx, auction, with_bids) if with_bids else {}
    return [(each, verdicts[each.id]) for each in with_bids if each.id in verdicts]


def _link(market: AuctionMarket[A, S, B], auction: A) -> str:
    return f"/auctions/{market.name}/{auction.id}/admission"


def _tell(tx: Transaction, market: AuctionMarket[A, S, B], auction: A, finding: Finding[S]) -> None:
    signed, verdict, name = finding.signed, finding.verdict, auction.id
    is_cut = verdict.kept is not None
    if not finding.is_final:
        event = EventKind.AUCTION_BIDS_AT_RISK
        subject = Text("Your bids in %(auction)s would not count in full", auction=name)
        follows = Text(
            "They are judged again when the gate closes on %(time)s. Remove the cause or change "
            "your bids by then, or they are left out or cut.",
            time=show_time(auction.closes_at),
        )
    elif is_cut:
        event = EventKind.AUCTION_BIDS_CUT
        subject = Text("Your bids in %(auction)s are cut", auction=name)
        follows = Text("The rest takes part, with its time stamp. The proof names the rule.")
    else:
        event = EventKind.AUCTION_BIDS_LEFT_OUT
        subject = Text("Your bids in %(auction)s are left out", auction=name)
        follows = Text("They win nothing and set no price. The proof names the rule.")
    why = Text(
        "Version %(version)s: %(reason)s (%(rule)s)",
        version=market.version_name(tx, signed),
        reason=verdict.reason,
        rule=verdict.rule,
    )
    # Even a reason tells something of the bids, so the archive gets it only with the result.
    news = notices.Message(
        market.keeper,
        event.of(auction.id),
        subject,
        [why, follows],
        _link(market, auction),
        sealed=True,
        portfolio_id=signed.part,
    )
    notices.send(tx, signed.company_id, news, mail_to=market.bidder)


def rule(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, signed: S, verdict: Verdict
) -> None:
    """Leave out or cut a set whose gate has closed, and tell its owner."""
    tx.add(Ruling(market=market.name, auction=auction.id, set_id=signed.id, **verdict._asdict()))
    if verdict.kept is None:
        market.leave_out(tx, auction, signed, verdict.rule)
    _tell(tx, market, auction, Finding(signed, verdict, is_final=True))


def decide(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, standing: Sequence[S]
) -> None:
    ruled = sets.rulings(tx, market.name, auction.id)
    unruled = [each for each in standing if each.id not in ruled]
    for signed, verdict in _judged(tx, market, auction, unruled):
        rule(tx, market, auction, signed, verdict)


def archive_notices(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> None:
    """Put the sealed warnings and rulings in the archive, once the result is out."""
    table = market.sets
    first_sets = select(table.company_id, func.min(table.received_at))
    first_sets = first_sets.filter_by(auction_id=auction.id).group_by(col(table.company_id))
    if since := dict(tx.rows(first_sets)):
        notices.unseal(tx, _link(market, auction), since.keys(), min(since.values()))


def own_findings(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> list[Finding[S]]:
    tx.actor.require(PARTICIPANT)
    own = sets.standing(tx, market.sets, auction.id, tx.actor.company)
    if not own or auction.cancelled_at:
        return []
    ruled = sets.rulings(tx, market.name, auction.id)
    findings = [
        Finding(each, Verdict(ruling.rule, ruling.reason, ruling.kept), is_final=True)
        for each in own
        if (ruling := ruled.get(each.id))
    ]
    if not publishing.signed(tx, market, auction.id, Closure):
        foreseen = _judged(tx, market, auction, [each for each in own if each.id not in ruled])
        findings += [Finding(each, verdict, is_final=False) for each, verdict in foreseen]
    return [
        each
        for each in findings
        if each.signed.part is None or tx.actor.reach.reads(each.signed.part)
    ]


def warn(
    tx: Transaction, market: AuctionMarket[A, S, B], auction: A, company_id: UUID | None = None
) -> None:
    """Tell every owner, or one company, of its standing sets that would not count in full."""
    standing = sets.standing(tx, market.sets, auction.id, company_id)
    for signed, verdict in _judged(tx, market, auction, standing):
        _tell(tx, market, auction, Finding(signed, verdict, is_final=False))


def _warn(tx: Transaction, key: str) -> None:
    name, _slash, auction_id = key.partition("/")
    market = find_market(tx, name)
    auction = market.get(tx, auction_id)
    if stage_of(auction, tx.now) in (Stage.ANNOUNCED, Stage.OPEN):
        warn(tx, market, auction)


WARN = Job("auctions.warn", N_("Warn bidders whose bids would not count"), OFFICE, _warn)


def schedule_warning(tx: Transaction, market: AuctionMarket[A, S, B], auction: A) -> None:
    ahead = min(WARNING, (auction.closes_at - auction.opens_at) / 2)
    if auction.closes_at - ahead > tx.now:
        WARN.schedule(tx, f"{market.name}/{auction.id}", auction.closes_at - ahead)

"""The signed statements agree with one another, and with the sets that a copy opens."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from app.core.i18n import _
from app.core.practice import KEY_PREFIX
from app.formats.signed_json import Keys, digest, key_name
from app.proofs.statements import (
    Closure,
    Copy,
    Counted,
    Json,
    Opening,
    Proof,
    Result,
    commitment_of,
    kept_digest,
    outcome_digest,
)
from app.proofs.verifier.report import Fails, Report, short, shown_time
from app.proofs.verifier.sources import open_statement


def check_statements(report: Report, proof: Proof, keys: Keys) -> tuple[Closure, Result | None]:
    closure = open_statement(Closure, _("The list of commitments"), proof.closure, keys)
    report.market, report.auction = closure.market, closure.auction
    if key_name(proof.closure).startswith(KEY_PREFIX):
        report.checked.append(_("PRACTICE: this proof is a practice market's, and binds nobody."))
    if any(first >= second for first, second in pairwise(closure.commitments)):
        raise Fails(_("The list of commitments is not sorted, or holds one twice."))
    report.checked.append(
        _(
            "The list of commitments is signed. Sets standing at the gate, %(time)s: %(count)s.",
            time=shown_time(closure.closes_at),
            count=len(closure.commitments),
        )
    )
    if proof.result is None:
        report.not_checked.append(_("The result: this proof was made before it was published."))
        return closure, None
    result = open_statement(Result, _("The result"), proof.result, keys)
    if result.closure != digest(proof.closure):
        raise Fails(_("The result was signed for another list of commitments."))
    if sorted(each.commitment for each in result.sets) != closure.commitments:
        raise Fails(
            _("The result does not count the sets that stood at the gate: one is dropped or added.")
        )
    report.checked.append(_("The result is signed, and accounts for exactly these sets."))
    return closure, result


def _check_opening(report: Report, closure: Closure, opening: Opening) -> None:
    name = short(opening.commitment)
    made = commitment_of(
        closure.market,
        closure.auction,
        opening.blind,
        opening.version,
        opening.received_at,
        opening.bids,
    )
    if made != opening.commitment:
        raise Fails(
            _(
                "Set %(set)s does not match its commitment: a bid was changed, dropped or added, "
                "or the set's time or version was changed.",
                set=name,
            )
        )
    if opening.bidder and opening.bidder.blind != opening.blind:
        raise Fails(_("Set %(set)s is not of the bidder that it names.", set=name))
    if opening.received_at < closure.closes_at:
        return
    if opening.bids != []:
        raise Fails(_("Set %(set)s was received after the gate had closed.", set=name))
    report.not_checked.append(
        _(
            "Why set %(set)s was emptied after the gate, on %(time)s. The office does this when "
            "it enters that a bid sheet was withdrawn or is excluded.",
            set=name,
            time=shown_time(opening.received_at),
        )
    )


def check_openings(
    report: Report, closure: Closure, openings: Sequence[Opening]
) -> dict[str, Opening]:
    listed, opened = set(closure.commitments), dict[str, Opening]()
    for opening in openings:
        if opening.commitment not in listed or opening.commitment in opened:
            raise Fails(
                _(
                    "Set %(set)s was added: the signed commitments have no place for it.",
                    set=short(opening.commitment),
                )
            )
        _check_opening(report, closure, opening)
        opened[opening.commitment] = opening
    bidders = [(each.bidder.id, each.bidder.part) for each in openings if each.bidder]
    if len(set(bidders)) < len(bidders):
        raise Fails(_("One bidder has two standing sets."))
    if opened:
        report.checked.append(
            _(
                "Each opened set matches its commitment, and no bid came after the gate. "
                "Opened: %(opened)s of %(count)s.",
                opened=len(opened),
                count=len(listed),
            )
        )
    return opened


def _check_ruling(report: Report, counted: Counted, opening: Opening | None) -> None:
    name = short(counted.commitment)
    if counted.left_out:
        report.not_checked.append(
            _(
                "Whether set %(set)s was rightly left out of the clearing (%(rule)s).",
                set=name,
                rule=counted.left_out,
            )
        )
    if counted.cut:
        report.not_checked.append(
            _("Whether set %(set)s was rightly cut (%(rule)s).", set=name, rule=counted.cut)
        )
    if (counted.cut is None) != (counted.kept is None):
        raise Fails(_("Set %(set)s is cut without a rule.", set=name))
    if opening and kept_digest(opening.blind, opening.kept) != counted.kept:
        raise Fails(_("Set %(set)s is not cut as the signed result says.", set=name))
    if opening and counted.left_out and opening.outcome is not None:
        raise Fails(_("Set %(set)s was left out, and yet got something.", set=name))


def check_outcomes(report: Report, result: Result, opened: Mapping[str, Opening]) -> None:
    latest = ""
    for counted in result.sets:
        name, opening = short(counted.commitment), opened.get(counted.commitment)
        _check_ruling(report, counted, opening)
        if not opening:
            continue
        if outcome_digest(opening.blind, opening.outcome) != counted.outcome:
            raise Fails(_("What set %(set)s got is not what the signed result says.", set=name))
        if opening.received_at < latest:
            raise Fails(_("The result counts set %(set)s after one that came later.", set=name))
        latest = opening.received_at
    if opened:
        report.checked.append(_("What each opened set got is what the signed result says."))


def check_copy(proof: Proof, as_sent: Json, keys: Keys) -> None:
    copy = open_statement(Copy, _("This copy"), proof.signature, keys)
    if (copy.closure, copy.result) != (
        digest(proof.closure),
        None if proof.result is None else digest(proof.result),
    ):
        raise Fails(_("This copy was signed for another list of commitments, or another result."))
    if copy.opened != len(proof.openings):
        raise Fails(
            _(
                "A set was dropped from this copy, or added: it was signed with %(signed)s "
                "and now has %(found)s.",
                signed=copy.opened,
                found=len(proof.openings),
            )
        )
    if copy.openings != digest(as_sent["openings"]):
        raise Fails(_("A name or the order of the sets in this copy was changed."))

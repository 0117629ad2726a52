"""Checks a proof with nothing but the public keys. `vardar verify` and its page both call this."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from app.core.i18n import _
from app.core.market_time import show_time
from app.core.refusal import Problem, Refusal, quoted
from app.formats import signed_json
from app.formats.signed_json import Keys, NotGenuine, Unreadable, digest
from app.proofs.statements import (
    Closure,
    Copy,
    Json,
    Opening,
    Proof,
    Receipt,
    Replay,
    Result,
    Shape,
    Statement,
    commitment_of,
    outcome_digest,
)

S = TypeVar("S", bound=Shape)
Signed = TypeVar("Signed", bound=Statement)

# What a market's own code raises when it is given values of another shape than its own.
_MISSHAPEN = (LookupError, TypeError, ValueError, ArithmeticError, AttributeError)


class Source(NamedTuple):
    name: str
    content: bytes
    field: str | None = None  # of the form that brought it
    max_values: int = signed_json.MAX_VALUES


@dataclass
class Report:
    market: str = ""
    auction: str = ""
    signed: list[str] = field(default_factory=list)  # the result, to compare with the published one
    checked: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)
    failure: str | None = None

    @property
    def holds(self) -> bool:
        return self.failure is None


class _Fails(Exception):
    pass


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        yield
    except (Unreadable, RecursionError) as error:
        # What was only just shallow enough to read can be too deep to digest.
        cause = error if isinstance(error, Unreadable) else _("is nested too deeply")
        message = _("The file %(cause)s.", cause=cause)
        raise Refusal(Problem(message, field=source.field, file=source.name)) from None


def _shaped(shape: type[S], value: Json) -> S:
    try:
        return shape.model_validate(value)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = f"{quoted(place)}: {first['msg']}" if place else _("no JSON object")
        raise Unreadable(_("does not have the expected form (%(cause)s)", cause=cause)) from None


def _signed(shape: type[Signed], title: str, token: str, keys: Keys) -> Signed:
    try:
        return _shaped(shape, signed_json.open_signed(token, shape.kind, keys))
    except NotGenuine as cause:
        raise _Fails(f"{title} {cause}.") from None


def _time(text: str) -> str:
    return show_time(datetime.fromisoformat(text), seconds=True)


def _short(commitment: str) -> str:
    return commitment[:12]


def read_keys(source: Source) -> Keys:
    with _reading(source):
        return signed_json.read_keys(signed_json.read_json(source.content))


def _check_statements(report: Report, proof: Proof, keys: Keys) -> tuple[Closure, Result | None]:
    closure = _signed(Closure, _("The list of commitments"), proof.closure, keys)
    report.market, report.auction = closure.market, closure.auction
    if any(first >= second for first, second in pairwise(closure.commitments)):
        raise _Fails(_("The list of commitments is not sorted, or holds one twice."))
    report.checked.append(
        _(
            "The list of commitments is signed. Sets standing at the gate, %(time)s: %(count)s.",
            time=_time(closure.closes_at),
            count=len(closure.commitments),
        )
    )
    if proof.result is None:
        report.not_checked.append(_("The result: this proof was made before it was published."))
        return closure, None
    result = _signed(Result, _("The result"), proof.result, keys)
    if result.closure != digest(proof.closure):
        raise _Fails(_("The result was signed for another list of commitments."))
    if sorted(each.commitment for each in result.sets) != closure.commitments:
        raise _Fails(
            _("The result does not count the sets that stood at the gate: one is dropped or added.")
        )
    report.checked.append(_("The result is signed, and accounts for exactly these sets."))
    return closure, result


def _check_opening(report: Report, closure: Closure, opening: Opening) -> None:
    name = _short(opening.commitment)
    made = commitment_of(
        closure.market,
        closure.auction,
        opening.blind,
        opening.version,
        opening.received_at,
        opening.bids,
    )
    if made != opening.commitment:
        raise _Fails(
            _(
                "Set %(set)s does not match its commitment: a bid was changed, dropped or added, "
                "or the set's time or version was changed.",
                set=name,
            )
        )
    if opening.bidder and opening.bidder.blind != opening.blind:
        raise _Fails(_("Set %(set)s is not of the bidder that it names.", set=name))
    if opening.received_at < closure.closes_at:
        return
    if opening.bids != []:
        raise _Fails(_("Set %(set)s was received after the gate had closed.", set=name))
    report.not_checked.append(
        _(
            "Why set %(set)s was emptied after the gate, on %(time)s. The office does this when "
            "it enters that a bid sheet was withdrawn or is excluded.",
            set=name,
            time=_time(opening.received_at),
        )
    )


def _check_openings(
    report: Report, closure: Closure, openings: Sequence[Opening]
) -> dict[str, Opening]:
    listed, opened = set(closure.commitments), dict[str, Opening]()
    for opening in openings:
        if opening.commitment not in listed or opening.commitment in opened:
            raise _Fails(
                _(
                    "Set %(set)s was added: the signed commitments have no place for it.",
                    set=_short(opening.commitment),
                )
            )
        _check_opening(report, closure, opening)
        opened[opening.commitment] = opening
    bidders = [(each.bidder.id, each.bidder.part) for each in openings if each.bidder]
    if len(set(bidders)) < len(bidders):
        raise _Fails(_("One bidder has two standing sets."))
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


def _check_outcomes(report: Report, result: Result, opened: Mapping[str, Opening]) -> None:
    latest = ""
    for counted in result.sets:
        name = _short(counted.commitment)
        if counted.left_out:
            report.not_checked.append(
                _(
                    "Whether set %(set)s was rightly left out of the clearing (%(rule)s).",
                    set=name,
                    rule=counted.left_out,
                )
            )
        if not (opening := opened.get(counted.commitment)):
            continue
        if outcome_digest(opening.blind, opening.outcome) != counted.outcome:
            raise _Fails(_("What set %(set)s got is not what the signed result says.", set=name))
        if opening.received_at < latest:
            raise _Fails(_("The result counts set %(set)s after one that came later.", set=name))
        latest = opening.received_at
    if opened:
        report.checked.append(_("What each opened set got is what the signed result says."))


def _check_copy(proof: Proof, as_sent: Json, keys: Keys) -> None:
    copy = _signed(Copy, _("This copy"), proof.signature, keys)
    if (copy.closure, copy.result) != (
        digest(proof.closure),
        None if proof.result is None else digest(proof.result),
    ):
        raise _Fails(_("This copy was signed for another list of commitments, or another result."))
    if copy.opened != len(proof.openings):
        raise _Fails(
            _(
                "A set was dropped from this copy, or added: it was signed with %(signed)s "
                "and now has %(found)s.",
                signed=copy.opened,
                found=len(proof.openings),
            )
        )
    if copy.openings != digest(as_sent["openings"]):
        raise _Fails(_("A name or the order of the sets in this copy was changed."))


def _check_against_prices(
    report: Report, result: Result, opened: Mapping[str, Opening], replay: Replay | None
) -> None:
    """All that can be said of the clearing while some sets are sealed."""
    counted = (opened.get(each.commitment) for each in result.sets if not each.left_out)
    if replay is None or replay.fits is None or not (sets := list(filter(None, counted))):
        return
    for each in sets:
        if not replay.fits(result.terms, result.result, each.bids, each.outcome):
            name = _short(each.commitment)
            raise _Fails(_("What set %(set)s got does not fit the signed price.", set=name))
    if replay.lowest_win:
        fit = _(
            "Of the opened bids, those below the signed price won in full, and none above it won."
        )
    else:
        fit = _(
            "Of the opened bids, those above the signed price won in full, and none below it won."
        )
    report.checked.append(fit)


def _clear_again(
    report: Report, result: Result, opened: Mapping[str, Opening], replay: Replay | None
) -> None:
    if replay and replay.in_words:
        report.signed = replay.in_words(result.terms, result.result)
    if sealed := len(result.sets) - len(opened):
        _check_against_prices(report, result, opened, replay)
        report.not_checked.append(
            _(
                "The clearing. Sets that this copy leaves sealed: %(count)s. "
                "The office's and the regulator's copies open them all.",
                count=sealed,
            )
        )
        return
    if replay is None:
        report.not_checked.append(_("The clearing: this verifier does not know the market."))
        return
    sets = [opened[each.commitment] for each in result.sets if not each.left_out]
    again = replay.clear(result.terms, [each.bids for each in sets])
    if again.result != result.result:
        raise _Fails(_("Cleared again, the bids give another result than the signed one."))
    for each, outcome in zip(sets, again.outcomes, strict=True):
        if each.outcome != outcome:
            raise _Fails(
                _(
                    "Cleared again, set %(set)s gets something else than it was given.",
                    set=_short(each.commitment),
                )
            )
    report.checked.append(
        _("Cleared again under the signed terms, the bids give the same result, bid for bid.")
    )


def _read_receipt(content: bytes) -> tuple[str, Json | None]:
    """The JWS and, if the file is the API's whole answer, that."""
    text = content.decode(json.detect_encoding(content), errors="replace").strip()
    if not text.startswith(("{", '"')):
        return "".join(text.split()), None  # a mail program may have broken the line
    answer = signed_json.read_json(content)
    if isinstance(answer, str):
        return answer, None
    if not isinstance(answer.get("receipt"), str):
        raise Unreadable(_("has no field “receipt”"))
    return answer["receipt"], answer


def _check_answer(report: Report, receipt: Receipt, answer: Json, replay: Replay | None) -> None:
    signed_at = datetime.fromisoformat(receipt.received_at)
    try:
        at = datetime.fromisoformat(answer.get("received_at", receipt.received_at))
        if at != signed_at or answer.get("version", receipt.version) != receipt.version:
            raise _Fails(_("The time or version beside the receipt is not the one that it signs."))
        if replay is None or replay.bids_in_answer is None or answer.keys() == {"receipt"}:
            return
        bids = replay.bids_in_answer(answer)
    except _MISSHAPEN:
        raise Unreadable(_("is not the portal's answer to a submission")) from None
    if not receipt.covers(bids):
        raise _Fails(_("The bids beside the receipt are not the ones that it commits to."))
    report.checked.append(_("The bids beside the receipt are the ones that it commits to."))


def _find_receipt(
    report: Report, receipt: Receipt, closure: Closure, openings: Sequence[Opening]
) -> None:
    if (receipt.market, receipt.auction) != (closure.market, closure.auction):
        raise _Fails(_("The receipt is of another auction, %(auction)s.", auction=receipt.auction))
    counted = next((each for each in openings if each.commitment == receipt.commitment), None)
    if counted and not receipt.covers(counted.bids):
        raise _Fails(
            _("The set was counted with another time, version or bidder than the receipt states.")
        )
    if receipt.commitment in closure.commitments:
        report.checked.append(
            _(
                "The receipt is signed, and its set %(set)s (version %(version)s, received "
                "%(time)s) is among the commitments.",
                set=_short(receipt.commitment),
                version=receipt.version,
                time=_time(receipt.received_at),
            )
        )
        return
    for each in openings:
        whose = each.bidder and (each.bidder.id, each.bidder.part)
        if whose == (receipt.bidder, receipt.part) and each.version > receipt.version:
            raise _Fails(
                _(
                    "The receipt is for version %(old)s, which version %(new)s replaced on "
                    "%(time)s. Check the receipt of that version.",
                    old=receipt.version,
                    new=each.version,
                    time=_time(each.received_at),
                )
            )
    raise _Fails(
        _(
            "The receipt is genuine, but its set is not among the commitments. "
            "Unless a later version replaced it, the set was dropped."
        )
    )


def verify(
    source: Source,
    keys: Keys,
    replay_of: Callable[[str], Replay | None],
    receipt_source: Source | None = None,
) -> Report:
    """Stops at the first thing that does not hold. A file that cannot be read is a `Refusal`."""
    report = Report()
    try:
        with _reading(source):
            as_sent = signed_json.read_json(source.content, source.max_values)
            proof = _shaped(Proof, as_sent)
            closure, result = _check_statements(report, proof, keys)
            opened = _check_openings(report, closure, proof.openings)
            if result:
                _check_outcomes(report, result, opened)
            _check_copy(proof, as_sent, keys)
        replay = replay_of(closure.market)
        try:
            if result:
                _clear_again(report, result, opened, replay)
        except _MISSHAPEN:
            raise _Fails(_("The signed terms and bids are not ones that can be cleared.")) from None
        if receipt_source is None:
            report.not_checked.append(_("That your own set was counted: no receipt was given."))
            return report
        with _reading(receipt_source):
            token, answer = _read_receipt(receipt_source.content)
            receipt = _signed(Receipt, _("The receipt"), token, keys)
            _find_receipt(report, receipt, closure, proof.openings)
            if answer:
                _check_answer(report, receipt, answer, replay)
    except _Fails as failure:
        report.failure = str(failure)
    return report

"""The signed result follows from the bids, as far as a copy opens them."""

from collections.abc import Mapping, Sequence

from app.core.i18n import _, translate
from app.proofs.statements import (
    Json,
    Opening,
    Replay,
    Result,
    Searched,
)
from app.proofs.verifier.report import Fails, Report, short
from app.proofs.verifier.sources import MISSHAPEN


def _cleared_bids(opening: Opening, replay: Replay) -> Json:
    if opening.kept is None:
        return opening.bids
    if replay.cut is None:
        raise ValueError("This market cuts no set")
    return replay.cut(opening.bids, opening.kept)


def _check_against_prices(
    report: Report, result: Result, opened: Mapping[str, Opening], replay: Replay | None
) -> None:
    """All that can be said of the clearing while some sets are sealed."""
    counted = (opened.get(each.commitment) for each in result.sets if not each.left_out)
    if replay is None or replay.fit is None or not (sets := list(filter(None, counted))):
        return
    for each in sets:
        bids = _cleared_bids(each, replay)
        if not replay.fit.holds(result.terms, result.result, bids, each.outcome):
            name = short(each.commitment)
            raise Fails(_("What set %(set)s got does not fit the signed price.", set=name))
    report.checked.append(translate(replay.fit.finding))
    if searched := replay.searched_under(result.terms):
        report.checked.append(translate(searched.finding_of_sets))


def _check_searched(
    report: Report,
    result: Result,
    sets: Sequence[Opening],
    replay: Replay,
    searched: Searched,
    search: bool,
) -> None:
    bids, got = [_cleared_bids(each, replay) for each in sets], [each.outcome for each in sets]
    if fault := next(iter(searched.faults(result.terms, result.result, bids, got)), None):
        raise Fails(fault)
    report.checked.append(translate(searched.finding))
    if not search:
        report.not_checked.append(
            _(
                "That the choice of blocks is the best, which price of a range is taken, and how "
                "steps at the price share. “vardar verify --search” checks these too."
            )
        )
    elif (gap := searched.gap(result.result)) is None:
        _compare(report, result, sets, replay)
        report.checked.append(_("The search finds no better choice of blocks."))
    elif (shortfall := searched.shortfall(result.terms, bids, got)) > gap:
        message = _(
            "The search finds a choice of blocks that gives %(more)s EUR more, "
            "which is beyond the signed gap.",
            more=shortfall,
        )
        raise Fails(message)
    else:
        report.checked.append(_("The search finds no choice of blocks beyond the signed gap."))
        report.not_checked.append(
            _("That the choice of blocks is the best: the result does not claim it.")
        )


def _check(
    report: Report,
    result: Result,
    opened: Mapping[str, Opening],
    replay: Replay | None,
    search: bool,
) -> None:
    if replay and replay.in_words:
        report.signed = replay.in_words(result.terms, result.result)
    searched = replay.searched_under(result.terms) if replay else None
    if searched and (gap := searched.gap(result.result)) is not None:
        report.signed.append(
            _("Not proven best: another choice of blocks could add up to %(gap)s EUR.", gap=gap)
        )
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
    if searched:
        _check_searched(report, result, sets, replay, searched, search)
    else:
        _compare(report, result, sets, replay)


def _compare(report: Report, result: Result, sets: Sequence[Opening], replay: Replay) -> None:
    again = replay.clear(result.terms, [_cleared_bids(each, replay) for each in sets])
    if again.result != result.result:
        raise Fails(_("Cleared again, the bids give another result than the signed one."))
    for each, outcome in zip(sets, again.outcomes, strict=True):
        if each.outcome != outcome:
            raise Fails(
                _(
                    "Cleared again, set %(set)s gets something else than it was given.",
                    set=short(each.commitment),
                )
            )
    report.checked.append(
        _("Cleared again under the signed terms, the bids give the same result, bid for bid.")
    )


def check_clearing(
    report: Report,
    result: Result,
    opened: Mapping[str, Opening],
    replay: Replay | None,
    search: bool = False,
) -> None:
    try:
        _check(report, result, opened, replay, search)
    except MISSHAPEN:
        raise Fails(_("The signed terms and bids are not ones that can be cleared.")) from None

"""The signed result follows from the bids, as far as a copy opens them."""

from collections.abc import Mapping

from app.core.i18n import _, translate
from app.proofs.statements import (
    Json,
    Opening,
    Replay,
    Result,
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
    report: Report, result: Result, opened: Mapping[str, Opening], replay: Replay | None
) -> None:
    try:
        _clear_again(report, result, opened, replay)
    except MISSHAPEN:
        raise Fails(_("The signed terms and bids are not ones that can be cleared.")) from None

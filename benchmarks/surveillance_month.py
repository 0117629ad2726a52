"""Surveillance on invented months, with the seeds that were not used to set the thresholds."""

from benchmarks.measuring import report
from tests.surveillance.invented import scoring
from tests.surveillance.invented.month import Month


def main():
    total, months = scoring.Score(), []
    for seed in scoring.HELD_OUT_SEEDS:
        months.append(scoring.score(Month(seed).days()))
        total += months[-1]
    for kind in sorted(total.planted):
        found = f"{total.found[kind]} of {total.planted[kind]} found"
        report(f"{', '.join(kind)}: {found}; false a day", total.false[kind] / total.days)
    report("Order events a day", total.events / total.days)
    report(f"Found of {total.planted.total()} planted, %", 100 * total.recall, at_least=95)
    report("False alerts a day", total.false_a_day, at_most=1)
    report("The worst month: found, %", 100 * min(each.recall for each in months))
    report("The worst month: false alerts a day", max(each.false_a_day for each in months))
    met = sum(each.recall >= 0.95 and each.false_a_day < 1 for each in months)
    report(f"Months of {len(months)} that meet both targets alone", met)

from collections.abc import Iterator

from app.core.i18n import _, ngettext
from app.core.market_time import DAY
from app.runtime.transaction import Transaction
from app.runtime.work import Task
from app.surveillance.detection import alerts
from app.surveillance.detection.examining import PATH
from app.surveillance.findings import referrals, sanctions
from app.surveillance.findings.models import Ground, Referral
from app.surveillance.investigation import cases, letters
from app.surveillance.whistleblowing import breaches

REGULATOR_DAYS = 14  # the regulator acts outside the portal, so its task goes by itself


def for_watcher(tx: Transaction) -> Iterator[Task]:
    for referral in referrals.matching(tx, Referral.ground == Ground.COMPETITION):
        if referral.awaits_forwarding:
            title = _(
                "Send findings %(name)s to the competition commission", name=referral.reference
            )
            yield Task(title, referral.path, rule=cases.RULE)
    if count := breaches.waiting(tx):  # one line, since anyone can add to them
        title = ngettext(
            "Answer %(count)s report of a breach", "Answer %(count)s reports of breaches", count
        )
        yield Task(title, "/surveillance/breach-reports?awaits_answer=true", rule=breaches.RULE)
    if count := alerts.waiting(tx):
        title = ngettext("Review %(count)s new alert", "Review %(count)s new alerts", count)
        yield Task(title, f"{PATH}?status=new", rule=alerts.RULE)
    asked = letters.unanswered(tx)
    for case in cases.live(tx):
        due = min((each.due_at for each, of in asked if of is case and each.due_at), default=None)
        named = {"name": case.reference, "title": case.title}
        if due is None:
            yield Task(
                _("Go on with case %(name)s: %(title)s", **named), case.path, rule=cases.RULE
            )
        else:
            yield Task(
                _("An answer is awaited in case %(name)s", **named), case.path, due, cases.RULE
            )


def for_sanctions(tx: Transaction) -> Iterator[Task]:
    for referral in referrals.matching(tx):
        if sanctions.undecided(tx, referral):
            title = _("Decide on findings about %(names)s", names=referral.names)
            yield Task(title, referral.path, rule=sanctions.RULE)


def for_regulator(tx: Transaction) -> Iterator[Task]:
    for referral in referrals.matching(tx, Referral.referred_at > tx.now - REGULATOR_DAYS * DAY):
        title = _("Read findings about %(names)s", names=referral.names)
        yield Task(title, referral.path, rule=cases.RULE)


def for_company(tx: Transaction) -> Iterator[Task]:
    for letter, _case in letters.unanswered(tx, tx.actor.company):
        title = _("Answer letter %(name)s", name=letter.reference)
        yield Task(title, letter.path, letter.due_at, cases.RULE)

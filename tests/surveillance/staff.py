"""Surveillance's people, and cases for tests. The clock starts on 11 January 2027 at 10:00."""

from app.runtime.access import Organisation, Role
from tests.dayahead.market import send
from tests.exchange.exchange import iso

SHEET = ("61.37", "68.12", "74.93", "83.41")


def analyst(portal):
    return portal.staff(Organisation.SURVEILLANCE, Role.ANALYST)


def steps(prices, mw=5):
    return [(p, -mw * (n + more)) for n, p in enumerate(prices) for more in (0, 1)]


def bid_alike(*members, **options):
    for each in members:
        send(each, {18: steps(SHEET), 19: steps(SHEET)}, **options)


def alerts(user, query=""):
    return user.api.get(f"/surveillance/alerts{query}")["items"]


def open_case(user, *subjects, market="intraday", title="Evening offers"):
    ids = [str(each.company_id) for each in subjects]
    body = {"title": title, "market": market, "text": "A hunch", "subjects": ids}
    return f"/surveillance/cases/{user.api.post('/surveillance/cases', body)['id']}"


def ask(user, case, member, due="2027-01-18 16:00", expect=201):
    body = {"company_id": str(member.company_id), "topic": "beneficial-owners", "due_at": iso(due)}
    letter = user.api.post(f"{case}/letters", body | {"text": "Who owns you?"}, expect=expect)
    return f"/surveillance/letters/{letter.get('id')}"


def refer(user, case, *subjects, ground="suspicion", expect=201):
    ids = [str(each.company_id) for each in subjects]
    body = {"ground": ground, "subjects": ids, "findings": "They shared one sheet."}
    referral = user.api.post(f"{case}/referrals", body, expect=expect)
    return f"/surveillance/referrals/{referral.get('id')}"


def decide(user, referral, member, sanction, expect=201, **more):
    body = {"company_id": str(member.company_id), "sanction": sanction, "reason": "Proven cartel"}
    return user.api.post(f"{referral}/decisions", body | more, expect=expect)

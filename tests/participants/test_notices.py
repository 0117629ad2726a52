from concurrent.futures import ThreadPoolExecutor

from app.core.i18n import Text
from app.participants import events, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Topic
from app.runtime.access import Organisation, Role
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader
from tests.support.databases import on_postgresql, on_sqlite


def say(tx, user, subject):
    notices.send(
        tx,
        user.company_id,
        notices.Message(
            Organisation.MEPSO, EventKind.PORTAL_CONTACTS.of("2027-03-01"), subject, []
        ),
    )


def polled(user, after=0, **query):
    feed = user.api.get(f"/events?after={after}" + "".join(f"&{k}={v}" for k, v in query.items()))
    return {item["sequence"]: item["subject"] for item in feed["items"]}, feed["last_sequence"]


def test_the_feed_counts_a_companys_own_and_public_notices_from_one(portal):
    alpha, beta = portal.company("Alpha"), portal.company("Beta")
    with portal.tx() as tx:
        say(tx, beta, "For Beta")
        say(tx, alpha, "For Alpha")
        notices.publish(
            tx,
            notices.Message(
                Organisation.MEMO, EventKind.PORTAL_CONTACTS.of("2027-03-01"), "For all", []
            ),
        )

    assert polled(alpha, limit=1) == ({1: "For Alpha"}, 1)
    assert polled(alpha, 1) == ({2: "For all"}, 2)
    assert polled(alpha, 2) == ({}, 2)
    assert polled(beta) == ({1: "For Beta", 2: "For all"}, 2)
    alpha.api.get("/events?after=-1", expect=422)


@on_postgresql
def test_a_notice_that_commits_late_is_not_missed(portal):
    alpha = portal.company()
    with portal.tx() as slow:
        say(slow, alpha, "Begun first")
        portal.set_time("2027-01-11 10:05")
        with portal.tx() as quick:
            say(quick, alpha, "Committed first")
        assert polled(alpha) == ({1: "Committed first"}, 1)

    assert polled(alpha, 1) == ({2: "Begun first"}, 2)


def test_a_long_backlog_comes_whole_to_programs_that_poll_at_once(portal, monkeypatch):
    monkeypatch.setattr(events, "MAX_EVENTS", 4)
    alpha = portal.company()
    for day in range(11, 21):
        portal.set_time(f"2027-01-{day} 10:00")
        with portal.tx() as tx:
            say(tx, alpha, f"Day {day}")
    assert alpha.api

    def read_all(_program):
        read = {}
        while more := polled(alpha, len(read))[0]:
            read |= more
        return read

    with ThreadPoolExecutor(3) as programs:
        feeds = list(programs.map(read_all, range(3)))
    assert feeds == [{day - 10: f"Day {day}" for day in range(11, 21)}] * 3


@on_sqlite
def test_a_person_can_do_without_routine_mail_but_not_without_a_cancellation(portal):
    alpha = trader(portal, "Alpha")
    colleague = alpha.colleague(Role.READ_ONLY)
    assert "Saved" in colleague.pages.post("/account/mail", {"mailed_topics": ["results"]})
    alpha.api.put(f"/company/people/{alpha.id}/mail", {"mailed_topics": ["announcements"]})
    before = len(alpha.mail())

    held, cancelled = announce(portal), announce(portal, direction="RS-MK")
    portal.office.api.post(f"{cancelled}/cancel", {"reason": "Storm"})
    portal.set_time(OPENS)
    bid(alpha, held, (5, "1.0"))
    portal.move_to(CLOSES)

    def kinds(mails):
        return [w for m in mails for w in ("announced", "cancelled", "result") if w in m.subject]

    assert kinds(alpha.mail()[before:]) == ["announced", "announced", "cancelled"]
    assert kinds(colleague.mail()) == ["cancelled", "result"]
    assert any("Your result" in subject for subject in polled(alpha)[0].values())


def test_notices_are_filtered_and_are_found_in_the_readers_language(portal):
    alpha = portal.company()
    with portal.tx() as tx:
        say(tx, alpha, Text("Your access is restored"))
        notices.publish(
            tx,
            notices.Message(
                Organisation.MEMO,
                EventKind.PORTAL_CONTACTS.of("2027-03-01"),
                "For all",
                [],
                topic=Topic.RESULTS,
            ),
        )

    def subjects(query):
        return [each["subject"] for each in alpha.api.get(f"/notices?{query}")["items"]]

    assert subjects("audience=own") == subjects("sender=mepso") == ["Your access is restored"]
    assert subjects("audience=public") == subjects("topic=results") == ["For all"]
    alpha.pages.post("/language", {"to": "mk"})
    found = alpha.pages.get("/notices?notices-search=ПРИСТАП")
    assert "Your access is restored" in found and "For all" not in found

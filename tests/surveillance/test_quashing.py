import pytest

from app.exchange.market.models import Product
from app.exchange.membership.models import Member
from app.participants.applications.models import Application, Status
from tests.exchange.exchange import iso, operator, refusing_rule, subjects
from tests.surveillance.staff import decide, open_case, refer

pytestmark = pytest.mark.rule("MKT 41/complaint")

RULING = {"ruling": "Decision 7/27: not proven"}


def sanctioned(analyst, judge, member, sanction, **more):
    referral = refer(analyst, open_case(analyst, member), member)
    decide(judge, referral, member, sanction, **more)
    return f"{referral}/decisions/{member.company_id}/quash"


def test_a_quashed_suspension_is_lifted_before_its_term(portal, alpha, analyst, judge):
    quash = sanctioned(analyst, judge, alpha, "suspension", until=iso("2027-02-11 10:00"))
    assert "The suspension is lifted at once." in judge.pages.get(quash)
    assert refusing_rule(alpha) == "MKT 21/suspension"
    analyst.api.post(quash, RULING, expect=403)

    (decision,) = judge.api.post(quash, RULING)["decisions"]

    assert (refusing_rule(alpha), decision["quashed_by"]) == (None, RULING["ruling"])
    letters = alpha.api.get("/surveillance/letters")["items"]
    assert RULING["ruling"] in [letter["text"] for letter in letters]
    assert "Lifted before its term" in operator(portal).pages.get(alpha.path)
    judge.api.post(quash, RULING, expect=409)


def test_a_quashed_exclusion_gives_back_the_membership_as_it_was(portal, alpha, analyst, judge):
    with portal.tx() as tx:
        times = {"started_at": tx.now, "received_at": tx.now}
        registration = Application(
            company_id=alpha.company_id,
            procedure="exchange",
            year=0,
            status=Status.CONFIRMED,
            answers={},
            **times,
        )
        tx.add(registration)
    unpaid = {"segments": ["intraday"], "ground": "fees", "reason": "Unpaid"}
    operator(portal).api.post(f"{alpha.path}/suspensions", unpaid)
    quash = sanctioned(analyst, judge, alpha, "exclusion")
    portal.skip_to("2027-03-01 10:00")
    assert judge.api.get(quash)["effects"][:4] == [
        "The company is no longer excluded.",
        "Day-ahead returns to: Active.",
        "Intraday returns to: Active.",
        "An earlier suspension holds again: Unpaid fees.",
    ]
    judge.pages.post(quash, RULING | {"preview": "another"}, expect=409)

    judge.pages.post(quash, RULING | {"preview": judge.api.get(quash)["preview"]})

    assert refusing_rule(alpha) is None
    assert refusing_rule(alpha, Product.INTRADAY) == "MKT 21/suspension"
    assert "Your exclusion is lifted" in subjects(alpha)
    with portal.tx() as tx:
        assert tx.get(Member, alpha.company_id).excluded_at is None
        assert tx.get(Application, registration.id).status is Status.CONFIRMED


def test_of_two_exclusions_both_must_be_quashed(portal, alpha, analyst, judge):
    first = sanctioned(analyst, judge, alpha, "exclusion")
    portal.set_time("2027-01-12 10:00")
    second = sanctioned(analyst, judge, alpha, "exclusion")
    judge.api.post(first, RULING)
    assert refusing_rule(alpha) == "MKT 21/leaving"
    judge.api.post(second, RULING)
    assert refusing_rule(alpha) is None

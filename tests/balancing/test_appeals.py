import pytest

from tests.balancing.market import CAPACITY, GATE, MONTH, PROCUREMENT, SCAN, bid, row, winter
from tests.support.corrections import correct
from tests.support.databases import on_sqlite

pytestmark = pytest.mark.rule("FRR 18/appeal")

SIGN, ANSWER = f"Sign contract {MONTH}/1", f"Answer the upheld appeal against {MONTH}"


def appealed(market):
    """Beta has won, and Alpha has appealed."""
    market.announce(row("1", "up", 10, days="1"))
    bid(market.alpha, CAPACITY, row("all", "up", 10, "5"))
    bid(market.beta, CAPACITY, row("all", "up", 10, "4"))
    market.award()
    letter = {
        "kind": "appeal",
        "about": CAPACITY,
        "subject": "The winner is not qualified",
        "description": "Its unit provides aFRR.",
        "contact": {"name": "A", "email": "a@example.com", "telephone": "1"},
        "company_id": str(market.alpha.company_id),
        "received_at": winter(GATE),
        "file": SCAN,
    }
    return f"/complaints/{market.office.api.post('/complaints/record', letter)['id']}"


@pytest.fixture
def appeal(market):
    return appealed(market)


def decide(market, appeal, outcome, step="decision"):
    body = {"outcome": outcome, "reasons": "The board has looked.", "file": SCAN}
    market.office.api.post(f"{appeal}/{step}", body)


def sign(market, expect=200):
    (contract,) = market.office.api.get("/balancing/contracts")["items"]
    body = {"signed_on": "2027-01-15", "scan": SCAN}
    assert (SIGN in market.office.tasks()) == (expect == 200)
    return market.office.api.post(
        f"/balancing/contracts/{contract['id']}/sign", body, expect=expect
    )


def test_an_upheld_appeal_reaches_the_director_and_stops_the_signing(market, appeal):
    decide(market, appeal, "upheld")

    assert ANSWER in market.director.tasks()
    assert any(f"against {MONTH} is upheld" in mail.subject for mail in market.director.mail())
    assert "The board has looked." in market.director.pages.get(PROCUREMENT)
    assert "The board has looked." not in market.regulator.pages.get(PROCUREMENT)
    assert "is upheld" in sign(market, 409)["detail"]

    market.director.api.post(f"{PROCUREMENT}/annul", {"reason": "As the board decided."})

    assert ANSWER not in market.director.tasks()
    assert any("As the board decided." in mail.body for mail in market.beta.mail())
    assert any("No contract is to be signed." in mail.body for mail in market.office.mail())


def test_signing_waits_for_the_board_but_not_for_the_regulator(market, appeal):
    assert "until the board has decided" in sign(market, 409)["detail"]
    market.director.api.post(f"{PROCUREMENT}/keep", {"reason": "Too early."}, expect=409)

    decide(market, appeal, "rejected")
    market.alpha.api.post(f"{appeal}/escalate", {"reason": "Still no"})

    sign(market)
    assert ANSWER not in market.director.tasks()
    assert any("or escalate until 2027-01-17 24:00" in mail.body for mail in market.alpha.mail())


def test_the_director_can_let_the_award_stand_and_answers_a_later_ruling_anew(market, appeal):
    decide(market, appeal, "partly-upheld")

    market.director.pages.post(f"{PROCUREMENT}/keep", {"reason": "The result is the same."})

    assert any("The result is the same." in mail.body for mail in market.alpha.mail())
    assert SIGN in market.office.tasks() and ANSWER not in market.director.tasks()
    market.alpha.api.post(f"{appeal}/escalate", {"reason": "It is not"})
    decide(market, appeal, "upheld", "ruling")
    assert ANSWER in market.director.tasks()
    sign(market, 409)


@on_sqlite
def test_a_rejection_that_is_taken_back_holds_the_contracts_again(market, appeal):
    decide(market, appeal, "rejected")
    correct(market.office, "complaint-decision", appeal.rpartition("/")[2], void=True)
    assert "until the board has decided" in sign(market, 409)["detail"]
    decide(market, appeal, "rejected")
    correct(market.office, "complaint-decision", appeal.rpartition("/")[2], outcome="upheld")
    assert ANSWER in market.director.tasks()

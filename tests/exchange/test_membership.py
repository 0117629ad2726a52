import pytest

from app.core.refusal import Forbidden, NotFound
from app.demo.cast import invented_eic
from app.exchange.market.models import Product
from app.exchange.membership import standing
from app.participants.accounts import credentials
from app.runtime.access import Organisation, Role
from tests.exchange.exchange import iso, limit, refusing_rule, subjects, trade
from tests.support.clients import upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

BOTH = ["day-ahead", "intraday"]
TRADERS = "MKT 20/traders"


def suspend(operator, member, segments=BOTH, ground="fees", **options):
    body = {"segments": segments, "ground": ground, "reason": "Why"}
    return operator.api.post(f"{member.path}/suspensions", body, **options)


def listed(portal):
    return {
        each["name"]: each["segments"]
        for each in portal.api.get("/exchange/public-members")["items"]
    }


def name_trader(member, person, **more):
    body = {"person_id": str(person.id), "issuer": "MEMO", "certificate": "7"} | more
    return f"/exchange/traders/{member.api.post('/exchange/traders', body)['id']}"


def program_of(portal, user):
    with portal.tx() as tx:
        return credentials.actor_with(tx, user.api.headers["Authorization"].split()[1])


@pytest.mark.rule("MKT 20/traders")
def test_only_a_named_trader_with_a_valid_certificate_trades(portal, operator, alpha):
    second = alpha.colleague(Role.BIDDING, name="Boris")
    assert refusing_rule(alpha, actor=second.actor) == TRADERS
    path = name_trader(alpha, second, valid_until="2027-01-31", scan=upload(PDF, "c.pdf"))
    assert refusing_rule(alpha, actor=second.actor) == TRADERS
    assert operator.api.get(f"{path}/certificate") == PDF
    operator.api.post(f"{path}/accept")
    assert alpha.tasks()["Renew the certificate of Boris"] == "2027-02-01T00:00:00+01:00"
    portal.set_time("2027-01-31 23:59")
    renewal = name_trader(alpha, second, valid_until="2028-01-31")
    assert refusing_rule(alpha, actor=second.actor) is None
    portal.set_time("2027-02-01 00:00")
    assert refusing_rule(alpha, actor=second.actor) == TRADERS
    operator.api.post(f"{renewal}/accept")
    assert refusing_rule(alpha, actor=second.actor) is None
    alpha.api.delete(renewal)
    assert refusing_rule(alpha, actor=second.actor) == TRADERS
    assert subjects(operator) == ["Alpha has removed a certificate of Boris"]


@on_sqlite
@pytest.mark.rule("MKT 20/traders")
def test_a_member_names_only_its_own_people_with_the_bidding_role(alpha, beta):
    for person in (beta, alpha.colleague(Role.FINANCE)):
        body = {"person_id": str(person.id), "issuer": "MEMO", "certificate": "7"}
        alpha.api.post("/exchange/traders", body, expect=422)
    alpha.api.put(
        f"/exchange/programs/{alpha.credential_id}", {"person_id": str(beta.id)}, expect=422
    )


@pytest.mark.rule("MKT 20/traders")
def test_a_program_trades_only_while_its_trader_may(portal, operator, alpha):
    second, program = alpha.colleague(Role.BIDDING), program_of(portal, alpha)
    path, assign = name_trader(alpha, second), f"/exchange/programs/{program.id}"
    assert refusing_rule(alpha, actor=program) is None
    alpha.api.put(assign, {})
    assert refusing_rule(alpha, actor=program) == TRADERS
    alpha.api.put(assign, {"person_id": str(second.id)})
    assert refusing_rule(alpha, actor=program) == TRADERS
    operator.api.post(f"{path}/accept")
    assert refusing_rule(alpha, actor=program) is None
    alpha.api.delete(f"/company/people/{second.id}")
    assert refusing_rule(alpha, actor=program) == TRADERS


@pytest.mark.rule("MKT 29/order")
def test_an_order_needs_an_open_portfolio_of_the_members_own(alpha, beta):
    with pytest.raises(NotFound), alpha.tx() as tx:
        standing.require_may_order(tx, Product.DAY_AHEAD, beta.portfolio_id)
    close = f"/exchange/portfolios/{alpha.portfolio_id}/close"
    alpha.api.post(close, expect=409)
    alpha.api.post("/exchange/portfolios", {"name": "MAIN"}, expect=409)
    alpha.api.post("/exchange/portfolios", {"name": "Солар"}, expect=201)
    alpha.api.post(close)
    assert refusing_rule(alpha) == "MKT 29/order"


@pytest.mark.rule("MKT 21/leaving")
def test_a_member_goes_dormant_by_segment_and_its_debts_remain(
    portal, operator, alpha, beta, cancelled
):
    trade(portal, [(alpha, 1), (beta, -1)])
    alpha.api.post("/exchange/membership/dormant", {"segments": ["day-ahead"]})
    assert cancelled == [(alpha.company_id, ["day-ahead", "day-ahead-block"])]
    assert refusing_rule(alpha) == "MKT 21/leaving"
    assert refusing_rule(alpha, Product.INTRADAY) is None
    assert subjects(operator) == ["Membership is dormant: Day-ahead"]
    alpha.api.post("/exchange/membership/leave", {"segments": BOTH})
    assert refusing_rule(alpha, Product.INTRADAY) == "MKT 21/leaving"
    assert limit(alpha, "unpaid_eur") == "100.00"


@pytest.mark.rule("MKT 21/suspension")
def test_a_suspension_in_part_that_is_not_remedied_in_15_days_ends_that_part(
    portal, operator, alpha, cancelled
):
    suspend(operator, alpha, ["intraday"])
    assert cancelled == [(alpha.company_id, ["intraday", "intraday-block"])]
    assert refusing_rule(alpha, Product.INTRADAY_BLOCK) == "MKT 21/suspension"
    assert (refusing_rule(alpha), listed(portal)) == (None, {"Alpha": ["day-ahead"]})
    alpha.api.post("/exchange/membership/join", {"segments": ["intraday"]}, expect=409)
    portal.move_to("2027-01-26 23:59")
    assert alpha.api.get("/exchange/membership")["segments"]["intraday"] == "suspended"
    portal.move_to("2027-01-27 00:00")
    segments = alpha.api.get("/exchange/membership")["segments"]
    assert segments == {"day-ahead": "active", "intraday": "ended"}
    assert subjects(alpha)[-1] == "The agreement is ended: Intraday"


@on_sqlite
@pytest.mark.rule("MKT 21/suspension")
@pytest.mark.parametrize(("now", "lifted"), [("01-26 23:59", True), ("01-27 00:00", False)])
def test_a_late_scheduler_gives_no_more_time_to_remedy(portal, operator, alpha, now, lifted):
    path = f"/exchange/suspensions/{suspend(operator, alpha)['id']}/lift"
    portal.set_time(f"2027-{now}")
    operator.api.post(path, **({} if lifted else {"expect": 409}))
    portal.move_to("2027-01-27 01:00")
    assert listed(portal) == ({"Alpha": BOTH} if lifted else {})


@pytest.mark.rule("MKT 21/suspension")
def test_a_member_trades_again_once_every_suspension_is_lifted(portal, operator, alpha):
    regulator = portal.staff(Organisation.REGULATOR, Role.REGULATOR)
    first = suspend(operator, alpha)
    assert (subjects(regulator), listed(portal)) == ([], {})
    second = suspend(operator, alpha, ground="integrity")
    assert subjects(regulator) == ["MEMO has suspended Alpha"]
    operator.api.post(f"/exchange/suspensions/{first['id']}/lift")
    assert refusing_rule(alpha) == "MKT 21/suspension"
    operator.api.post(f"/exchange/suspensions/{second['id']}/lift")
    portal.move_to("2027-01-27 00:00")
    assert (refusing_rule(alpha), listed(portal)) == (None, {"Alpha": BOTH})


@on_sqlite
@pytest.mark.rule("MKT 21/suspension")
def test_memo_ends_an_agreement_at_once(operator, alpha, cancelled):
    operator.api.post(
        f"{alpha.path}/end", {"segments": ["day-ahead"], "ground": "other", "reason": "Why"}
    )
    assert (refusing_rule(alpha), len(cancelled)) == ("MKT 21/leaving", 1)
    suspend(operator, alpha, ["day-ahead"], expect=409)


@pytest.mark.rule("MKT 21/balance-responsibility")
@pytest.mark.parametrize(
    ("key", "ground", "why"),
    [
        ("balance", "balance", "it has no balance responsibility"),
        ("bilateral", "market", "it is not in the market's register"),
    ],
)
def test_memo_must_suspend_a_member_that_drops_off_a_list(operator, alpha, beta, key, ground, why):
    for member in (alpha, beta):
        operator.api.post(f"/party-lists/{key}", {"eic": member.eic, "name": "Listed"})
    task = f"Suspend Alpha: {why}"
    assert task not in operator.tasks()
    operator.api.delete(f"/party-lists/{key}/{alpha.eic}")
    assert task in operator.tasks()
    suspend(operator, alpha, ["day-ahead"], ground, expect=422)
    suspend(operator, alpha, BOTH, ground)
    assert task not in operator.tasks()


@pytest.mark.rule("MKT 36/access-block")
@pytest.mark.rule("MKT 19/access")
def test_access_is_blocked_for_a_time_and_open_orders_stay(portal, operator, alpha, cancelled):
    operator.api.post(
        f"{alpha.path}/security-requests", {"text": "An audit", "due_at": iso("2027-01-11 11:00")}
    )
    assert subjects(alpha) == ["MEMO asks for proof of your security"]
    block = {"until": iso("2027-01-11 12:00"), "reason": "No proof came"}
    operator.api.put(f"{alpha.path}/block", block)
    portal.set_time("2027-01-11 11:59")
    assert (refusing_rule(alpha), cancelled) == ("MKT 36/access-block", [])
    with pytest.raises(Forbidden), alpha.tx() as tx:
        standing.require_trader(tx)
    with operator.tx() as tx:
        assert standing.require_may_order_for(tx, Product.DAY_AHEAD, alpha.portfolio_id)
    portal.set_time("2027-01-11 12:00")
    assert refusing_rule(alpha) is None
    operator.api.put(f"{alpha.path}/block", block, expect=422)
    operator.api.put(f"{alpha.path}/block", block | {"until": iso("2027-02-01 00:00")})
    operator.api.delete(f"{alpha.path}/block")
    assert refusing_rule(alpha) is None


@pytest.mark.rule("MKT 18/people")
def test_a_reported_change_holds_once_memo_accepts_it(portal, operator, alpha):
    change = {"text": "Renamed", "name": "<b>Алфа</b>", "balance_party": invented_eic("Other")}
    refused, accepted = (alpha.api.post("/exchange/change-reports", change)["id"] for _ in range(2))
    assert "Review a report of Alpha" in operator.tasks()
    operator.api.post(f"/exchange/change-reports/{refused}/refuse", {"reason": "No extract"})
    operator.api.post(f"/exchange/change-reports/{refused}/accept", expect=409)
    assert list(listed(portal)) == ["Alpha"]
    operator.api.post(f"/exchange/change-reports/{accepted}/accept")
    assert "<b>Алфа</b>" in portal.pages.get("/exchange/public-members")
    assert alpha.api.get("/exchange/membership")["balance_party"] == invented_eic("Other")


@on_sqlite
@pytest.mark.rule("OPS 16/simulation")
def test_members_are_told_where_the_simulation_environment_is(operator, alpha):
    assert "Simulation" not in alpha.pages.get("/exchange/membership")
    path, address = "/settings/exchange-membership", "https://simulation.example"
    setting = {"valid_from": "2027-01-11", "values": {"simulation_url": "simulation.example"}}
    operator.api.post(path, setting, expect=422)
    operator.api.post(path, setting | {"values": {"simulation_url": address}})
    assert "Simulation environment" in alpha.pages.get("/exchange/membership")
    assert alpha.api.get("/exchange/membership")["simulation_url"] == address

import pytest
from sqlmodel import col, select

from app.core.refusal import Conflict
from app.dayahead.auctions.market import MARKET
from app.exchange.collateral import limits
from app.exchange.market import products
from app.exchange.market.models import Product, Segment
from app.exchange.membership import portfolios, seats, suspending
from app.exchange.membership.models import Ground
from app.exchange.trades.models import Nomination
from app.formats.entsoe.publications import read_publication
from app.proofs import publishing
from app.proofs.statements import Closure
from app.runtime import outgoing
from tests.dayahead.market import (
    AUCTION,
    CLOSES,
    DAY,
    PAGE,
    RESULTS,
    buy,
    limit,
    orders_path,
    prices,
    sell,
    send,
    set_terms,
    standing,
)
from tests.exchange.exchange import add_portfolio, member, operator
from tests.support.databases import on_sqlite

WHY = {"reason": "A fault"}


def times(closes, results, day="2027-01-11"):
    return WHY | {"closes_at": f"{day}T{closes}+01:00", "results_at": f"{day}T{results}+01:00"}


@pytest.fixture
def office(portal, alpha, beta):
    send(alpha, {1: buy(10, 60)})
    send(beta, {1: sell(30, 40)})
    return operator(portal)


def nominated(portal, user):
    with portal.tx() as tx:
        versions = tx.all(select(Nomination).order_by(col(Nomination.version)))
    return [max(version.positions.get(user.eic, [0])) for version in versions]


@on_sqlite
@pytest.mark.rule("MKT 27/hours")
@pytest.mark.rule("OPS 9/emergency")
def test_a_delay_moves_the_gate_and_the_result_and_is_announced(portal, office, alpha):
    office.api.post(f"{AUCTION}/times", times("11:00", "11:10") | {"requested_by": "Beta"})
    assert "This was asked for by Beta." in alpha.mail()[-1].body
    portal.move_to("2027-01-11 10:59:59")
    send(alpha, {1: buy(12, 60)})
    portal.move_to("2027-01-11 11:00")
    send(alpha, {1: buy(13, 60)}, expect=409)
    office.api.post(f"{AUCTION}/times", times("11:05", "11:20"), expect=409)
    office.api.post(f"{AUCTION}/times", times("11:00", "11:20"))
    portal.move_to("2027-01-11 11:19:59")
    portal.api.get(f"{AUCTION}/result", expect=404)
    assert f"The day-ahead result for {DAY} is not published yet" in office.tasks()
    portal.move_to("2027-01-11 11:20")
    assert prices(portal) == {1: ("40.00", "12.0")}


@on_sqlite
@pytest.mark.rule("MKT 27/hours")
def test_trading_can_be_shortened_or_started_earlier_but_not_in_the_past(portal, office, alpha):
    for wrong in (times("10:00", "10:45"), times("10:20", "10:19")):
        office.api.post(f"{AUCTION}/times", wrong, expect=422)
    late = times("10:20", "10:30") | {"results_at": "2027-01-12T00:01+01:00"}
    assert "before delivery" in office.api.post(f"{AUCTION}/times", late, expect=422)["detail"]
    typed = WHY | {"closes_at": "2027-01-11 10:20", "results_at": "2027-01-11 10:30"}
    assert "MEMO's notice: A fault" in office.pages.post(f"{PAGE}/times", typed)
    earlier = times("10:35", "10:45", "2027-02-28") | {"opens_at": "2027-01-11T10:30+01:00"}
    office.api.post("/day-ahead/auctions/2027-03-01/times", earlier)
    send(alpha, {1: buy(1, 60)}, "2027-03-01", expect=409)
    portal.move_to("2027-01-11 10:30")
    send(alpha, {1: buy(1, 60)}, "2027-03-01")
    assert prices(portal) == {1: ("40.00", "10.0")}


@pytest.mark.rule("OPS 9/emergency")
@pytest.mark.parametrize("when", [CLOSES, RESULTS])
def test_reopening_voids_the_result_and_carries_over_only_sealed_orders(
    portal, office, alpha, beta, verify, when
):
    office.api.post(f"{AUCTION}/reopen", times("11:30", "11:40"), expect=409)
    portal.move_to(when)
    assert office.api.post(f"{AUCTION}/reopen", times("11:30", "11:40"))["id"] == "DA-20270112-2"
    portal.api.get(f"{AUCTION}/result", expect=404)
    if when == RESULTS:
        assert (standing(alpha), limit(alpha).reserved_cents) == ({}, 0)
        (mail,) = (m for m in alpha.mail() if m.subject.startswith("Send your day-ahead orders"))
        assert 'value="60.00"' in alpha.pages.get(mail.link).html
        assert 'value="60.00"' not in alpha.pages.get(mail.link.partition("?")[0]).html
        send(alpha, {1: buy(10, 60)}, based_on=0)
    assert (limit(alpha).reserved_cents, limit(alpha).unpaid_cents) == (60_000, 0)
    answer = send(beta, {1: sell(30, 45)})
    portal.move_to("2027-01-11 11:40")
    assert prices(portal) == {1: ("45.00", "10.0")}
    assert (limit(alpha).reserved_cents, limit(alpha).unpaid_cents) == (0, 45_000)
    assert nominated(portal, alpha) == ([100, 0, 100] if when == RESULTS else [100])
    assert [day["base"] for day in portal.api.get("/day-ahead/indices")["items"]] == ["45.00"]
    assert b"<revisionNumber>3<" in portal.api.get(f"{AUCTION}/price-document")
    assert verify(office.api.get(f"{AUCTION}/proof"), answer).exit_code == 0
    assert "Earlier rounds" in portal.pages.get(PAGE)


@on_sqlite
def test_orders_that_the_limit_no_longer_covers_are_not_carried_over(portal, office):
    small = member(portal, "Small", limit_eur=1000)
    send(small, {2: buy(10, 100)})
    portal.move_to(CLOSES)
    with portal.tx() as tx:
        limits.set_ceiling(tx, small.company_id, limits.NewCeiling(amount="500", reason="Risk"))
        limits.release(tx, "DA-20270112")
    office.api.post(f"{AUCTION}/reopen", times("11:30", "11:40"))
    assert standing(small) == {}
    assert f"Your day-ahead orders for {DAY} no longer stand" in [m.subject for m in small.mail()]


@pytest.mark.rule("OPS 9/emergency")
@pytest.mark.parametrize("when", ["2027-01-11 10:10", RESULTS])
def test_annulment_undoes_trades_exposure_and_nominations(portal, office, alpha, when):
    portal.move_to(when)
    office.api.post(f"{AUCTION}/annul", WHY)
    office.api.post(f"{AUCTION}/annul", WHY, expect=409)
    portal.move_to("2027-01-11 11:00")
    portal.api.get(f"{AUCTION}/result", expect=404)
    assert (limit(alpha).reserved_cents, limit(alpha).unpaid_cents) == (0, 0)
    assert nominated(portal, alpha) == ([100, 0] if when == RESULTS else [])
    assert f"The day-ahead auction for {DAY} is annulled" in [m.subject for m in alpha.mail()]
    task = f"Reopen the auction for {DAY}, or publish fallback prices"
    assert task in office.tasks()
    office.api.post(f"{AUCTION}/reopen", times("11:30", "11:40"))
    assert standing(alpha) == {} and task not in office.tasks()


@pytest.mark.rule("OPS 9/emergency")
@pytest.mark.parametrize("measure", ["annul", "reopen"])
def test_a_closed_book_is_signed_though_the_office_is_ahead_of_the_scheduler(
    portal, office, measure
):
    portal.set_time("2027-01-11 10:36")
    office.api.post(f"{AUCTION}/{measure}", WHY if measure == "annul" else times("11:30", "11:40"))
    with portal.tx() as tx:
        assert publishing.signed(tx, MARKET, "DA-20270112", Closure)


@pytest.mark.rule("OPS 9/fallback")
def test_a_fallback_executes_nothing_and_publishes_last_weeks_prices(portal, office, alpha, beta):
    later = "/day-ahead/auctions/2027-01-19"
    set_terms(portal, "2027-01-19", minutes=30)
    send(alpha, {1: buy(10, 70)}, "2027-01-19")
    send(beta, {1: sell(10, 70)}, "2027-01-19")
    assert office.api.post(f"{later}/fall-back", WHY, expect=422)["rule"] == "OPS 9/fallback"
    portal.move_to(RESULTS)
    office.api.post(f"{AUCTION}/fall-back", WHY, expect=409)
    office.api.post(f"{later}/fall-back", WHY)
    portal.move_to("2027-01-18 11:00")
    assert prices(portal, "2027-01-19") == {1: ("40.00", "0.0"), 2: ("40.00", "0.0")}
    result = portal.api.get(f"{later}/result")
    assert (result["fallback"], result["prices_of"]) == (True, DAY)
    assert not portal.api.get(f"{AUCTION}/result")["fallback"]
    assert (limit(alpha).reserved_cents, limit(alpha).unpaid_cents) == (0, 40_000)
    assert f"These are the prices of {DAY}" in alpha.pages.get("/day-ahead/2027-01-19")
    assert "Fallback prices for 2027-01-19" in portal.pages.get("/day-ahead").html


@pytest.mark.rule("MKT 21/suspension")
@pytest.mark.parametrize("when", ["2027-01-11 10:34", CLOSES])
def test_a_suspended_members_orders_are_cancelled_at_once(
    portal, office, alpha, beta, verify, when
):
    send(member(portal, "Gamma"), {1: buy(3, 60)})
    send(alpha, {1: buy(10, 60)}, "2027-01-20")
    portal.move_to(when)
    with office.tx() as tx:
        why = suspending.Sanction(segments=[Segment.DAY_AHEAD], ground=next(iter(Ground)), **WHY)
        suspending.suspend(tx, alpha.company_id, why)
    assert limit(alpha).reserved_cents == 0
    assert alpha.api.get(orders_path(alpha, "2027-01-20"))["origin"] == "cancelled"
    portal.move_to(RESULTS)
    assert prices(portal) == {1: ("40.00", "3.0")}
    checked = verify(office.api.get(f"{AUCTION}/proof"))
    assert checked.exit_code == 0, checked.output
    assert ("MEMO cancelled the order" in alpha.pages.get(PAGE)) == (when == CLOSES)


@on_sqlite
@pytest.mark.rule("MKT 25/products")
def test_suspending_the_product_cancels_its_orders(portal, office, alpha, beta):
    with office.tx() as tx:
        products.stop(tx, products.Stop(products=[Product.DAY_AHEAD], **WHY))
    assert standing(alpha) == standing(beta) == {}
    assert send(alpha, {1: buy(10, 60)}, expect=409)["rule"] == "MKT 25/products"
    portal.move_to(RESULTS)
    assert prices(portal) == {}


@on_sqlite
def test_the_office_takes_each_measure_from_the_auctions_page(portal, office):
    portal.move_to(RESULTS)
    later = "/day-ahead/2027-01-13"
    assert "Fallback prices" in office.pages.post(f"{later}/fall-back", WHY | {"prices_of": DAY})
    assert f"{PAGE}/annul" in office.pages.get(PAGE).html
    page = office.pages.post(f"{PAGE}/annul", WHY)
    assert "Annulled" in page and "40.00" not in page
    typed = WHY | {"closes_at": "2027-01-11 12:00", "results_at": "2027-01-11 12:10"}
    assert "DA-20270112-2 Status Open" in office.pages.post(f"{PAGE}/reopen", typed)


@on_sqlite
@pytest.mark.rule("OPS 5/gate")
@pytest.mark.parametrize(
    ("when", "traded"), [("2027-01-11 10:34", {}), (CLOSES, {1: ("40.00", "10.0")})]
)
def test_going_dormant_is_no_way_round_a_shut_gate(portal, office, alpha, when, traded):
    portal.move_to(when)
    with alpha.tx() as tx:
        seats.go_dormant(tx, seats.Segments(segments=[Segment.DAY_AHEAD]))
    portal.move_to(RESULTS)
    assert prices(portal) == traded


@on_sqlite
def test_a_member_gone_dormant_is_not_carried_into_a_further_round(portal, office, alpha):
    portal.move_to(CLOSES)
    with alpha.tx() as tx:
        seats.go_dormant(tx, seats.Segments(segments=[Segment.DAY_AHEAD]))
    office.api.post(f"{AUCTION}/reopen", times("11:30", "11:40"))
    assert standing(alpha) == {} and limit(alpha).reserved_cents == 0
    assert "no longer stand" in str([mail.subject for mail in alpha.mail()])


@pytest.mark.rule("OPS 9/emergency")
def test_a_result_cannot_be_annulled_once_delivery_has_begun(portal, office):
    portal.move_to(f"{DAY} 00:00")
    assert "Delivery has begun" in office.api.post(f"{AUCTION}/annul", WHY, expect=409)["detail"]
    assert f"{PAGE}/annul" not in office.pages.get(PAGE).html
    assert prices(portal) == {1: ("40.00", "10.0")}


@pytest.mark.rule("OPS 9/emergency")
def test_an_annulment_withdraws_the_prices_and_marks_the_proof_void(portal, office, monkeypatch):
    sent, proof_page = [], "/proofs/day-ahead/DA-20270112"
    monkeypatch.setattr(outgoing, "queue", lambda *arguments: sent.append(arguments[-1].content))
    portal.move_to(RESULTS)
    assert "its result is void" not in portal.pages.get(proof_page)

    office.api.post(f"{AUCTION}/annul", WHY)

    documents = [read_publication(xml) for xml in sent if b"<Publication_Market" in xml]
    assert [(d.header.id, d.header.revision, d.series[0].cancelled) for d in documents] == [
        ("DA-20270112", 1, False),
        ("DA-20270112", 2, True),
    ]
    assert "its result is void" in portal.pages.get(proof_page)


@on_sqlite
def test_a_portfolio_with_open_orders_cannot_be_closed(alpha):
    solar = add_portfolio(alpha, "Solar")
    send(alpha, {1: sell(1, 5)}, portfolio=solar)
    with pytest.raises(Conflict, match="open day-ahead orders"), alpha.tx() as tx:
        portfolios.close(tx, solar)
    alpha.api.delete(orders_path(alpha, portfolio=solar))
    with alpha.tx() as tx:
        portfolios.close(tx, solar)
    send(alpha, {1: sell(1, 5)}, portfolio=solar, expect=409)

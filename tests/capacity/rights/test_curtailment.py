import html
import re
from datetime import date
from decimal import Decimal

import pytest
from sqlmodel import select

from app.billing.models import Account, Dispatch, Invoice, InvoiceKind
from app.capacity.reports import income
from app.capacity.rights import holdings
from app.runtime.access import Organisation, Role
from tests.billing.bank import pay_all
from tests.capacity.market import agree_ntc, trader
from tests.capacity.rights.market import (
    curtail,
    eic_of,
    held,
    hold_auction,
    iso,
    line,
    nominate,
    offered_mw,
    proposal,
    rule,
    step,
    transfer,
    wait,
    wait_until,
    win,
)
from tests.support.databases import on_sqlite

DAY = "2027-03-15"
FIRST_HOUR = f"{DAY} 00:00", f"{DAY} 01:00"


def credit_notes(portal):
    """EUR cents without VAT, by company."""
    wait_until(portal)
    with portal.tx() as tx:
        notes = tx.all(select(Invoice).filter_by(kind=InvoiceKind.CREDIT_NOTE))
    return sorted((note.customer["name"], note.priced_cents) for note in notes)


def in_first_hour(user, cai=None):
    mw = held(user, DAY, cai)
    return mw if isinstance(mw, int) else mw[0]


def hourly(portal, user, mw, horizon, rival=None):
    bids = {user: [(mw, "2.0")]} | ({rival: [(1, "1.0")]} if rival else {})
    return hold_auction(portal, bids, mw, horizon=horizon, start=DAY, end=DAY)[user]


@on_sqlite
@pytest.mark.rule("RS 11.1/grounds")
def test_only_whole_hours_on_the_rulebooks_grounds_with_everyone_told(portal, rs, alpha, gamma):
    refused = [
        curtail(portal, f"{DAY} 00:30", f"{DAY} 02:00", 15, expect=422),
        curtail(portal, *FIRST_HOUR, 15, ground="maintenance", expect=422),
        curtail(portal, *reversed(FIRST_HOUR), 15, expect=422),
        curtail(portal, "2027-03-01 08:00", "2027-03-01 10:00", 15, expect=422),
    ]
    assert {rule(each) for each in refused} == {"RS 11.1/grounds"}

    done = curtail(portal, f"{DAY} 22:00", "2027-03-16 02:00", 15, ground="force-majeure")

    own = next(
        mail for mail in alpha.mail() if mail.subject == "Your capacity MK → RS is curtailed"
    )
    assert f"{rs[alpha]}, {DAY} 22:00 to 2027-03-16 02:00: 10 MW instead of 20 MW." in own.body
    assert "60 MWh are curtailed" in gamma.mail()[-1].body
    path = f"/capacity/curtailments/{done['id']}"
    for outsider in portal, gamma:
        page = outsider.pages.get(path)
        assert "A line has tripped." in page
        assert f"{DAY} Monthly 15 30" in page
        assert "Alpha" not in page
    assert [each["holder"]["name"] for each in alpha.api.get(f"{path}/effects")["items"]] == [
        "Alpha"
    ]


@on_sqlite
@pytest.mark.rule("RS 11.1/order", "RS 11.2/rights")
def test_intraday_goes_first_then_daily_and_neither_is_reimbursed(portal, rs, alpha, beta, gamma):
    daily = hourly(portal, gamma, 6, "daily", rival=beta)
    intraday = hourly(portal, gamma, 4, "intraday", rival=beta)

    def state():
        lots = (gamma, intraday), (gamma, daily), (alpha, None), (beta, None)
        return [in_first_hour(user, cai) for user, cai in lots]

    curtail(portal, *FIRST_HOUR, 37)
    assert state() == [1, 6, 20, 10]
    assert curtail(portal, *FIRST_HOUR, 30)["suspended_days"] == []
    assert state() == [0, 0, 20, 10]
    assert credit_notes(portal) == []
    curtail(portal, *FIRST_HOUR, 10)
    assert state() == [0, 0, 7, 3]


@on_sqlite
@pytest.mark.rule("RS 11.1/order", "RS 11.2/rights")
def test_yearly_and_monthly_share_alike_each_paid_at_its_own_price(
    portal, books, alpha, beta, gamma
):
    portal.set_time("2026-12-01 10:00")
    year = {"horizon": "yearly", "start": "2027-01-01", "end": "2027-12-31"}
    hold_auction(portal, {gamma: [(5, "1.0")]}, 5, **year)  # uncongested, so free
    portal.set_time("2027-01-11 10:00")
    win(portal, {alpha: [(5, "3.0")], beta: [(5, "1.0")]}, 5)

    curtail(portal, *FIRST_HOUR, 5)

    assert [in_first_hour(gamma), in_first_hour(alpha)] == [3, 2]  # 2.5 each; Gamma was earlier
    assert credit_notes(portal) == [("Alpha", 900)]


@pytest.mark.rule("RS 11.2/rights")
def test_whoever_holds_the_capacity_is_reimbursed_for_the_real_hours(
    portal, rs, alpha, beta, gamma
):
    transfer(portal, alpha, gamma, rs[alpha], 8, "2027-03-28")
    nominate(alpha, "2027-03-28", {rs[alpha]: [12, 3] + [12] * 21})

    done = curtail(portal, "2027-03-28 00:00", "2027-03-29 00:00", 15)

    assert [held(user, "2027-03-28") for user in (alpha, beta, gamma)] == [6, 5, 4]
    assert line(alpha, "2027-03-28")["nominated"] == [6, 3] + [6] * 21
    # MW lost, times 23 hours, times 2.50 EUR.
    expected = [("Alpha", 34_500), ("Beta", 28_750), ("Gamma", 23_000)]
    assert credit_notes(portal) == credit_notes(portal) == expected
    (effect,) = gamma.api.get(f"/capacity/curtailments/{done['id']}/effects")["items"]
    assert (effect["amount"], effect["credit_note"][:5]) == ("230.00", "2027-")


@on_sqlite
@pytest.mark.rule("RS 11.3/schedules")
def test_past_the_cut_off_schedules_fall_in_proportion_to_what_was_nominated(
    portal, rs, alpha, beta
):
    nominate(alpha, DAY, {rs[alpha]: 5})
    nominate(beta, DAY, {rs[beta]: 10})
    portal.set_time("2027-03-14 07:59:59")
    before = portal.office.api.post("/capacity/curtailments/preview", proposal(*FIRST_HOUR, 9))
    assert [each["after_mw"] for each in before["effects"]] == [6, 3]
    portal.set_time("2027-03-14 08:00")
    assert rule(curtail(portal, *FIRST_HOUR, 9, expect=422)) == "RS 11.3/schedules"

    done = curtail(portal, *FIRST_HOUR, 9, no_other_remedy=True)

    assert [line(user, DAY)["scheduled"][:2] for user in (alpha, beta)] == [[3, 5], [6, 10]]
    task = f"Credit notes of curtailment {done['id']} are not issued yet"
    assert portal.office.tasks()[task] == "2027-04-11T00:00:00+02:00"
    assert credit_notes(portal) == [("Alpha", 500), ("Beta", 1000)]
    assert task not in portal.office.tasks()


@on_sqlite
def test_a_schedule_that_the_neighbour_lowered_is_cut_from_the_lower_value(portal, rs, alpha):
    nominate(alpha, DAY, {rs[alpha]: 20})
    portal.set_time("2027-03-14 09:00")
    theirs = [{"eic": eic_of(portal, alpha), "cai": rs[alpha], "mw": [12] * 24}]
    portal.office.api.put(f"/capacity/schedules/MK-RS/{DAY}", {"lines": theirs})
    curtail(portal, *FIRST_HOUR, 9, no_other_remedy=True)
    assert line(alpha, DAY)["scheduled"] == [9] + [12] * 23
    assert credit_notes(portal) == [("Alpha", 750)]


@on_sqlite
@pytest.mark.rule("RS 11.1/suspend")
def test_curtailing_monthly_capacity_suspends_the_directions_daily_auctions(portal, rs, gamma):
    for direction in "MK-RS", "RS-MK":
        agree_ntc(portal, 50, direction)
    curtail(portal, *FIRST_HOUR, 20)
    portal.set_time("2027-03-14 09:00")  # nothing is nominated, so 20 MW would be free again

    assert offered_mw(portal, "MK-RS", "daily", DAY)[:2] == [0, 50]
    assert offered_mw(portal, "MK-RS", "intraday", DAY)[:2] == [0, 50]
    assert offered_mw(portal, "RS-MK", "daily", DAY)[:2] == [50, 50]
    assert offered_mw(portal, "MK-RS", "monthly", DAY)[:2] == [0, 20]  # nor is the unsold part sold


@on_sqlite
def test_a_confirmation_holds_only_for_the_outcome_previewed(portal, rs, alpha, gamma):
    body = proposal(*FIRST_HOUR, 15)
    preview = portal.office.api.post("/capacity/curtailments/preview", body)
    assert (preview["mwh"], preview["cost"], held(alpha, DAY)) == (15, "37.50", 20)
    transfer(portal, alpha, gamma, rs[alpha], 8)

    curtail(portal, *FIRST_HOUR, 15, preview=preview["fingerprint"], expect=409)

    fresh = portal.office.api.post("/capacity/curtailments/preview", body)["fingerprint"]
    curtail(portal, *FIRST_HOUR, 14, preview=fresh, expect=409)
    unseen = body | {"requested_by": "EMS", "do": "confirm"}
    page = portal.office.pages.post("/capacity/curtailments/new", unseen, expect=409)
    link = html.unescape(re.search(r'href="([^"]*holders-download=csv[^"]*)', page.html)[1])
    assert portal.office.pages.http.get(link).text.splitlines()[1] == "Alpha,6,15.00"
    curtail(portal, *FIRST_HOUR, 15, preview=fresh)
    curtail(portal, *FIRST_HOUR, 15, preview=fresh, expect=409)  # a second click


@on_sqlite
def test_the_office_learns_of_capacity_allocated_into_a_curtailment(portal, rs):
    delta = trader(portal, "Delta")
    hold_auction(portal, {delta: [(6, "1.0")]}, 5, start=DAY, end="2027-03-31")
    done = curtail(portal, *FIRST_HOUR, 15)
    task = f"Capacity in use exceeds curtailment {done['id']}"
    assert task not in portal.office.tasks()
    wait(portal, days=1)
    pay_all(portal, delta)
    wait_until(portal)
    assert task in portal.office.tasks()
    curtail(portal, *FIRST_HOUR, 15)
    assert task not in portal.office.tasks()


@on_sqlite
@pytest.mark.rule("BG 18/curtailment")
def test_the_cheapest_bids_go_first_and_a_transfer_carries_the_cheapest(
    portal, bg, alpha, beta, gamma
):
    agree_ntc(portal, 68, "MK-BG")
    transfer(portal, alpha, gamma, bg[alpha], 5)
    beta.api.post("/capacity/first-come", {"direction": "MK-BG", "day": DAY, "mw": 4})
    wait_until(portal, "2027-03-12 09:00")

    def after(remaining_mw):
        curtail(portal, *FIRST_HOUR, remaining_mw, "MK-BG")
        return [in_first_hour(user) for user in (alpha, beta, gamma)]

    # First come: Beta 4. At 2.0: Alpha 5, Beta 5, Gamma 5. At 3.0: Beta 5. At 5.0: Alpha 10.
    assert after(31) == [15, 11, 5]
    assert after(21) == [12, 7, 2]
    assert after(12) == [10, 2, 0]
    assert credit_notes(portal) == []


@on_sqlite
@pytest.mark.rule("BG 14/maintenance")
def test_a_planned_outage_takes_rights_without_compensation(portal, bg, alpha):
    curtail(portal, f"{DAY} 00:00", "2027-03-17 00:00", 0, "MK-BG", ground="maintenance")
    assert [held(alpha, f"2027-03-{day}") for day in (14, 15, 16, 17)] == [20, 0, 0, 20]
    assert credit_notes(portal) == []
    assert any("No reimbursement is due" in mail.body for mail in alpha.mail())


@on_sqlite
def test_the_office_learns_of_a_schedule_that_rises_above_a_curtailment(portal, rs, alpha, beta):
    for user in alpha, beta:
        nominate(user, DAY, {rs[user]: 10})
    portal.set_time("2027-03-14 09:00")
    only_alpha = [{"eic": eic_of(portal, alpha), "cai": rs[alpha], "mw": [10] * 24}]
    portal.office.api.put(f"/capacity/schedules/MK-RS/{DAY}", {"lines": only_alpha})
    done = curtail(portal, *FIRST_HOUR, 6, no_other_remedy=True)
    task = f"Capacity in use exceeds curtailment {done['id']}"
    assert task not in portal.office.tasks()
    portal.set_time("2027-03-14 10:00")

    portal.office.api.post(f"/capacity/schedules/MK-RS/{DAY}/confirm", {"replace": True})

    assert [line(user, DAY)["scheduled"][0] for user in (alpha, beta)] == [6, 10]
    assert task in portal.office.tasks()


@on_sqlite
@pytest.mark.rule("BG 18/curtailment")
def test_a_rejected_transfer_gives_its_own_bids_back(portal, bg, alpha, beta, gamma):
    transfer(portal, alpha, gamma, bg[alpha], 10)  # those at 2.0
    dear = transfer(portal, alpha, gamma, bg[alpha], 5)  # at 5.0
    step(portal.office, dear, "reject", reason="Invalid.")

    curtail(portal, *FIRST_HOUR, 10, "MK-BG")

    assert [in_first_hour(user) for user in (alpha, beta, gamma)] == [10, 0, 0]


def lift(portal, curtailment, start=None, expect=200):
    body = {"reason": "Entered by mistake.", "starts_at": start and iso(start)}
    return portal.office.api.post(
        f"/capacity/curtailments/{curtailment['id']}/lift", body, expect=expect
    )


def reclaimed(portal):
    """EUR cents without VAT, by company."""
    wait_until(portal)
    with portal.tx() as tx:
        found = tx.all(
            select(Invoice).filter_by(kind=InvoiceKind.INVOICE, account=Account.CURTAILMENT)
        )
    return sorted((invoice.customer["name"], invoice.priced_cents) for invoice in found)


def test_a_lifted_curtailment_gives_rights_back_and_takes_back_their_money(
    portal, rs, alpha, beta, gamma
):
    agree_ntc(portal, 50)
    nominate(alpha, DAY, {rs[alpha]: 20})
    done = curtail(portal, f"{DAY} 00:00", f"{DAY} 04:00", 15)
    for wrong in "2027-03-14 23:00", f"{DAY} 01:30", f"{DAY} 04:00":
        lift(portal, done, wrong, expect=422)

    shortened = lift(portal, done, f"{DAY} 03:00")

    assert (shortened["lifted_from"], held(alpha, DAY)[:5]) == (
        f"{DAY}T03:00:00+01:00",
        [10, 10, 10, 20, 20],
    )
    assert line(alpha, DAY)["nominated"][:5] == [10, 10, 10, 10, 20]
    assert offered_mw(portal, "MK-RS", "daily", DAY)[:5] == [0, 0, 0, 20, 20]
    assert any(f"{DAY} 03:00 to {DAY} 04:00: 10 MW come back." in m.body for m in alpha.mail())
    assert reclaimed(portal) == [("Alpha", 2500), ("Beta", 1250)]

    assert [each["restored_mwh"] for each in lift(portal, done)["liftings"]] == [15, 45]

    assert [held(alpha, DAY), held(beta, DAY)] == [20, 10]
    assert offered_mw(portal, "MK-RS", "daily", DAY) == [20] * 24
    assert credit_notes(portal) == [("Alpha", 10_000), ("Beta", 5000)]
    assert reclaimed(portal) == [("Alpha", 2500), ("Alpha", 7500), ("Beta", 1250), ("Beta", 3750)]
    with portal.office.tx() as tx:
        assert {each.reimbursed for each in income.statements(tx, 2027)} == {0}
    path = f"/capacity/curtailments/{done['id']}"
    (back,) = beta.api.get(f"{path}/restitutions")["items"]
    assert (back["mw"], back["mwh"], back["amount"]) == (5, 20, "50.00")
    page = gamma.pages.get(path)
    assert "Entered by mistake." in page
    assert "Alpha" not in page
    lift(portal, done, expect=409)


@on_sqlite
def test_a_schedule_that_was_cut_stays_cut_and_reimbursed(portal, rs, alpha):
    nominate(alpha, DAY, {rs[alpha]: 20})
    done = curtail(portal, f"{DAY} 23:00", "2027-03-16 01:00", 15)
    portal.set_time("2027-03-14 08:00")

    portal.office.pages.post(f"/capacity/curtailments/{done['id']}/lift", {"reason": "Repaired."})

    assert [held(alpha, DAY)[-1], held(alpha, "2027-03-16")] == [10, 20]
    assert credit_notes(portal) == [("Alpha", 5000), ("Beta", 2500)]
    assert reclaimed(portal) == [("Alpha", 2500), ("Beta", 1250)]


def test_a_lifting_from_a_typed_hour_is_shown_first_and_then_in_the_list(portal, rs, alpha):
    done = curtail(portal, f"{DAY} 10:00", f"{DAY} 14:00", 15)  # 15 of 30 MW go, for four hours
    path, pages = f"/capacity/curtailments/{done['id']}", portal.office.pages
    form = {"starts_at": f"{DAY} 13:00", "reason": "Repaired."}

    assert f"lifted from {DAY} 13:00" in pages.post(f"{path}/lift", form, expect=422)
    assert reclaimed(portal) == []
    lifted = pages.post(f"{path}/lift", form | {"confirmed": "on"})
    assert "Suspends daily and intraday auctions Yes" in lifted
    assert f"15 60 {DAY} 13:00 15 To come" in pages.get("/capacity/curtailments")

    lifted = pages.post(f"{path}/lift", {"reason": "Entered by mistake."})
    assert "Curtailed, MWh 60 Given back, MWh 60" in lifted
    assert "Suspends daily and intraday auctions No" in lifted
    assert sum(cents for _name, cents in reclaimed(portal)) == 4 * 3750
    with portal.tx() as tx:
        documents = tx.all(select(Invoice.id).filter_by(account=Account.CURTAILMENT))
        assert len(documents) == 6
        assert set(documents) <= set(tx.all(select(Dispatch.invoice_id)))


@on_sqlite
def test_overlapping_curtailments_are_lifted_latest_first(portal, rs, alpha):
    agree_ntc(portal, 50)
    first, second = curtail(portal, *FIRST_HOUR, 15), curtail(portal, *FIRST_HOUR, 6)
    lift(portal, first, expect=409)

    lift(portal, second)
    assert (in_first_hour(alpha), offered_mw(portal, "MK-RS", "monthly", DAY)[0]) == (10, 0)
    lift(portal, first)
    assert (in_first_hour(alpha), offered_mw(portal, "MK-RS", "monthly", DAY)[0]) == (20, 20)


@on_sqlite
def test_a_lifting_keeps_the_bids_and_gives_nothing_to_who_has_lost_the_right(
    portal, bg, alpha, beta, gamma
):
    rejected = transfer(portal, alpha, gamma, bg[alpha], 5)
    done = curtail(portal, *FIRST_HOUR, 0, "MK-BG")
    step(portal.office, rejected, "reject", reason="Invalid.")
    breach = {"participant": eic_of(portal, beta), "reason": "No schedules."}
    portal.office.api.post("/capacity/breaches", breach)

    lift(portal, done)

    assert [in_first_hour(user) for user in (alpha, beta, gamma)] == [15, 0, 0]
    with portal.tx() as tx:
        (holding,) = holdings.of_day(tx, alpha.company_id, date.fromisoformat(DAY))
    assert {cents: mw[0] for cents, mw in holding.by_bid.items()} == {500: 10, 200: 5}


@on_sqlite
def test_a_dispatcher_curtails_and_lifts_without_the_auction_office(portal, rs, alpha):
    dispatcher, body = portal.staff(Organisation.MEPSO, Role.DISPATCHER), proposal(*FIRST_HOUR, 15)
    assert dispatcher.api.post("/capacity/curtailments/preview", body)["in_use_mw"] == 30

    done = dispatcher.api.post("/capacity/curtailments", body, expect=201)

    path = f"/capacity/curtailments/{done['id']}"
    assert "Alpha 10 25.00" in dispatcher.pages.get(path)
    dispatcher.pages.post(f"{path}/lift", {"reason": "Repaired."})
    assert held(alpha, DAY) == 20


@pytest.mark.rule("RS 11.3/schedules")
@pytest.mark.parametrize(("now", "cents"), [("15:29", 0), ("15:30", 6 * 150 + 6 * 400)])
def test_a_daily_schedule_is_reimbursed_at_each_hours_price(portal, books, alpha, now, cents):
    portal.set_time("2027-03-09 09:00")
    bids = [{"period": 1, "mw": 20, "price": "1.5"}, {"period": 2, "mw": 20, "price": "4"}]
    day = {"horizon": "daily", "start": "2027-03-10", "end": "2027-03-10"}
    cai = hold_auction(portal, {alpha: bids}, 10, **day)[alpha]
    nominate(alpha, "2027-03-10", {cai: [10, 10] + [0] * 22})
    portal.set_time(f"2027-03-09 {now}")

    made = curtail(portal, "2027-03-10 00:00", "2027-03-10 05:00", 4, no_other_remedy=True)
    wait_until(portal)

    effects = alpha.api.get(f"/capacity/curtailments/{made['id']}/effects")["items"]
    assert sum(Decimal(each["amount"]) for each in effects) * 100 == cents
    with portal.tx() as tx:
        assert sum(tx.all(select(Invoice.priced_cents).filter_by(kind="credit-note"))) == cents


@pytest.mark.rule("RS 11.1/grounds")
def test_an_outage_in_hours_that_nobody_holds_keeps_them_out_of_auctions(portal):
    agree_ntc(portal, 100)
    dispatcher = portal.staff(Organisation.MEPSO, Role.DISPATCHER)
    outage = proposal("2027-03-10 08:00", "2027-03-10 12:00", 0)
    dispatcher.api.post("/capacity/curtailments", outage, expect=201)
    assert offered_mw(portal, "MK-RS", "daily", "2027-03-10") == [100] * 8 + [0] * 4 + [100] * 12

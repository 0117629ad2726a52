"""What was taken over works like what the portal has made itself."""

from datetime import date
from decimal import Decimal

import pytest
from sqlmodel import select

from app.billing import coverage, debts, statements
from app.billing.models import Invoice
from app.billing.references import quotes
from app.billing.terms import INTEREST_RATES, InterestRates
from app.exchange.fees.prices import PRICES
from app.exchange.membership.procedure import BALANCE_PARTIES, REGISTER
from app.formats.bank.statement import BankLine, BankStatement
from app.participants.party_lists import Party
from app.proofs.seals import auditing, sealing
from app.runtime.access import Organisation, Role
from app.runtime.backup import writing
from app.takeover.blanks import BISTRA, LIM
from tests.billing.bank import invoice_to, open_books, pay_all, unpaid
from tests.capacity.rights import market
from tests.capacity.rights.market import held, wait_until
from tests.dayahead.market import buy, limit, send
from tests.support.databases import on_sqlite
from tests.takeover.files import attempt, places, take_over, with_program
from tests.test_backup import restore
from tests.test_operating import run

MEPSO, MEMO = Organisation.MEPSO, Organisation.MEMO
FEE = 336_000  # cents: 2 MW × 672 h × 2.50 EUR
BANK = 25_000_000


@pytest.fixture
def clerk(portal):
    with portal.tx() as tx:
        INTEREST_RATES[MEMO].change(tx, tx.today, InterestRates(statutory="14.6"))
    return open_books(portal, "2026-11-01", "2027-03-31")


def traders(portal, files):
    take_over(portal, files)
    return portal.user("desk@bistra.example"), portal.user("desk@lim.example")


def statement(clerk, first, last, *lines, opening=BANK):
    """The bank's own statement of the EUR account. Each line is a day, cents and a text."""
    read = BankStatement(
        "camt.053",
        "",
        "EUR",
        [BankLine(date.fromisoformat(day), cents, text) for day, cents, text in lines],
        opening_cents=opening,
        closing_cents=opening + sum(cents for _day, cents, _text in lines),
        opened_on=date.fromisoformat(first),
        closed_on=date.fromisoformat(last),
    )
    with clerk.tx() as tx:
        return statements.book(tx, [read], "statement")


def faults(clerk):
    return clerk.api.get("/books/check")["faults"]


def balances(clerk):
    items = clerk.api.get("/books/balances")["items"]
    return {each["account"]: each["balance"] for each in items if each["balance"] != "0.00"}


def agree_ntc(portal, mw=100):
    values = {"ttc_mw": mw, "trm_mw": 0, "neighbour_ntc_mw": mw}
    days = {"first_day": "2027-01-11", "last_day": "2027-03-31"}
    portal.office.api.post("/capacity/ntc", {"direction": "MK-RS"} | days | values)


def test_rights_are_nominated_transferred_curtailed_and_not_offered_again(portal, files, clerk):
    bistra, lim = traders(portal, files)
    agree_ntc(portal)
    cai, day = "OLD-202702-1", "2027-02-15"
    assert set(market.offered_mw(portal, "MK-RS", "daily", day)) == {95}

    portal.set_time("2027-01-27 09:00")
    market.transfer(portal, bistra, lim, cai, 1, day)
    market.nominate(bistra, day, {cai: 3}, expect=422)
    market.nominate(bistra, day, {cai: 2})
    market.curtail(portal, f"{day} 00:00", "2027-02-16 00:00", 0)
    wait_until(portal)

    assert (held(bistra, day), held(lim, day), held(bistra, "2027-02-16")) == (0, 0, 3)
    with portal.tx() as tx:
        notes = tx.all(select(Invoice).filter_by(kind="credit-note"))
    assert sorted(note.priced_cents for note in notes) == [24 * 250, 2 * 24 * 250]
    assert sorted(note.number for note in notes) == ["2027-42", "2027-43"]
    assert faults(clerk) == []


def test_days_past_their_cut_off_stay_sold_and_returned_capacity_is_free(portal, files):
    january = {"auction": "OLD-J", "first_day": "2027-01-01", "last_day": "2027-01-31"}
    files.add("capacity-auctions", **january)
    files.add("rights", **january, cai="J-1", mw="4")
    files.add("rights", **january, cai="J-1", mw="1", returned="yes")
    bistra, _lim = traders(portal, files)
    agree_ntc(portal)

    # Today's schedule is in the earlier system, so its rights must not look unnominated.
    assert set(market.offered_mw(portal, "MK-RS", "intraday", "2027-01-11")) == {95}
    assert set(market.offered_mw(portal, "MK-RS", "daily", "2027-01-14")) == {96}
    assert held(bistra, "2027-01-14") == 4


def test_capacity_that_the_portal_has_offered_meanwhile_is_not_taken_over_too(portal, files):
    agree_ntc(portal)
    february = {"start": "2027-02-01", "end": "2027-02-28", "offered_mw": 96}
    gate = {"opens_at": market.iso("2027-01-20 09:00"), "closes_at": market.iso("2027-01-20 13:00")}
    body = {"direction": "MK-RS", "horizon": "monthly", "periods": [february]}
    portal.office.api.post("/capacity/auctions", body | gate)

    assert places(attempt(portal, files)) == [("capacity-auctions", 2, "allocated_mw")]


def test_bulgarian_rights_need_their_contract_and_are_curtailed_by_their_bids(portal, files):
    licence = {"licence_activity": "trade", "licence_number": "L", "licence_until": "2030-01-01"}
    contract = {"contract_scan_on": "2026-11-02", "contract_originals_on": "2026-11-03"}
    files.add("registrations", 0, rulebook="bg", **licence, **contract)
    files.add("registrations", 1, rulebook="bg", **licence)
    files.add("capacity-auctions", auction="BG", direction="mk-bg")
    files.add("rights", auction="BG", cai="BG-1", mw="3", bid_price="9")
    files.add("rights", auction="BG", cai="BG-2", mw="2", eic=LIM)
    bistra, lim = traders(portal, files)

    market.nominate(bistra, "2027-02-15", {"BG-1": 3}, "MK-BG")
    refused = market.nominate(lim, "2027-02-15", {"BG-2": 2}, "MK-BG", expect=403)
    assert market.rule(refused) == "BG 9/contract"
    market.curtail(portal, "2027-02-16 00:00", "2027-02-17 00:00", 3, "MK-BG")
    assert (held(bistra, "2027-02-16", "BG-1"), held(lim, "2027-02-16", "BG-2")) == (3, 0)
    assert "2026-11-03" in bistra.pages.get("/capacity/contracts")


def test_a_promises_old_invoice_is_paid_under_its_old_reference(portal, files, clerk):
    _bistra, lim = traders(portal, files)
    wait_until(portal, "2027-01-13 09:00")
    assert held(lim, "2027-02-15") == 0

    statement(clerk, "2027-01-11", "2027-01-12", ("2027-01-12", FEE, "faktura f 0153-inv, thanks"))
    wait_until(portal, "2027-02-02 09:00")

    assert held(lim, "2027-02-15") == 2
    with portal.tx() as tx:
        assert tx.all(select(Invoice.number).filter_by(books=MEPSO)) == ["F-0153/INV"]
    assert [mail.subject for mail in portal.mail() if "0153" in mail.subject] == []
    assert balances(clerk) == {"bank": "253360.00", "opening": "-253360.00"}
    assert faults(clerk) == []


def test_a_promise_without_an_invoice_gets_one_from_the_portal(portal, files, clerk):
    files["promises"][0]["invoice"] = ""
    del files["invoices"][0]
    _bistra, lim = traders(portal, files)
    wait_until(portal)

    assert [(each.number, each.total_cents) for each in unpaid(portal, lim)] == [("2027-42", FEE)]
    pay_all(portal, lim)
    assert held(lim, "2027-02-15") == 2


def test_an_overdue_invoice_costs_nothing_until_statements_prove_it(portal, files, clerk):
    files["invoices"][0] |= {"issued_on": "2026-12-01", "due_on": "2026-12-10"}
    _bistra, lim = traders(portal, files)

    def standing():
        (promise,) = lim.api.get("/capacity/promises")["items"]
        return promise["state"], [each.total_cents for each in unpaid(portal, lim)]

    wait_until(portal, "2027-02-01 09:00")
    assert standing() == ("promised", [FEE])
    with portal.tx() as tx:
        (gap,) = coverage.gaps(tx, MEPSO)
    assert gap.days[0] == date(2027, 1, 11)

    statement(clerk, "2027-01-11", "2027-01-31")
    wait_until(portal, "2027-02-02 09:00")
    # 21 days since the old books closed, at 6% of 3,360 EUR a year of 360 days.
    assert standing() == ("taken-away", [FEE, 1176])


def test_the_first_statement_has_to_join_the_opening_balance(portal, files, clerk):
    traders(portal, files)
    wait_until(portal, "2027-01-13 09:00")
    with pytest.raises(statements.Refusal, match="hold all lines up to 2027-01-10"):
        statement(clerk, "2027-01-08", "2027-01-12", ("2027-01-08", FEE, "F-0153/INV"))

    statement(clerk, "2027-01-11", "2027-01-11", opening=BANK + 100)

    assert "differs from the booked lines by 1.00 EUR" in faults(clerk)[0]
    with portal.tx() as tx:
        assert not coverage.of(tx, MEPSO, "EUR").days


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("Inv. 12/2026", True),
        ("12-2026 and more", True),
        ("112/2026", False),
        ("122026", False),
        ("12/20261", False),
        ("paid on 5.12.2026", False),
    ],
)
def test_an_old_number_is_quoted_only_whole(text, found):
    assert quotes(text, "12/2026") is found


def test_a_part_paid_invoice_is_untaxed_sealed_and_numbered_apart(portal, files, clerk):
    desk = portal.staff(MEMO, Role.CLEARING_DESK)
    bistra, _lim = traders(portal, files)
    new = invoice_to(portal, bistra, books=MEMO)
    sealing.catch_up(portal.runtime)
    files.add("invoices", 1, number="K/7", kind="Credit note", paid="")
    take_over(portal, files)  # after a document with a higher number was sealed
    sealing.catch_up(portal.runtime)

    with portal.tx() as tx:
        owed = {d.invoice.number: d.amount for d in debts.unsettled(tx, Invoice.books == MEMO)}
        audit = auditing.check_seals(tx, auditing.own_keys(tx))
    assert owed == {"2027-41": 39_000, "2027-42": new.total, "K/7": -59_000}
    assert (audit.findings, audit.waiting) == ([], 0)
    assert Decimal(balances(desk)["vat-charged"]) == -new.vat
    assert faults(desk) == []


def test_collateral_gives_a_limit_once_the_member_is_listed(portal, files, clerk):
    with portal.tx() as tx:
        PRICES.change(tx, tx.today, PRICES.model(yearly_day_ahead=120_000))
    bistra, lim = traders(portal, files)
    portfolio = with_program(bistra)
    refused = send(bistra, {1: buy(10, 100)}, portfolio=portfolio, expect=403)
    assert refused["rule"] == "MKT 21/balance-responsibility"
    with portal.tx() as tx:
        for kept in (REGISTER, BALANCE_PARTIES):
            kept.put(tx, Party(eic=BISTRA, name="Bistra"))
    wait_until(portal)

    # The open fees count against it. This quarter's yearly fee was the earlier system's to invoice.
    assert (limit(bistra).cash_cents, limit(bistra).charges_cents) == (1_200_000_000, 3_900_000)
    assert limit(lim).guaranteed_cents == 900_000_000
    assert limit(lim).limit_cents > 0
    send(bistra, {1: buy(10, 100)}, portfolio=portfolio)
    send(bistra, {1: buy(1000, 1000)}, portfolio=portfolio, expect=422)


def test_the_month_ends_controls_agree(portal, files, clerk):
    files["invoices"][1] |= {"issued_on": "2026-12-15"}
    for user in traders(portal, files):
        for span in ("first=2026-12-01&last=2026-12-31", "first=2027-01-01&last=2027-01-31"):
            controls = user.api.get(f"/month-end?{span}")["controls"]
            assert [each for each in controls if not each["agrees"]] == []
        assert controls


def test_past_prices_are_marked_and_have_no_proof(portal, files):
    bistra, _lim = traders(portal, files)

    result = portal.api.get("/day-ahead/auctions/2027-01-10/result")
    assert (result["base"], result["peak"], result["taken_over"]) == ("105.00", "120.00", True)
    assert all(period["taken_over"] for period in result["periods"])
    assert "Taken over" in portal.pages.get("/day-ahead/history")
    assert "without orders or a proof" in bistra.pages.get("/day-ahead/2027-01-10")
    assert "without orders or a proof" in portal.pages.get("/day-ahead/2027-01-10/intervals/1")
    bistra.api.get("/day-ahead/auctions/2027-01-10/proof", expect=404)

    path = "/capacity/auctions/MKRS-M-202702-1"
    assert portal.api.get(f"{path}/result")["periods"][0]["price"] == "2.5"
    assert "MKRS-M-202702-1 (taken over)" in portal.pages.get("/capacity/results")
    assert "has no proof" in portal.office.pages.get(path)
    bistra.api.get(f"{path}/proof", expect=404)


@on_sqlite
def test_a_backup_restores_and_passes_the_audit(portal, files, tmp_path, monkeypatch):
    monkeypatch.setenv("VARDAR_SECRET_KEY", portal.runtime.config.secret_key)
    take_over(portal, files)
    sealing.catch_up(portal.runtime)
    writing.write(portal.runtime, tmp_path / "backup.zip")

    assert restore(tmp_path / "backup.zip", tmp_path / "restored").exit_code == 0
    audit = run("audit", "check", "--data", tmp_path / "restored")
    assert audit.exit_code == 0, audit.output

"""On 12 January Alpha buys 5 MW from Beta, from 08:00 to 09:00."""

from datetime import date
from decimal import Decimal

import pytest

from app.core.market_time import DAY, HOUR, at
from app.exchange.membership import reports
from app.exchange.membership.models import Member
from app.formats.entsoe import codes
from app.formats.entsoe.codes import MarketRole, Party
from app.formats.entsoe.headers import Header
from app.formats.entsoe.schedules import ScheduleSeries, net_position_series, write_schedule
from app.formats.entsoe.series import Block
from tests.exchange.exchange import subjects, trade
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite

pytestmark = pytest.mark.rule("MKT 23/nomination")

PATH, START = "/exchange/party-schedules/2027-01-12", at(date(2027, 1, 12))
DIFFERS = "The schedule of Alpha for 2027-01-12 differs from MEMO's"


@pytest.fixture(autouse=True)
def _traded(portal, alpha, beta):
    trade(portal, [(alpha, "5"), (beta, "-5")])


def hours(mw):
    return [mw if hour == 8 else "0" for hour in range(24)]


def differences(answer):
    def shown(member, starts_at, ends_at, party_mw, memo_mw):
        return member, starts_at[11:16], ends_at[11:16], Decimal(party_mw), Decimal(memo_mw)

    return [shown(**each) for each in answer["differences"]]


def join(portal, member, party):
    with portal.tx() as tx:
        tx.get(Member, member.company_id).balance_party = party.eic


def test_each_difference_is_shown_to_the_party_and_to_memo_whose_figure_stays(
    alpha, beta, operator
):
    quarters = ["0"] * 32 + ["5", "4.99", "4.99", "5"] + ["0"] * 59 + ["-1"]

    sent = alpha.api.put(PATH, {"positions": {alpha.eic: quarters}})

    assert differences(sent) == [
        (alpha.eic, "08:15", "08:45", Decimal("4.99"), 5),
        (alpha.eic, "23:45", "00:00", -1, 0),
    ]
    assert alpha.api.get(PATH)["items"] == operator.api.get(PATH)["items"] == [sent]
    assert beta.api.get(PATH)["items"] == []
    assert DIFFERS in set(subjects(alpha)) & set(subjects(operator))
    assert "4.99" in operator.pages.get("/exchange/party-schedules?day=2027-01-12")
    memos = operator.api.get("/exchange/nominations/2027-01-12")
    assert (memos["version"], memos["positions"][alpha.eic][8]) == (1, "5.0")


def test_a_later_trade_makes_a_difference_and_both_are_told_once(portal, alpha, beta, operator):
    for _twice in range(2):
        sent = alpha.api.put(PATH, {"positions": {alpha.eic: hours("5")}})
        assert (sent["version"], sent["differences"]) == (1, [])
    assert DIFFERS not in subjects(alpha)
    for source in "A-2", "A-3":
        trade(
            portal,
            [(alpha, "1"), (beta, "-1")],
            start="2027-01-12 08:30",
            minutes=15,
            source=source,
        )
        portal.skip_to("2027-01-11 10:00")
    assert differences(alpha.api.get(PATH)["items"][0]) == [(alpha.eic, "08:30", "08:45", 5, 7)]
    assert subjects(alpha).count(DIFFERS) == subjects(operator).count(DIFFERS) == 1


@on_sqlite
def test_a_party_answers_for_its_members_and_sees_them_only_while_they_are(portal, alpha, beta):
    both = {"positions": {alpha.eic: hours("5"), beta.eic: hours("-5")}}
    assert "not balance responsible" in alpha.api.put(PATH, both, expect=422)["detail"]
    join(portal, beta, alpha)
    beta.api.put(PATH, {"positions": {beta.eic: hours("-5")}}, expect=403)
    assert alpha.api.put(PATH, both)["differences"] == []
    forgotten = alpha.api.put(PATH, {"positions": {alpha.eic: hours("5")}})
    assert differences(forgotten) == [(beta.eic, "08:00", "09:00", 0, -5)]
    join(portal, beta, beta)
    assert alpha.api.get(PATH)["items"][0]["differences"] == []


@on_sqlite
def test_an_entsoe_document_is_read_for_its_trades_with_memo(portal, alpha, beta):
    join(portal, beta, alpha)
    area = codes.MACEDONIA
    bilateral = ScheduleSeries(
        "B", "A02", area, area, alpha.eic, beta.eic, [Block(START, START + DAY, 40)]
    )
    series = [
        *net_position_series(alpha.eic, START, list(map(Decimal, hours("5"))), HOUR),
        *net_position_series(beta.eic, START, list(map(Decimal, hours("-4"))), HOUR),
        bilateral,
    ]

    def send(sender, path=PATH, expect=200):
        parties = (
            Party(sender, MarketRole.BALANCE_RESPONSIBLE),
            Party(codes.MEPSO, MarketRole.SYSTEM_OPERATOR),
        )
        xml = write_schedule(Header("S-1", 1, *parties, START, START, START + DAY), series, HOUR)
        return alpha.api.put(path, {"file": upload(xml, "schedule.xml")}, expect=expect)

    assert differences(send(alpha.eic)) == [(beta.eic, "08:00", "09:00", -4, -5)]
    send(beta.eic, expect=422)
    send(alpha.eic, PATH.replace("-12", "-11"), expect=422)


@on_sqlite
def test_a_table_is_sent_on_the_page_in_any_order(alpha):
    rows = [f"{hour:02}:00;{'5,0' if hour == 8 else 0}" for hour in reversed(range(24))]

    def send(rows, expect=200):
        typed = {"day": "2027-01-12", "file": attached("\n".join(["interval;mw", *rows]))}
        return alpha.pages.post("/exchange/party-schedules/new", typed, expect=expect)

    assert "It agrees with MEMO's." in send(rows)
    assert "has 23 values" in send(rows[1:], 422)
    assert "row 25, column interval: This interval is given twice" in send(
        [*rows[1:], rows[1]], 422
    )


@on_sqlite
def test_a_schedule_is_for_a_near_day_and_in_whole_kilowatts(alpha):
    alpha.api.put(PATH.replace("-12", "-13"), {"positions": {}}, expect=409)
    alpha.api.put(PATH.replace("-12", "-09"), {"positions": {}}, expect=409)
    for mw in "5.0001", "100001":
        alpha.api.put(PATH, {"positions": {alpha.eic: hours(mw)}}, expect=422)
    alpha.api.put(PATH, {}, expect=422)


@on_sqlite
def test_a_new_party_sees_no_day_on_which_another_answered_for_the_member(
    portal, alpha, beta, operator
):
    portal.set_time("2027-01-13 09:00")
    with beta.tx() as tx:
        report = reports.report(tx, reports.NewReport(text="Moved", balance_party=alpha.eic)).id
    with operator.tx() as tx:
        reports.decide(tx, report)
    assert alpha.api.put(PATH, {"positions": {alpha.eic: hours("5")}})["differences"] == []
    alpha.api.put(PATH, {"positions": {beta.eic: hours("0")}}, expect=422)
    alpha.api.put(PATH.replace("-12", "-13"), {"positions": {beta.eic: hours("0")}})


@on_sqlite
def test_a_member_that_joins_after_the_schedule_was_sent_is_a_difference(portal, alpha, beta):
    alpha.api.put(PATH, {"positions": {alpha.eic: hours("5")}})
    join(portal, beta, alpha)
    assert differences(alpha.api.get(PATH)["items"][0]) == [(beta.eic, "08:00", "09:00", 0, -5)]

"""March 2027 is auctioned on 9 February; the week from 8 March on Monday 1 March."""

import pytest

from tests.billing.bank import open_books, pay, pay_all, unpaid
from tests.capacity.market import announce, for_bulgaria, trader
from tests.capacity.payment.winning import barred, monthly, states
from tests.capacity.payment.winning import win as win_unsent
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

SCAN = {"file": upload(b"%PDF-1.4\n%%EOF\n", "annex.pdf")}


@pytest.fixture
def alpha(portal):
    open_books(portal)
    portal.set_time("2027-02-04 10:00")
    return for_bulgaria(portal, trader(portal, "Alpha", country="RS"))


def month(portal, name, bid_day):
    return monthly(portal, name, bid_day, direction="MK-BG")


def week(portal, start, end):
    times = {"opens": None, "closes": None}
    return announce(
        portal, offered_mw=10, direction="MK-BG", horizon="weekly", start=start, end=end, **times
    )


def annex(user):
    return user.api.get("/capacity/annexes")["items"][0]


def send_copy(portal, user, expect=200):
    path = f"/capacity/annexes/{annex(user)['id']}/signed-copy"
    return portal.office.api.post(path, SCAN, expect=expect)


def annex_mail(user):
    (mail,) = (each for each in user.mail() if each.subject.startswith("Your contract annex"))
    return mail


def win(portal, user, auction, **bid):
    win_unsent(portal, user, auction, **bid)
    send_copy(portal, user)
    return auction


def sign(user, by=None, expect=200, **more):
    path = f"/capacity/annexes/{annex(user)['id']}/scan"
    return (by or user).api.post(path, SCAN | more, expect=expect)


@pytest.fixture
def march(portal, alpha):
    return win(portal, alpha, month(portal, "2027-03", "2027-02-09"))


@pytest.mark.rule("BG 13/fee")
@pytest.mark.rule("BG 16/invoice")
@pytest.mark.rule("BG 12/annex")
@pytest.mark.parametrize("signs_first", [True, False])
def test_capacity_is_usable_once_signed_for_and_paid(portal, alpha, march, signs_first):
    portal.move_to("2027-02-10 10:00")
    (invoice,) = unpaid(portal, alpha)
    # 2.5 × 10 MW × 743 h = 18,575 EUR, at 61.5, with 18% although the company is foreign.
    assert [str(v) for v in (invoice.currency, invoice.net, invoice.vat)] == [
        "MKD",
        "1142362.50",
        "205625.25",
    ]
    steps = [lambda: sign(alpha), lambda: pay(portal, invoice)]
    for step, state in zip(
        steps if signs_first else steps[::-1], ("promised", "allocated"), strict=True
    ):
        step()
        assert states(alpha) == [state]


@on_sqlite
@pytest.mark.rule("BG 16/invoice")
def test_the_invoice_comes_eight_days_before_the_month_and_falls_due_before_it(portal, alpha):
    win(portal, alpha, month(portal, "2027-03", "2027-02-21"))
    (invoice,) = unpaid(portal, alpha)
    assert (str(invoice.issued_on), str(invoice.due_on)) == ("2027-02-21", "2027-02-28")


@on_sqlite
@pytest.mark.rule("BG 16/invoice")
@pytest.mark.parametrize(("paid", "rule"), [("2027-02-18", None), ("2027-02-19", "BG 16/invoice")])
def test_a_day_late_costs_the_capacity_and_the_next_auction(portal, alpha, march, paid, rule):
    april, may = month(portal, "2027-04", "2027-03-09"), month(portal, "2027-05", "2027-04-09")
    sign(alpha)
    portal.move_to(f"{paid} 12:00")
    assert str(unpaid(portal, alpha)[0].due_on) == "2027-02-18"
    pay_all(portal, alpha)
    assert states(alpha) == ["taken-away" if rule else "allocated"]
    assert [barred(portal, alpha, april), barred(portal, alpha, may)] == [rule, None]


@pytest.mark.rule("BG 12/annex")
def test_an_annex_not_returned_costs_the_capacity_and_the_next_auction(portal, alpha, march):
    april, may = month(portal, "2027-04", "2027-03-09"), month(portal, "2027-05", "2027-04-09")
    due = annex(alpha)["due_at"]
    assert alpha.tasks()["Return the signed annex for MKBG-M-202703-1"] == due
    assert barred(portal, alpha, april) is None
    portal.move_to(due)
    sign(alpha, expect=409)
    assert states(alpha) == ["taken-away"]
    assert [barred(portal, alpha, april), barred(portal, alpha, may)] == ["BG 12/annex", None]

    in_time = {"received_at": "2027-02-10T09:00:00+01:00"}
    sign(alpha, expect=422, **in_time)
    sign(alpha, portal.office, **in_time)  # it had come by e-mail
    portal.move_to(due)
    assert (states(alpha), barred(portal, alpha, april)) == (["promised"], None)


@on_sqlite
@pytest.mark.rule("BG 12/annex")
def test_a_rejected_scan_is_no_annex(portal, alpha):
    win(portal, alpha, month(portal, "2027-03", "2027-02-09"), mw=5)
    path = f"/capacity/annexes/{annex(alpha)['id']}"
    assert states(alpha) == ["promised"]  # at a price of zero too
    assert alpha.api.get(f"{path}/pdf").startswith(b"%PDF")
    sign(alpha)
    assert states(alpha) == ["allocated"]
    portal.office.api.post(f"{path}/reject", {"reason": "No seal"})
    assert (states(alpha), annex(alpha)["status"]) == (["promised"], "to-sign")
    assert "No seal" in alpha.pages.get(path)


@pytest.mark.rule("BG 21/annex")
def test_a_weekly_annex_not_returned_costs_the_week_the_month_and_the_next(portal, alpha):
    portal.set_time("2027-02-28 10:00")
    later = [
        week(portal, "2027-03-15", "2027-03-21"),
        week(portal, "2027-04-05", "2027-04-11"),
        month(portal, "2027-04", "2027-03-09"),
        month(portal, "2027-05", "2027-04-09"),
    ]
    win(portal, alpha, week(portal, "2027-03-08", "2027-03-14"))
    assert [barred(portal, alpha, each) for each in later] == [None] * 4
    portal.move_to(annex(alpha)["due_at"])
    assert states(alpha) == ["taken-away"]
    assert [barred(portal, alpha, each) for each in later] == ["BG 21/annex"] * 3 + [None]
    portal.move_to("2027-04-02 10:00")
    assert unpaid(portal, alpha) == []


@on_sqlite
@pytest.mark.rule("BG 21/annex")
def test_a_signed_week_waits_while_anything_is_overdue(portal, alpha, march):
    sign(alpha)
    win(portal, alpha, week(portal, "2027-03-08", "2027-03-14"))
    sign(alpha)
    assert states(alpha) == ["taken-away", "promised"]
    pay_all(portal, alpha)
    assert states(alpha) == ["taken-away", "allocated"]


@pytest.mark.rule("BG 22/invoice")
@pytest.mark.parametrize(("paid", "rule"), [("2027-04-09", None), ("2027-04-10", "BG 22/invoice")])
def test_weeks_are_invoiced_together_and_lateness_bars_until_lifted(portal, alpha, paid, rule):
    portal.set_time("2027-02-28 10:00")
    for start, end in (("2027-03-08", "2027-03-14"), ("2027-03-22", "2027-03-28")):
        win(portal, alpha, week(portal, start, end), price="1")
        sign(alpha)
    assert (states(alpha), unpaid(portal, alpha)) == (["allocated"] * 2, [])
    portal.move_to(f"{paid} 10:00")
    (invoice,) = unpaid(portal, alpha)
    # 10 MW for 168 and 167 hours: 3,350 EUR, or 206,025 MKD and 18%.
    assert [str(v) for v in (invoice.issued_on, invoice.due_on, invoice.total)] == [
        "2027-04-01",
        "2027-04-09",
        "243109.50",
    ]
    december = month(portal, "2027-12", "2027-11-09")
    pardon = (
        f"/capacity/instalments/{alpha.api.get('/capacity/instalments')['items'][0]['id']}/pardon"
    )
    portal.office.api.post(pardon, {"reason": "Too early"}, expect=409)
    pay(portal, invoice)
    portal.move_to("2027-04-12 10:00")
    assert (states(alpha), barred(portal, alpha, december)) == (["allocated"] * 2, rule)
    # One day at 14.6% of 365.
    assert [str(each.total) for each in unpaid(portal, alpha)] == (["97.24"] if rule else [])
    portal.office.api.post(pardon, {"reason": "A first slip"}, expect=200 if rule else 409)
    assert barred(portal, alpha, december) is None


@on_sqlite
def test_the_office_is_told_if_a_held_invoice_is_for_capacity_lost_meanwhile(portal):
    open_books(portal, last="2027-02-09")
    portal.set_time("2027-02-04 10:00")
    alpha = for_bulgaria(portal, trader(portal, "Alpha"))
    win(portal, alpha, month(portal, "2027-03", "2027-02-09"))
    due = annex(alpha)["due_at"]
    portal.move_to(due)
    assert (states(alpha), unpaid(portal, alpha)) == (["taken-away"], [])
    open_books(portal)
    portal.move_to(due)
    (case,) = portal.office.api.get("/capacity/payment-cases")["items"]
    assert len(unpaid(portal, alpha)) == 1
    assert "was invoiced, and is taken away under BG 12/annex" in case["text"]


@pytest.mark.rule("BG 12/annex")
def test_the_office_is_asked_to_check_an_annex_while_another_can_be_sent(portal, alpha, march):
    task = "Check the annex of Alpha for MKBG-M-202703-1"
    path = f"/capacity/annexes/{sign(alpha)['id']}"
    assert portal.office.tasks()[task] < annex(alpha)["due_at"]
    portal.office.api.post(f"{path}/reject", {"reason": "No seal"})
    assert task not in portal.office.tasks()
    sign(alpha)
    assert task in portal.office.tasks()
    portal.office.pages.post(f"{path}/accept", {})
    assert task not in portal.office.tasks()


@pytest.mark.rule("BG 12/annex")
def test_a_rejection_shown_before_the_deadline_is_not_carried_out_after_it(portal, alpha, march):
    path = f"/capacity/annexes/{sign(alpha)['id']}"
    shown = {"reason": "No seal", "preview": portal.office.api.get(f"{path}/preview")["preview"]}
    portal.move_to(annex(alpha)["due_at"])
    portal.office.api.post(f"{path}/reject", shown, expect=409)
    assert "suspended from later auctions" in portal.office.pages.post(f"{path}/reject", shown, 409)
    assert annex(alpha)["rejection"] is None


@pytest.mark.rule("BG 12/annex")
def test_a_missed_annex_is_explained_and_its_suspension_can_be_quashed(portal, alpha, march):
    april = month(portal, "2027-04", "2027-03-09")
    portal.move_to(annex(alpha)["due_at"])
    told = alpha.mail()[-1].body
    assert "annex was not returned in time" in told
    assert "suspended from the next month's auction" in told
    path = f"/capacity/annexes/{annex(alpha)['id']}/pardon"
    shown = portal.office.api.get(path)
    assert "The company's suspension from later auctions ends." in shown["effects"]
    portal.office.api.post(path, {"reason": "Decision 7", "preview": shown["preview"]})
    assert (barred(portal, alpha, april), states(alpha)) == (None, ["taken-away"])
    portal.office.api.post(path, {"reason": "Again"}, expect=409)


@pytest.mark.rule("BG 22/invoice")
def test_hours_held_before_a_weekly_annex_was_rejected_are_invoiced(portal, alpha):
    portal.set_time("2027-02-28 10:00")
    win(portal, alpha, week(portal, "2027-03-08", "2027-03-14"), price="1")
    sign(alpha)
    portal.move_to("2027-03-10 09:30")
    portal.office.api.post(f"/capacity/annexes/{annex(alpha)['id']}/reject", {"reason": "No seal"})
    portal.move_to("2027-04-01 10:00")
    (invoice,) = unpaid(portal, alpha)
    assert invoice.priced_cents == 580_00  # 10 MW for two days and ten hours


@pytest.mark.rule("BG 22/invoice")
@pytest.mark.parametrize("published", ["before the result", "after it"])
def test_a_week_falls_due_on_the_day_that_the_calendar_publishes(portal, alpha, published):
    def publish():
        header = "product,period,offer_published,bid_day,results,invoice,due"
        row = "weekly,2027-02-15,2027-02-08,2027-02-08,2027-02-09,2027-03-05,2027-03-15"
        calendar = {"border": "BG", "file": upload(f"{header}\n{row}\n")}
        portal.office.api.post("/capacity/calendar", calendar)

    if published == "before the result":
        publish()
    win(portal, alpha, week(portal, "2027-02-15", "2027-02-21"))
    sign(alpha)
    publish()
    december = month(portal, "2027-12", "2027-11-09")
    portal.move_to("2027-03-15 23:00")
    (invoice,) = unpaid(portal, alpha)
    assert (str(invoice.due_on), barred(portal, alpha, december)) == ("2027-03-15", None)
    portal.move_to("2027-03-16 00:00")
    assert barred(portal, alpha, december) == "BG 22/invoice"


@pytest.mark.rule("BG 12/annex")
def test_an_annexs_deadline_runs_only_once_mepsos_signed_copy_is_sent(portal, alpha):
    april = month(portal, "2027-04", "2027-03-09")
    win_unsent(portal, alpha, month(portal, "2027-03", "2027-02-09"), mw=5)
    planned, path = annex(alpha)["due_at"], f"/capacity/annexes/{annex(alpha)['id']}"
    portal.move_to(planned)
    assert (states(alpha), barred(portal, alpha, april)) == (["promised"], None)
    assert (annex(alpha)["status"], annex(alpha)["sent_at"]) == ("to-sign", None)
    assert alpha.tasks()["Return the signed annex for MKBG-M-202703-1"] is None
    task = "Sign and send the annex of Alpha for MKBG-M-202703-1"
    assert task in portal.office.tasks()
    assert "No deadline runs" in alpha.pages.get(path)
    alpha.api.get(f"{path}/signed-copy", expect=404)

    portal.move_to("2027-02-19 15:00")  # a Friday
    portal.office.pages.post(f"{path}/send", {"file": attached(PDF, "signed.pdf")})

    due = "2027-02-23T00:00:00+01:00"
    assert alpha.tasks()["Return the signed annex for MKBG-M-202703-1"] == due
    assert task not in portal.office.tasks()
    assert alpha.api.get(f"{path}/signed-copy") == annex_mail(alpha).files[0].get_content() == PDF
    portal.move_to("2027-02-22 23:59")
    assert states(alpha) == ["promised"]
    portal.move_to(due)
    assert (states(alpha), barred(portal, alpha, april)) == (["taken-away"], "BG 12/annex")
    send_copy(portal, alpha, expect=409)


@on_sqlite
@pytest.mark.rule("BG 12/annex")
def test_a_copy_sent_in_time_keeps_the_calendars_deadline_and_a_winner_may_sign_first(
    portal, alpha
):
    auction = win_unsent(portal, alpha, month(portal, "2027-03", "2027-02-09"), mw=5)
    assert sign(alpha)["status"] == "returned"
    assert states(alpha) == ["allocated"]
    assert "Sign and send the annex of Alpha for MKBG-M-202703-1" in portal.office.tasks()
    assert send_copy(portal, alpha)["due_at"] == portal.api.get(auction)["annex_due_at"]
    assert "in already" in annex_mail(alpha).body

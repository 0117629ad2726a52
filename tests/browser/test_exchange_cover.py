from sqlmodel import select

from app.demo import cast
from app.participants.models import Company
from tests.support.browser import menu, press
from tests.support.databases import on_sqlite


@on_sqlite
def test_a_withdrawal_goes_into_a_file_and_the_bank_refuses_it(site):
    with site.portal.tx() as tx:
        today = tx.today
    site.portal.set_time(f"{today} 10:36")  # no limit is lowered in the hour before the gate
    member = site.persona("Trader and administrator")
    menu(member, "Limit and collateral")
    press(member, "Ask for cash back")
    member.get_by_label("Amount, MKD").fill("1000")
    press(member, "Ask for cash back")
    site.look(member, "cover-limit")

    desk = site.persona("Clearing desk")
    desk.goto(f"/exchange/members/{own_company(site)}/collateral")
    desk.locator("#withdrawals").get_by_role("link", name="Accept").click()
    press(desk, "Give it back")
    menu(desk, "Pay-outs")
    site.look(desk, "cover-pay-outs")
    press(desk, "Prepare a payment file")

    second = site.persona("Clearing desk, second person")
    second.goto(desk.url)
    press(second, "Approve")
    site.look(second, "cover-file")
    second.locator("#transfers tr", has_text="W-").get_by_role("link", name="Not made").click()
    second.get_by_label("Reason").fill("The account is closed")
    site.look(second, "cover-not-made")
    press(second, "Record it as not made")

    menu(desk, "Bank accounts")
    site.look(desk, "cover-accounts")
    press(desk, "It is checked")
    desk.get_by_label("Reason").fill("The bank has opened it again")
    press(desk, "Pay to this account again")
    menu(desk, "Pay-outs")
    assert desk.locator("#withdrawals tbody tr").count() == 1
    desk.get_by_role("button", name="Prepare a payment file").wait_for()


def own_company(site):
    with site.portal.tx() as tx:
        return tx.first(select(Company.id).filter_by(eic=cast.OWN.eic))

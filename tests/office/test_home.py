from app.demo.scenes import Persona
from tests.billing.bank import invoice_to, open_books
from tests.capacity.market import trader
from tests.capacity.rights.market import win
from tests.exchange import exchange
from tests.support.databases import on_sqlite


def figures(user):
    return {
        each["key"]: (each["value"], each["unit"]) for each in user.api.get("/figures")["items"]
    }


def test_a_holder_sees_tomorrows_capacity(portal):
    open_books(portal, "2027-01-01", "2027-04-30")
    alpha, beta = trader(portal, "Alpha"), trader(portal, "Beta")
    win(portal, {alpha: [(20, "3.0")], beta: [(10, "2.5")]}, 30)
    portal.set_time("2027-03-27 09:00")

    assert figures(alpha) == {"capacity_tomorrow.MK-RS": ("460", "MWh")}  # in 23 hours
    assert "Capacity held for tomorrow MK → RS 230 MWh" in beta.pages.get("/")


def test_a_member_sees_its_free_limit_and_its_position(portal):
    alpha = exchange.member(portal, "Alpha", limit_eur=10_000)
    beta = exchange.member(portal, "Beta", limit_eur=10_000)
    exchange.trade(portal, [(alpha, "10"), (beta, "-10")], price=100, start="2027-01-12 08:00")

    assert figures(alpha) == {
        "free_limit": ("9000.00", "EUR"),
        "position.today": ("0.000", "MWh"),
        "position.tomorrow": ("10.000", "MWh"),
    }
    assert figures(beta)["position.tomorrow"] == ("-10.000", "MWh")


def test_a_debtor_sees_what_it_owes_and_what_of_it_is_overdue(portal):
    open_books(portal, "2027-01-01", "2027-04-30")
    beta = trader(portal, "Beta", country="RS")  # invoiced in EUR, without VAT
    invoice_to(portal, beta, "1000.00")
    portal.set_time("2027-03-01 09:00")
    invoice_to(portal, beta, "20.50")

    assert figures(beta) == {
        "unpaid.EUR": ("1020.50", "EUR"),
        "overdue.EUR": ("1000.00", "EUR"),
    }


@on_sqlite
def test_no_persona_s_home_page_takes_more_than_60_statements(demo):
    counts = {}
    for persona in demo.runtime.parts(Persona):
        pages = demo.user(persona.email).pages
        with demo.counting_queries() as statements:
            pages.get("/")
        counts[persona.email] = len(statements)
    assert len(counts) > 15
    assert {email: count for email, count in counts.items() if count > 60} == {}

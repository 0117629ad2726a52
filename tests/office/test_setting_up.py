"""An empty installation, walked as each operator by the links of its work list."""

from io import BytesIO

import pytest

from app.billing.terms import ISSUERS, Issuer
from app.runtime.access import KEPT_APART, ROLES, Organisation, Role

ACCOUNT = "MK07250120000058984"
ISSUER = {"name": "Operator", "address": "1 Street", "vat_number": "MK4030000000000"}
ISSUER |= {"mkd_account": ACCOUNT, "eur_account": ACCOUNT}
SETTINGS = {
    "auction-office-contacts": {"address": "1 Street", "email": "office@example.com"},
    "mepso-invoices": ISSUER,
    "memo-invoices": ISSUER,
    "mepso-interest": {"euribor": "2.1", "statutory": "13"},
    "memo-interest": {"euribor": "2.1", "statutory": "13"},
    "balancing-supplier-price": {"price": "60"},
    "exchange-price-list": {"day_ahead": "3"},
    "exchange-deposit-interest": {"percent": "0"},
}
CALENDAR = (
    "product,period,offer_published,bid_day,results,invoice,due\n"
    "monthly,2027-03,2027-02-08,2027-02-10,2027-02-10,2027-02-17,2027-02-24\n"
)


@pytest.fixture
def empty(portal):
    with portal.tx() as tx:
        for setting in ISSUERS.values():  # which the fixture has filled in
            setting.change(tx, tx.today, Issuer())
    return portal


def steps(user):
    return [task for task in user.api.get("/work-list")["items"] if task["step"]]


def take(user, link):
    """Send the form that a line leads to."""
    path, _mark, query = link.partition("?")
    given = dict(pair.split("=") for pair in query.split("&") if pair)
    if path.startswith("/office/settings/"):
        values = SETTINGS[path.rpartition("/")[2]].items()
        given = {f"values.{name}": value for name, value in values}
        given["valid_from"] = "2027-01-11"
    elif path.startswith("/office/lists/"):
        given["file"] = (BytesIO(b"eic\n10XCS-SERBIATSO8\n"), "list.csv")
    else:
        given |= {
            "/books/rates": {"day": "2027-01-11", "rate": "61.5"},
            "/applications/windows/new": {"year": "2027", "opens_at": "2027-01-11 12:00"},
            "/capacity/calendar/load": {"file": (BytesIO(CALENDAR.encode()), "calendar.csv")},
            "/capacity/available/agree": {"ttc_mw": 400, "trm_mw": 100, "neighbour_ntc_mw": 273},
        }[path]
    user.pages.post(link, given)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            Organisation.MEPSO,
            "contacts invoices rates rates prices lists lists lists "
            "ntc ntc ntc ntc registration registration calendar calendar",
        ),
        (Organisation.MEMO, "invoices rates rates rates prices lists lists"),
    ],
)
def test_each_line_leads_to_the_form_that_removes_it(empty, body, expected):
    user = empty.staff(body, *set(ROLES[body]) - KEPT_APART - {Role.STAFF_ADMIN})
    waiting = [task for task in steps(user) if task["step"] != "import"]
    assert [task["step"] for task in waiting] == expected.split()
    assert "Before the market opens" in user.pages.get("/")

    for task in waiting:
        assert task in steps(user)
        take(user, task["link"])
        assert task not in steps(user)

    assert {task["step"] for task in steps(user)} <= {"import"}


def test_an_administrator_is_led_to_fill_every_role(empty):
    admin = empty.staff(Organisation.MEMO, Role.STAFF_ADMIN)

    def titles():
        return [task["title"] for task in steps(admin)]

    def invite(email, role):
        admin.pages.post("/company/people/invite", {"name": "A", "email": email, "roles": [role]})

    independent = "Ask whoever runs the portal to add someone as “Sanctions”"
    assert titles() == [
        "Invite someone as “Exchange operator”",
        "Invite someone as “Clearing desk”",
        independent,
    ]
    invite("a@example.com", "exchange-operator")
    invite("b@example.com", "clearing-desk")
    assert titles() == [
        "Invite a second person as “Clearing desk”, to approve pay-outs",
        independent,
    ]
    admin.colleague(Role.CLEARING_DESK)
    admin.colleague(Role.SANCTIONS)
    assert "Before the market opens" not in admin.pages.get("/")


@pytest.mark.rule("RS 12.2/contacts")
def test_the_first_contacts_hold_at_once(empty):
    take(empty.office, "/office/settings/auction-office-contacts")
    assert empty.api.get("/contacts")["email"] == "office@example.com"

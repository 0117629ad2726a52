import re
from dataclasses import replace
from datetime import timedelta
from uuid import uuid4

import pyotp
import pytest
from sqlmodel import select

from app.participants import notices
from app.participants.accounts import links
from app.participants.event_kinds import EventKind
from app.participants.models import Person
from app.runtime.access import Organisation, Role
from tests.support.clients import ApiClient, PageClient

EMAIL, PASSWORD = "ana@example.com", "correct horse battery"


class Account:
    def __init__(self, portal, link):
        self.portal, self.pages = portal, PageClient(portal.app)
        key = re.search(r"Key ?: (\w+)", self.pages.post(link, {"password": PASSWORD}).text)[1]
        self.authenticator = pyotp.TOTP(key)
        shown = self.pages.post("/sign-in/code", {"code": self.code()})
        self.recovery_codes = re.findall(r"\w{4}-\w{4}-\w{4}-\w{4}", shown.text)

    def code(self):
        self.portal.clock.real += timedelta(seconds=30)
        return self.authenticator.at(self.portal.clock.real)

    def after_password(self, password=PASSWORD, expect=200):
        pages = PageClient(self.portal.app)
        pages.post("/sign-in", {"email": EMAIL.upper(), "password": password}, expect=expect)
        return pages


def is_signed_in(pages):
    return pages.get("/account").path == "/account"


def sign_up(portal, email=EMAIL):
    portal.pages.post("/sign-up", {"company_name": "Alpha", "name": "Ana", "email": email})
    return portal.mail(email)[-1].link


@pytest.fixture
def account(portal):
    return Account(portal, sign_up(portal))


def test_signing_up_creates_nothing_until_the_mailed_link_is_used(portal):
    link = sign_up(portal)
    assert portal.office.api.get("/companies")["items"] == []
    assert "at least 12" in portal.pages.post(link, {"password": "short"}, expect=422)

    account = Account(portal, link)

    assert is_signed_in(account.pages)
    assert len(account.recovery_codes) == 10
    portal.pages.get(link, expect=404)
    with portal.tx() as tx:
        person = tx.first(select(Person).filter_by(email=EMAIL))
    assert person.password_hash.startswith("$argon2id$")
    assert account.authenticator.secret.encode() not in person.sealed_authenticator_key


def test_a_link_expires(portal):
    link = sign_up(portal)
    portal.clock.real += timedelta(hours=24)
    portal.pages.get(link, expect=404)


@pytest.mark.rule("RS 5.2/access")
def test_a_password_alone_opens_nothing_and_a_code_works_once(account):
    pages = account.after_password()
    assert not is_signed_in(pages)
    pages.post("/sign-in/code", {"code": "000000"}, expect=422)
    code = account.code()
    pages.post("/sign-in/code", {"code": f"{code[:3]} {code[3:]}"})
    assert is_signed_in(pages)

    account.after_password().post("/sign-in/code", {"code": code}, expect=422)


def test_a_recovery_code_works_once(account):
    given = {"code": account.recovery_codes[3].upper()}
    pages = account.after_password()
    pages.post("/sign-in/code", given)
    assert is_signed_in(pages)
    account.after_password().post("/sign-in/code", given, expect=422)


def test_guessing_passwords_is_throttled(portal, account):
    for _attempt in range(10):
        account.after_password("wrong", expect=422)
    account.after_password(expect=429)
    portal.clock.real += timedelta(minutes=15)
    account.after_password()


def test_guessing_codes_is_throttled_across_sign_ins(account):
    pages = account.after_password()
    for _attempt in range(5):
        pages.post("/sign-in/code", {"code": "000000"}, expect=422)
    account.after_password().post("/sign-in/code", {"code": account.code()}, expect=429)


def test_a_reset_ends_sessions_and_still_needs_the_second_factor(portal, account):
    known = portal.pages.post("/password", {"email": EMAIL}).text
    unknown = portal.pages.post("/password", {"email": "who@example.com"}).text
    assert known.replace("ana@", "who@") == unknown

    page = portal.pages.post(portal.mail(EMAIL)[-1].link, {"password": "another long phrase"})

    assert "Enter your code" in page
    assert not is_signed_in(portal.pages)
    assert not is_signed_in(account.pages)
    account.after_password(expect=422)


def test_changing_the_password_ends_other_sessions(account):
    other = account.after_password()
    other.post("/sign-in/code", {"code": account.code()})
    change = {"password": "another long phrase"}
    account.pages.post("/account/password", change | {"current": "wrong"}, expect=422)
    account.pages.post("/account/password", change | {"current": PASSWORD})
    assert (is_signed_in(account.pages), is_signed_in(other)) == (True, False)


@pytest.mark.parametrize(
    ("wanted", "reached"), [("/notices", "/notices"), ("//elsewhere.example", "/"), ("/%5Cx", "/")]
)
def test_sign_in_leads_on_only_to_our_own_pages(account, wanted, reached):
    page = account.after_password().post(f"/sign-in/code?next={wanted}", {"code": account.code()})
    assert page.path == reached


def test_a_session_ends_on_signing_out_and_after_twelve_real_hours(portal):
    user, colleague = portal.company(), portal.company("Beta")
    cookie = user.pages.http.get_cookie("vardar").value
    user.pages.post("/sign-out")
    user.pages.http.set_cookie("vardar", cookie)
    assert not is_signed_in(user.pages)

    assert is_signed_in(colleague.pages)
    portal.set_time("2028-01-01 00:00")
    assert is_signed_in(colleague.pages)
    portal.clock.real += timedelta(hours=12)
    assert not is_signed_in(colleague.pages)


def test_a_form_sent_after_the_session_has_ended_says_that_nothing_was_sent(portal):
    user = portal.company()
    user.pages.get("/account")
    portal.clock.real += timedelta(hours=12)
    assert "nothing was sent" in user.pages.post("/account", {"name": "A", "language": "en"})


def test_a_form_without_its_csrf_token_changes_nothing(portal):
    user = portal.company()
    response = user.pages.http.post("/account", data={"name": "Forged", "language": "en"})
    assert response.status_code == 400
    assert user.pages.get("/account").value("name") == "Alpha's trader"


def test_an_invited_colleague_gets_the_roles_given(portal):
    admin = portal.company()
    invitation = {"name": "Ana", "email": EMAIL}
    admin.api.post("/company/invitations", invitation | {"roles": ["auction-office"]}, expect=422)
    admin.pages.post("/company/people/invite", invitation | {"roles": ["finance"]})

    colleague = Account(portal, portal.mail(EMAIL)[-1].link)

    assert portal.user(EMAIL).company_id == admin.company_id
    assert portal.user(EMAIL).actor.roles == {Role.FINANCE}
    colleague.pages.get("/company/people", expect=403)


def test_a_revoked_invitation_is_void(portal):
    admin = portal.company()
    made = admin.api.post("/company/invitations", {"name": "A", "email": EMAIL, "roles": ["admin"]})
    admin.api.delete(f"/company/invitations/{made['id']}")
    portal.pages.get(portal.mail(EMAIL)[-1].link, expect=404)


def test_sessions_end_when_a_person_is_blocked_or_removed(portal):
    admin = portal.company()
    blocked, removed = admin.colleague(Role.BIDDING), admin.colleague(Role.BIDDING)
    assert is_signed_in(blocked.pages)
    assert is_signed_in(removed.pages)

    admin.api.put(f"/company/people/{blocked.id}", {"roles": ["bidding"], "blocked": True})
    admin.api.put(f"/company/people/{blocked.id}", {"roles": ["bidding"], "blocked": False})
    admin.pages.post(f"/company/people/{removed.id}/remove")

    assert not is_signed_in(blocked.pages)
    assert not is_signed_in(removed.pages)


def test_a_company_keeps_an_administrator(portal):
    admin = portal.company()
    admin.api.delete(f"/company/people/{admin.id}", expect=409)
    admin.api.put(f"/company/people/{admin.id}", {"roles": ["bidding"]}, expect=409)
    admin.colleague(Role.ADMIN)
    admin.api.delete(f"/company/people/{admin.id}")


@pytest.mark.rule("RS 5.2/access")
def test_the_office_blocks_a_companys_people_and_programs(portal, account):
    user = portal.user(EMAIL)
    user.api.get("/company")
    portal.office.api.put(f"/companies/{user.company_id}/block", {"reason": "Contract ended"})

    assert not is_signed_in(account.pages)
    assert "Contract ended" in user.api.get("/company", expect=403)["detail"]
    account.after_password(expect=403)

    portal.office.api.delete(f"/companies/{user.company_id}/block")
    user.api.get("/company")


def test_a_credential_gives_tokens_until_it_is_revoked(portal):
    admin = portal.company()
    made = admin.api.post("/company/credentials", {"name": "Robot", "roles": ["read-only"]})

    def ask(secret):
        grant = {"grant_type": "client_credentials"}
        return portal.api.http.post("/oauth/token", data=grant, auth=(made["client_id"], secret))

    assert ask("wrong").json["error"] == "invalid_client"
    robot = ApiClient(portal.app, ask(made["client_secret"]).json["access_token"])
    assert robot.get("/company")["name"] == "Alpha"
    robot.get("/company/credentials", expect=403)

    admin.api.delete(f"/company/credentials/{made['client_id']}")
    robot.get("/company", expect=401)
    assert ask(made["client_secret"]).status_code == 401


def test_a_token_lasts_one_real_hour(portal):
    api = portal.company().api
    portal.clock.real += timedelta(minutes=59)
    api.get("/company")
    portal.clock.real += timedelta(minutes=1)
    api.get("/company", expect=401)


def begin_replacement(account):
    page = account.pages.post("/account/authenticator", {"current": PASSWORD})
    return page.path, pyotp.TOTP(re.search(r"Key ?: (\w+)", page.text)[1])


def test_an_abandoned_replacement_leaves_the_old_authenticator_in_force(portal, account):
    path, new = begin_replacement(account)
    portal.clock.real += timedelta(minutes=20)
    account.pages.post(path, {"code": new.at(portal.clock.real)})

    portal.pages.post("/password", {"email": EMAIL})
    page = portal.pages.post(portal.mail(EMAIL)[-1].link, {"password": "another long phrase"})

    assert "Enter your code" in page
    portal.pages.post("/sign-in/code", {"code": account.code()})
    assert is_signed_in(portal.pages)


def test_a_confirmed_replacement_ends_the_old_authenticator_and_other_sign_ins(portal, account):
    other = account.after_password()
    other.post("/sign-in/code", {"code": account.code()})
    path, new = begin_replacement(account)
    account.pages.post(path, {"code": account.code()}, expect=422)
    assert is_signed_in(other)

    assert "recovery codes" in account.pages.post(path, {"code": new.at(portal.clock.real)})

    assert (is_signed_in(account.pages), is_signed_in(other)) == (True, False)
    pages = account.after_password()
    for old in account.code(), account.recovery_codes[0]:
        pages.post("/sign-in/code", {"code": old}, expect=422)
    pages.post("/sign-in/code", {"code": new.at(portal.clock.real)})
    assert is_signed_in(pages)


def test_the_owner_is_mailed_about_every_change_of_password_or_factor(portal, account):
    account.pages.post("/account/recovery-codes", {"current": PASSWORD})
    path, new = begin_replacement(account)
    account.pages.post(path, {"code": new.at(portal.clock.real)})
    account.pages.post("/account/password", {"current": PASSWORD, "password": "a longer phrase"})
    user = portal.user(EMAIL)
    user.colleague(Role.ADMIN).api.delete(f"/company/people/{user.id}/authenticator")

    assert [mail.subject for mail in portal.mail(EMAIL)[1:]] == [
        "An authenticator was set up for your account",
        "New recovery codes were made for your account",
        "An authenticator was set up for your account",
        "Your password was changed",
        "Your authenticator was reset",
    ]


def test_a_reset_of_the_authenticator_clears_the_locks(portal, account):
    pages = account.after_password()
    for _attempt in range(5):
        pages.post("/sign-in/code", {"code": "000000"}, expect=422)
    for _attempt in range(10):
        account.after_password("wrong", expect=422)
    user = portal.user(EMAIL)
    user.colleague(Role.ADMIN).api.delete(f"/company/people/{user.id}/authenticator")

    pages = account.after_password()
    new = pyotp.TOTP(re.search(r"Key ?: (\w+)", pages.get("/sign-in/code").text)[1])
    pages.post("/sign-in/code", {"code": new.at(portal.clock.real)})
    assert is_signed_in(pages)


def new_password_by_link(portal):
    pages = PageClient(portal.app)
    pages.post("/password", {"email": EMAIL})
    return pages, pages.post(portal.mail(EMAIL)[-1].link, {"password": "another long phrase"})


@pytest.mark.rule("RS 5.2/access")
@pytest.mark.parametrize("link_comes", ["before", "after"])
def test_a_mailed_link_alone_sets_up_no_authenticator_after_a_reset(portal, account, link_comes):
    user = portal.user(EMAIL)
    if link_comes == "before":
        new_password_by_link(portal)
    user.colleague(Role.ADMIN).api.delete(f"/company/people/{user.id}/authenticator")
    if link_comes == "after":
        new_password_by_link(portal)

    pages = account.after_password("another long phrase")

    assert "Key" not in pages.get("/sign-in/code")
    for code in account.code(), account.recovery_codes[0]:
        pages.post("/sign-in/code", {"code": code}, expect=422)
    assert not is_signed_in(pages)


@pytest.mark.parametrize("door", ["page", "api"])
def test_who_has_lost_both_factors_comes_in_with_the_administrators_code(portal, account, door):
    user = portal.user(EMAIL)
    admin, path = user.colleague(Role.ADMIN), f"/company/people/{user.id}/authenticator"
    shown = admin.pages.post(path).text if door == "page" else admin.api.post(f"{path}/reset")
    code = re.search(r"\w{4}-\w{4}-\w{4}-\w{4}", str(shown))[0]
    pages, asked = new_password_by_link(portal)
    assert "set-up code" in asked
    assert not any(code in mail.body for mail in portal.mail())

    key = re.search(r"Key ?: (\w+)", pages.post("/sign-in/code", {"code": code}).text)[1]
    pages.post("/sign-in/code", {"code": code}, expect=422)  # it is no second factor
    assert not is_signed_in(pages)
    pages.post("/sign-in/code", {"code": pyotp.TOTP(key).at(portal.clock.real)})
    assert is_signed_in(pages)


def test_who_never_finished_signing_up_starts_again_by_link(portal):
    first = portal.pages.post(sign_up(portal), {"password": PASSWORD})
    _pages, again = new_password_by_link(portal)
    old, new = (re.search(r"Key ?: (\w+)", page.text)[1] for page in (first, again))
    assert old != new


@pytest.mark.rule("MKT 8/independent")
@pytest.mark.parametrize(
    ("body", "role"), [(Organisation.MEPSO, "market-monitor"), (Organisation.MEMO, "sanctions")]
)
def test_only_a_holder_gives_a_role_that_is_kept_apart(portal, body, role):
    admin, second_self = (portal.staff(body, Role.STAFF_ADMIN) for _n in range(2))
    holder = portal.staff(body, Role.STAFF_ADMIN, Role(role))
    wanted, alias = {"roles": ["staff-admin", role]}, {"name": "Alias", "email": EMAIL}

    admin.api.post("/company/invitations", alias | wanted, expect=422)
    admin.api.put(f"/company/people/{admin.id}", wanted, expect=422)
    second_self.pages.post(f"/company/people/{admin.id}", wanted, expect=422)

    holder.api.post("/company/invitations", alias | wanted)
    holder.api.put(f"/company/people/{second_self.id}", wanted)
    admin.api.put(f"/company/people/{holder.id}", wanted | {"blocked": True})


def test_the_remaining_administrators_learn_which_invitations_are_void(portal):
    admin = portal.company()
    leaving = admin.colleague(Role.ADMIN)
    leaving.pages.post("/company/people/invite", {"name": "A", "email": EMAIL, "roles": ["admin"]})
    assert EMAIL in admin.pages.get(f"/company/people/{leaving.id}/remove")

    admin.pages.post(f"/company/people/{leaving.id}/remove")

    portal.pages.get(portal.mail(EMAIL)[0].link, expect=404)
    assert EMAIL in admin.mail()[-1].body
    assert leaving.mail() == []


def test_a_removed_or_blocked_person_is_not_mailed_as_a_named_contact(portal):
    admin = portal.company()
    removed, blocked = admin.colleague(Role.BIDDING), admin.colleague(Role.BIDDING)
    admin.api.delete(f"/company/people/{removed.id}")
    admin.api.put(f"/company/people/{blocked.id}", {"roles": ["bidding"], "blocked": True})

    with portal.tx() as tx:
        message = notices.Message(
            Organisation.MEPSO, EventKind.PORTAL_CONTACTS.of("2027-03-01"), "Your complaint", []
        )
        named = [removed.email, blocked.email, "lawyer@example.com"]
        notices.send(tx, admin.company_id, message, also=named)

    assert {mail.to for mail in portal.mail()} == {admin.email, "lawyer@example.com"}


def test_signing_up_more_companies_does_not_multiply_invitations(portal, monkeypatch):
    def invite(user, expect):
        invitation = {"name": "Ana", "email": f"{uuid4()}@example.com", "roles": ["bidding"]}
        user.api.post("/company/invitations", invitation, expect=expect)

    first, second = portal.company("First"), portal.company("Second")
    for expect in [201] * 20 + [429]:
        invite(first, expect)
    monkeypatch.setattr(links, "_FROM_NEWCOMERS", replace(links._FROM_NEWCOMERS, attempts=21))
    for expect in 201, 429:
        invite(second, expect)
    invite(portal.company("Admitted", eic="99XADMITTED----0"), 201)
    assert sign_up(portal)


@pytest.mark.parametrize(
    ("first", "second", "status"),
    [
        ("2001:db8::1", "2001:db8::2", 429),
        ("2001:db8::1", "2001:db8:0:1::1", 200),
        ("::ffff:192.0.2.1", "::ffff:192.0.2.2", 200),
    ],
)
def test_an_ipv6_network_is_one_sender(portal, monkeypatch, first, second, status):
    monkeypatch.setattr(links, "_FROM_ONE_SENDER", replace(links._FROM_ONE_SENDER, attempts=1))
    for address, expect in (first, 200), (second, status):
        portal.pages.http.environ_base["REMOTE_ADDR"] = address
        portal.pages.post("/password", {"email": EMAIL}, expect=expect)

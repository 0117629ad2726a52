from urllib.parse import urlsplit

import pytest
import requests
from authlib.integrations.flask_client import FlaskOAuth2App
from oidc_provider_mock import run_server_in_thread

from app.participants.accounts import passwords
from app.participants.models import Person
from app.runtime.access import Role
from app.runtime.config import IdentityProvider
from tests.support.clients import PageClient
from tests.support.needs import free_port


@pytest.fixture
def issuer(monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # the provider is on loopback
    with run_server_in_thread() as server:
        yield f"http://localhost:{server.server_port}"


def with_provider(portal, issuer):
    return portal.reconfigured(identity_provider=IdentityProvider(issuer, "vardar", "secret"))


def callback(pages, issuer, subject, **claims):
    """Go to the provider and sign in there. Gives the address that it sends us back to."""
    requests.put(f"{issuer}/users/{subject}", json=claims).raise_for_status()
    at_provider = pages.http.get("/sign-in/openid?next=/account").location
    back = requests.post(at_provider, {"sub": subject}, allow_redirects=False).headers["Location"]
    return "{0.path}?{0.query}".format(urlsplit(back))


@pytest.mark.rule("RS 5.2/access")
def test_the_provider_signs_in_the_owner_of_a_verified_address(portal, issuer):
    user, pages = portal.company(), with_provider(portal, issuer).pages

    page = pages.get(callback(pages, issuer, "ana", email=user.email, email_verified=True))

    assert page.path == "/account"
    assert user.email in page
    # The account now belongs to that subject, whoever gets the address later.
    pages.get(callback(pages, issuer, "heir", email=user.email, email_verified=True), expect=403)


def test_an_unverified_or_unknown_address_signs_nobody_in(portal, issuer):
    user, pages = portal.company(), with_provider(portal, issuer).pages
    pages.get(callback(pages, issuer, "a", email=user.email, email_verified=False), expect=403)
    pages.get(callback(pages, issuer, "b", email="b@example.com", email_verified=True), expect=403)


def test_an_answer_meant_for_another_browser_is_refused(portal, issuer):
    user, site = portal.company(), with_provider(portal, issuer)
    answer = callback(site.pages, issuer, "ana", email=user.email, email_verified=True)
    PageClient(site.app).get(answer, expect=403)


def test_a_provider_that_is_down_leaves_the_password(portal):
    site = with_provider(portal, f"http://127.0.0.1:{free_port()}")
    assert "use your password" in site.pages.get("/sign-in/openid", expect=403)


def test_a_bound_identity_signs_in_whatever_its_address_has_become(portal, issuer):
    user, site = portal.company(), with_provider(portal, issuer)
    site.pages.get(callback(site.pages, issuer, "ana", email=user.email, email_verified=True))
    other, pages = user.colleague(Role.FINANCE), PageClient(site.app)

    assert user.email in pages.get(callback(pages, issuer, "ana", email="new@example.com"))
    assert user.email in pages.get(
        callback(pages, issuer, "ana", email=other.email, email_verified=True)
    )
    assert [mail.subject for mail in user.mail()] == [
        "Your account was linked to the identity provider"
    ]


@pytest.fixture
def bare_tokens(monkeypatch):
    """ID tokens say nothing of the address, which leaves UserInfo."""
    parse = FlaskOAuth2App.parse_id_token

    def without_address(*arguments, **options):
        claims = parse(*arguments, **options)
        return {name: value for name, value in claims.items() if not name.startswith("email")}

    monkeypatch.setattr(FlaskOAuth2App, "parse_id_token", without_address)


def test_userinfo_can_vouch_for_the_address(portal, issuer, bare_tokens, caplog):
    user, pages = portal.company(), with_provider(portal, issuer).pages
    pages.get(callback(pages, issuer, "ana", email=user.email), expect=403)
    assert "has not verified the address" in caplog.text

    page = pages.get(callback(pages, issuer, "ana", email=user.email, email_verified=True))
    assert page.path == "/account"


def test_userinfo_about_another_subject_is_refused(
    portal, issuer, bare_tokens, monkeypatch, caplog
):
    user, pages = portal.company(), with_provider(portal, issuer).pages
    other = {"sub": "other", "email": user.email, "email_verified": True}
    monkeypatch.setattr(FlaskOAuth2App, "userinfo", lambda *_client, **_token: other)

    pages.get(callback(pages, issuer, "ana"), expect=403)

    assert "another subject" in caplog.text


def test_a_signed_in_person_links_an_identity_whose_address_is_not_verified(portal, issuer):
    user, site = portal.company(), with_provider(portal, issuer)
    own, pages = site.user(user.email).pages, site.pages
    pages.get(callback(pages, issuer, "ana", email=user.email), expect=403)
    own.get(callback(own, issuer, "ana", email=user.email), expect=403)  # no password was given
    with portal.tx() as tx:
        passwords.set_password(tx, tx.get(Person, user.id), "correct horse battery")
    own = site.user(user.email).pages
    assert "Link" in own.post("/account/provider", {"current": "correct horse battery"})

    own.get(callback(own, issuer, "ana", email=user.email))

    assert user.email in pages.get(callback(pages, issuer, "ana"))

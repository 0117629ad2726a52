from urllib.parse import urlsplit

import pytest
import requests
from oidc_provider_mock import run_server_in_thread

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

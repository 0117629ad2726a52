from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from app.capacity.auctions.bids import bid_files
from app.core.refusal import Refusal
from app.runtime.config import from_environment
from tests.capacity.market import OPENS, announce, announcement, trader, with_ntc
from tests.support.clients import upload
from tests.support.databases import on_postgresql, on_sqlite


def test_a_post_repeated_with_its_key_acts_once_even_at_the_same_time(portal):
    api, key = portal.office.api, {"Idempotency-Key": "k1"}
    with_ntc(portal, announcement())

    def announce(_attempt):
        return api.post("/capacity/auctions", announcement(), headers=key, expect=201)["id"]

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(announce, range(4))) == {"MKRS-M-202703-1"}
    api.post("/capacity/auctions", announcement(offered_mw=1), headers=key, expect=422)
    assert len(api.get("/capacity/auctions")["items"]) == 1


def test_one_callers_key_means_nothing_to_another(portal):
    body, key = {"name": "Robot", "roles": ["bidding"]}, {"Idempotency-Key": "k1"}
    first, second = (
        portal.company(name).api.post("/company/credentials", body, headers=key) for name in "AB"
    )
    assert first["client_secret"] != second["client_secret"]


@on_sqlite
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{", "not JSON"),
        (b"\xff", "not JSON"),
        (b"[]", "JSON object"),
        (b"[" * 100_000, "nested more than 20 deep"),
        (b'{"day": NaN}', "not JSON"),
        (b'{"day": "2027-01-01", "day": "2027-01-02"}', "twice"),
        (b'{"day": "2027-01-01", "name": "a\\u0000"}', "control characters"),
        (b'{"day": "2027-01-01", "name": "\\ud800"}', "name"),
        (b'{"day": "2027-01-01", "name": "a", "\\ud800": 1}', ""),
    ],
    ids=range(9),
)
def test_a_broken_body_gets_problem_details(portal, body, cause):
    api = portal.office.api
    response = api.http.post("/api/v1/holidays", data=body, headers=api.headers)
    assert (response.status_code, response.mimetype) == (422, "application/problem+json")
    assert cause in response.json["detail"]


def test_odd_addresses_find_nothing(portal):
    for path in (
        "/capacity/auctions/%00",
        "/notices?search=%00",
        "/nowhere",
        "/capacity/auctions/" + "x" * 5000,
    ):
        portal.api.get(path, expect=404)
    portal.office.api.post(f"/jobs/{10**30}/retry", expect=404)


@on_sqlite
def test_an_oversized_request_is_refused(portal):
    api = portal.office.api
    assert api.http.post("/api/v1/holidays", data=bytes(31 * 1024**2)).status_code == 413


def test_a_search_knows_cyrillic_and_takes_wildcards_as_text(portal):
    for name in ("Охрид Струја", "100% Power"):
        portal.company(name)
    for search, found in (("ОХРИД", ["Охрид Струја"]), ("%25", ["100% Power"]), ("_", [])):
        items = portal.office.api.get(f"/companies?search={search}")["items"]
        assert [company["name"] for company in items] == found


@on_sqlite
@pytest.mark.rule("RS 12.3/encrypted")
def test_a_public_installation_takes_nothing_unencrypted(portal, tmp_path):
    environment = {"VARDAR_URL": "http://vardar.example", "VARDAR_SECRET_KEY": "k" * 32}
    with pytest.raises(Refusal, match="https"):
        from_environment(environment)
    public = portal.reconfigured(url="https://vardar.example", proxies=1)

    assert public.pages.http.get("/sign-in").location == "https://vardar.example/sign-in"
    assert public.api.put("/capacity/auctions/x/bids", expect=403)["rule"] == "RS 12.3/encrypted"
    response = public.pages.http.get("/sign-in", headers={"X-Forwarded-Proto": "https"})
    assert "max-age" in response.headers["Strict-Transport-Security"]
    assert "Secure; HttpOnly" in response.headers["Set-Cookie"]


@on_postgresql
def test_twins_with_one_key_act_once_though_the_use_case_commits_on_its_way(portal, monkeypatch):
    auction, alpha = announce(portal), trader(portal)
    portal.set_time(OPENS)
    both_are_reading, read_set, api = Barrier(2, timeout=30), bid_files.read_set, alpha.api

    def read_together(*arguments):
        both_are_reading.wait()
        return read_set(*arguments)

    def send(_number):
        body = {"file": upload("mw,price\n10,2.5")}
        return api.put(f"{auction}/bids/file", body, headers={"Idempotency-Key": "once"})

    monkeypatch.setattr(bid_files, "read_set", read_together)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(send, range(2))

    assert first == second
    assert len(api.get(f"{auction}/bids/versions")["items"]) == 1

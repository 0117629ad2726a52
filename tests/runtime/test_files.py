import io
from datetime import timedelta

import pytest
import requests

from app.runtime.storage import S3Storage
from tests.participants.forms import draft, extract
from tests.support.databases import on_sqlite
from tests.support.samples import PDF

LARGE = PDF.ljust(7 * 1024**2)  # more than Lambda takes


@pytest.fixture(autouse=True)
def _registration_is_open(portal):
    window = {"procedure": "rs", "year": 2027, "opens_at": "2027-01-05T08:00:00+01:00"}
    portal.office.api.post("/registration-windows", window)


def enclose(user, path, ticket, expect=201):
    body = extract() | {"file": {"name": "large.pdf", "ticket": ticket["ticket"]}}
    return user.api.post(f"{path}/enclosures/extract", body, expect=expect)


@on_sqlite
def test_with_s3_a_document_never_passes_the_portal(portal, bucket):
    user = portal.company()
    portal = portal.reconfigured(storage=S3Storage(bucket), bucket=bucket)
    user = portal.user(user.email)
    path, ticket = draft(user), user.api.post("/uploads")
    enclose(user, path, ticket, expect=422)  # nothing has arrived yet

    requests.post(ticket["url"], ticket["fields"], files={"file": LARGE}).raise_for_status()
    document_id = enclose(user, path, ticket)["document_id"]
    requests.post(ticket["url"], ticket["fields"], files={"file": b"swapped"}).raise_for_status()

    location = user.api.send("GET", f"{path}/documents/{document_id}").location
    assert requests.get(location).content == LARGE
    policy = user.pages.get("/").response.headers["Content-Security-Policy"]
    storage = ticket["url"].rpartition("/")[0]
    assert {f"connect-src 'self' {storage}", f"form-action 'self' {storage}"} <= {
        *policy.split("; ")
    }


def test_a_ticket_works_the_same_with_a_folder_and_only_for_its_company(portal):
    user, other = portal.company(), portal.company("Other")
    path, ticket = draft(user), user.api.post("/uploads")

    def post():
        data = ticket["fields"] | {"file": (io.BytesIO(PDF), "large.pdf")}
        return portal.api.http.post(ticket["url"], data=data).status_code

    assert post() == 204
    enclose(other, draft(other, "Other"), ticket, expect=422)
    document_id = enclose(user, path, ticket)["document_id"]

    portal.clock.real += timedelta(minutes=15)
    assert post() == 403
    portal.move_to("2027-01-12 10:00")
    assert list((portal.runtime.config.data / "files" / "incoming").iterdir()) == []
    assert user.api.get(f"{path}/documents/{document_id}") == PDF

"""Complaints for tests to work with."""

import io
from zipfile import ZipFile

CONTACT = {"name": "Vesna", "email": "legal@example.com", "telephone": "+389 2 000"}


def filing(**changes):
    said = {"subject": "Our bid lost", "description": "It should have won.", "contact": CONTACT}
    return said | changes


def complain(user, expect=201, **changes):
    return user.api.post("/complaints", filing(**changes), expect=expect)


def step(user, complaint, name, expect=None, **body):
    return user.api.post(f"/complaints/{complaint['id']}/{name}", body, expect=expect)


def decide(office, complaint, outcome="rejected", **more):
    return step(office, complaint, "decision", outcome=outcome, reasons="As the rules say.", **more)


def escalate(user, complaint, **more):
    return step(user, complaint, "escalate", reason="We disagree.", **more)


def documents(user, complaint):
    """Each document's content, by name."""
    here = f"/complaints/{complaint['id']}"
    return {
        each["name"]: user.api.send("GET", f"{here}/documents/{each['id']}").data
        for entry in user.api.get(here)["entries"]
        for each in entry["documents"]
    }


def unzipped(content):
    with ZipFile(io.BytesIO(content)) as bundle:
        return {name: bundle.read(name) for name in bundle.namelist()}

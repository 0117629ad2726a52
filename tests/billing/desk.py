"""The finance clerk's calls."""

from tests.support.clients import upload


def load(clerk, text, expect=201, **more):
    return clerk.api.post("/books/statements", {"file": upload(text, "s"), **more}, expect=expect)


def waiting(clerk):
    return clerk.api.get("/books/payments?waiting=true")["items"]


def act(clerk, payment, verb, expect=200, **body):
    return clerk.api.post(f"/books/payments/{payment['id']}/{verb}", body, expect=expect)


def bank(clerk):
    items = clerk.api.get("/books/balances")["items"]
    return next((each["balance"] for each in items if each["account"] == "bank"), None)

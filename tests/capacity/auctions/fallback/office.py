"""The office's steps in an auction by e-mail."""

from app.demo.cast import invented_eic
from app.formats.dates import parse_instant
from tests.support.clients import upload
from tests.support.samples import PDF

SCAN = upload(PDF, "sheet.pdf")
SWITCH = {"address": "bids@mepso.example", "reason": "The network is down."}


def instant(skopje_time):
    return parse_instant(skopje_time).isoformat()


def enter(portal, auction, *bids, name="Alpha", at="2027-02-09 10:00", expect=201, **more):
    body = {
        "eic": invented_eic(name),
        "person": "Ана Петровска",
        "received_at": instant(at),
        "scan": SCAN,
        "bids": [b if isinstance(b, dict) else {"mw": b[0], "price": b[1]} for b in bids],
    }
    return portal.office.api.post(f"{auction}/sheets", body | more, expect=expect)


def withdraw(portal, sheet, at, expect=200):
    body = {"received_at": instant(at), "scan": SCAN}
    return portal.office.api.post(f"/capacity/sheets/{sheet['id']}/withdraw", body, expect=expect)


def standings(user):
    """In the order of entry."""
    return [sheet["standing"] for sheet in reversed(user.api.get("/capacity/sheets")["items"])]

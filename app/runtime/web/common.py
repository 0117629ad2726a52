"""The routes that belong to no market: health, the clock, uploads and the API's description."""

from flask import Response, current_app, request

from app.runtime import files, metrics, scheduler
from app.runtime.access import ANYONE, SIGNED_IN
from app.runtime.health import require as require_health
from app.runtime.transaction import Transaction
from app.runtime.web import background_jobs, openapi
from app.runtime.web.api import PREFIX, Api, Output, Time
from app.runtime.web.rendering import render
from app.runtime.web.routing import Pages, Reply

pages = Pages("common")
api = Api("common")


class ClockOut(Output):
    now: Time


class TicketOut(Output):
    ticket: str
    url: str
    fields: dict[str, str]


@pages.standard("GET", "/healthz")
def health(tx: Transaction) -> Reply:
    require_health(tx.runtime)
    return {"status": "ok", "now": tx.now.isoformat()}


@pages.poll("/frame/clock", ANYONE)
def frame_clock(tx: Transaction) -> Reply:
    if request.args.get("signed_in"):  # so that even a public page notices an ended sign-in
        tx.actor.require(SIGNED_IN)
    return render(tx, "clock.html")


@api.on("GET", "/clock", ANYONE)
def clock(tx: Transaction) -> ClockOut:
    """The time by which gates open and close.

    A bid counts if its last byte arrived before the gate by this clock, however long it then waits.
    """
    return ClockOut(now=tx.now)


@api.on("POST", "/uploads", SIGNED_IN, 201)
def start_upload(tx: Transaction) -> TicketOut:
    """Get a ticket for a large file.

    Post `fields` and then the file, named `file`, as a form to `url`. Then give the ticket
    wherever a file is asked for.
    """
    ticket, target = files.issue_ticket(tx)
    return TicketOut.of(target, ticket=ticket)


@pages.action("/uploads/ticket", SIGNED_IN)
def start_upload_in_browser(tx: Transaction) -> Reply:
    return start_upload(tx).model_dump()


@pages.standard("POST", files.LOCAL_UPLOAD_PATH)
def receive_upload(tx: Transaction) -> Reply:
    files.receive(tx, request.form.get("policy", ""), request.files["file"].read())
    return Response(status=204)


@pages.standard("GET", f"{PREFIX}/openapi.json")
def api_description(tx: Transaction) -> Reply:
    return openapi.describe(current_app)


PARTS = (
    pages,
    api,
    *metrics.PARTS,
    *background_jobs.PARTS,
    scheduler.HOUSEKEEPING,
    files.DISCARD_UPLOAD,
)

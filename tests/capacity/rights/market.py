"""Holders of capacity for tests to work with. All of it is won in auctions and paid for."""

from datetime import date, timedelta

from sqlmodel import col, delete, select

from app.capacity.models import Horizon
from app.capacity.offers import calculation
from app.capacity.payment import annexes
from app.capacity.payment.models import Annex, Promise
from app.capacity.rights import profiles
from app.core.market_time import HOUR, show_time
from app.formats.dates import parse_instant
from app.participants.models import Company
from app.runtime import jobs
from app.runtime.access import SYSTEM
from app.runtime.files import Upload
from app.runtime.models import ScheduledJob
from tests.billing.bank import pay_all
from tests.capacity.market import announce, bid
from tests.support.samples import PDF


def iso(skopje_time):
    return parse_instant(skopje_time).isoformat()


def eic_of(portal, user):
    with portal.tx() as tx:
        return tx.get(Company, user.company_id).eic


def wait_until(portal, skopje_time=None):
    """Run what falls due, except the daily jobs, which would play every day in between."""
    if skopje_time:
        portal.set_time(skopje_time)
    daily = [job.kind for job in portal.runtime.parts(jobs.Job) if job.daily_at]
    with portal.tx() as tx:
        tx.session.exec(delete(ScheduledJob).where(col(ScheduledJob.kind).in_(daily)))
    jobs.run_due(portal.runtime)
    with portal.tx() as tx:
        assert [
            (job.kind, job.last_error) for job in tx.all(select(ScheduledJob)) if job.attempts
        ] == []


def wait(portal, **duration):
    wait_until(portal, show_time(portal.clock.now + timedelta(**duration)))


def sign_annex(user, auction_id):
    scan = Upload(name="a.pdf", content=PDF)
    with user.tx() as tx:
        own = select(Annex.id).filter_by(auction_id=auction_id, company_id=user.company_id)
        for annex_id in tx.all(own):
            with tx.acting_as(SYSTEM):
                annexes.send_signed(tx, annex_id, scan)
            annexes.hand_in(tx, annex_id, annexes.SignedScan(file=scan))


def hold_auction(portal, bids, mw, **announcement):
    """An auction that opens now and is cleared a minute later. Gives each winner's first CAI."""
    now = portal.clock.now
    gate = {"opens": show_time(now), "closes": show_time(now + timedelta(minutes=1))}
    path = announce(portal, offered_mw=mw, **gate, **announcement)
    for user, own in bids.items():
        if isinstance(own[0], dict):
            user.api.put(f"{path}/bids", {"bids": own})
        else:
            bid(user, path, *own)
    wait(portal, minutes=1)
    auction_id = path.rpartition("/")[2]
    for user in bids:
        sign_annex(user, auction_id)
    with portal.tx() as tx:
        won = tx.all(
            select(Promise).filter_by(auction_id=auction_id).order_by(col(Promise.month).desc())
        )
    return {user: each.cai for user in bids for each in won if each.company_id == user.company_id}


def win(portal, bids, mw, **announcement):
    """As `hold_auction`, and everyone pays the next day."""
    cais = hold_auction(portal, bids, mw, **announcement)
    wait(portal, days=1)
    for user in cais:
        pay_all(portal, user)
    wait_until(portal)
    portal.mail()  # or it would be delivered after what the test itself causes
    return cais


def held(user, day, cai=None):
    """The company's MW in each hour of the day; one number if they are all alike."""
    found = user.api.get(f"/capacity/rights?first_day={day}&last_day={day}")["items"]
    rows = [each["mw"] for each in found if cai in (None, each["cai"])]
    hours = [sum(mw) for mw in zip(*rows, strict=True)] or [0]
    return hours[0] if len(set(hours)) == 1 else hours


def days(first, last, mw):
    return {"first_day": first, "last_day": last, "mw": mw}


def offer(portal, giver, taker, cai, mw, first="2027-03-15", last=None, expect=201):
    body = {
        "cai": cai,
        "transferee": eic_of(portal, taker),
        "days": [days(first, last or first, mw)],
    }
    return giver.api.post("/capacity/transfers", body, expect=expect)


def step(user, transfer, name, expect=200, **body):
    return user.api.post(f"/capacity/transfers/{transfer['id']}/{name}", body, expect=expect)


def status(user, transfer):
    return user.api.get(f"/capacity/transfers/{transfer['id']}")["status"]


def transfer(portal, giver, taker, cai, mw, first="2027-03-15", last=None):
    made = step(taker, offer(portal, giver, taker, cai, mw, first, last), "confirm")
    return step(portal.office, made, "approve") if made["status"] == "requested" else made


def nominate(user, day, lines, direction="MK-RS", expect=200, hours=24, **more):
    given = [
        {"cai": cai, "mw": [mw] * hours if isinstance(mw, int) else mw} for cai, mw in lines.items()
    ]
    path = f"/capacity/nominations/{direction}/{day}"
    return user.api.put(path, {"lines": given} | more, expect=expect)


def line(user, day, direction="MK-RS"):
    return user.api.get(f"/capacity/nominations/{direction}/{day}")["lines"][0]


def proposal(start, end, remaining_mw, direction="MK-RS", **more):
    return {
        "direction": direction,
        "starts_at": iso(start),
        "ends_at": iso(end),
        "remaining_mw": remaining_mw,
        "ground": "disturbance" if "BG" in direction else "emergency",
        "reasons": "A line has tripped.",
    } | more


def curtail(portal, *arguments, expect=201, **more):
    body = proposal(*arguments, **more)
    return portal.office.api.post("/capacity/curtailments", body, expect=expect)


def rule(problem):
    return problem["errors"][0]["rule"]


def offered_mw(portal, direction, horizon, day):
    """What a new auction could offer in each hour of the day."""
    starts = profiles.hour_starts(date.fromisoformat(day))
    with portal.tx() as tx:
        found = calculation.stretches(tx, direction, Horizon(horizon), starts[0], starts[-1] + HOUR)
    return [calculation.tightest(found, start, start + HOUR).offer_mw for start in starts]

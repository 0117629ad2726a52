"""The control room's screen: this hour's lists and the next, a preview, and its confirmation."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from flask import Response, request, url_for
from sqlmodel import func, select

from app.balancing.dispatch import activation_requests, dispatching, merit_order, planning
from app.balancing.dispatch.activation_requests import Requested
from app.balancing.dispatch.dispatching import Confirmation
from app.balancing.dispatch.merit_order import MeritOrder
from app.balancing.dispatch.planning import Need, Plan
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import show_clock
from app.balancing.models import Absence, Activation, ActivationRequest, Channel
from app.balancing.permissions import DISPATCH, WATCH
from app.balancing.registration import providers
from app.core.i18n import _
from app.core.market_time import HOUR, hour_of, local
from app.core.refusal import Refusal
from app.formats.dates import parse_instant
from app.runtime.access import Organisation
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, render
from app.runtime.web.routing import Pages, Reply

pages = Pages("balancing_dispatch", "/balancing/dispatch", Organisation.MEPSO)

HOURS_SHOWN = range(-1, 6)
MOST_ACKNOWLEDGED = 6


def written(hour: datetime) -> str:
    return f"{hour:%Y-%m-%dT%H:%MZ}"


def stamp(tx: Transaction) -> str:
    """A mark that changes each minute, and with each activation, acknowledgement or outage."""
    coming = Absence.starts_at < Absence.ends_at, Absence.ends_at > hour_of(tx.now) + HOUR
    absent = select(func.count()).select_from(Absence).scalar_subquery()
    unlifted = select(func.count()).where(*coming).scalar_subquery()
    waiting = select(func.count()).select_from(ActivationRequest).filter_by(acknowledged_at=None)
    (counts,) = tx.rows(
        select(func.max(Activation.id), absent, unlifted, waiting.scalar_subquery())
    )
    return "-".join([f"{tx.now:%d%H%M}", *map(str, counts)])


@dataclass(frozen=True)
class Side:
    """One direction's half of the screen."""

    listed: MeritOrder
    following: MeritOrder
    now: datetime

    @property
    def minute(self) -> int:
        """The minute whose calls are shown: now, or else the hour's nearest."""
        return min(max(self.listed.minute(self.now), 0), 59)

    @property
    def is_now(self) -> bool:
        return self.listed.hour == hour_of(self.now)

    @property
    def called_mw(self) -> int:
        return sum(self.listed.minutes[self.minute])

    @property
    def is_called_later(self) -> bool:
        return self.now < self.listed.end and any(map(any, self.listed.minutes[self.minute :]))

    @property
    def lapsing_mw(self) -> int:
        """What is called to the end of this hour, while nothing is for the next."""
        goes_on = any(self.following.minutes[0]) or not self.is_now
        return 0 if goes_on else sum(self.listed.minutes[-1])

    @property
    def called_but_out(self) -> list[str]:
        coming = self.listed.minutes[self.minute :] if self.now < self.listed.end else []
        return [
            offer.bid.unit_name
            for place, offer in enumerate(self.listed.offers)
            if offer.absence and any(minute[place] for minute in coming)
        ]

    def rows(self) -> Iterator[tuple[merit_order.Offer, int, int]]:
        """Each offer, the MW available up to it, and the MW called of it."""
        total = 0
        for offer, called in zip(self.listed.offers, self.listed.minutes[self.minute], strict=True):
            total += 0 if offer.absence else offer.bid.mw
            yield offer, total, called


def _chosen_hour(tx: Transaction) -> datetime:
    with suppress(ValueError):
        return hour_of(parse_instant(request.values.get("hour", "")))
    return hour_of(tx.now)


def _requests(tx: Transaction) -> list[Requested]:
    """The requests that are live, and then those of the latest that are acknowledged."""
    latest = activation_requests.listing(tx).slice(tx, MOST_ACKNOWLEDGED).items
    return [*activation_requests.live(tx), *(row for row in latest if row.request.acknowledged_at)]


def _board(tx: Transaction) -> dict[str, Any]:
    hour, present = _chosen_hour(tx), hour_of(tx.now)
    tabs = [present + ahead * HOUR for ahead in HOURS_SHOWN]
    found = merit_order.lists(tx, sorted({*tabs, hour, hour + HOUR}))
    lists = {(each.hour, each.direction): each for each in found}
    return {
        "hour": hour,
        "present": present,
        "tabs": [
            (start, [Side(lists[start, d], lists[start, d], tx.now) for d in Direction])
            for start in tabs
        ],
        "sides": [Side(lists[hour, way], lists[hour + HOUR, way], tx.now) for way in Direction],
        "requests": _requests(tx),
        "telephones": {p.company.id: p.details.control_room for p in providers.register(tx)},
        "may_call": tx.actor.may(DISPATCH),
        "live_url": url_for(".live", hour=written(hour), present=written(present), seen=stamp(tx)),
        "written": written,
        "show_clock": show_clock,
        "local": local,
        "one_hour": HOUR,
    }


def _preview(tx: Transaction, typed: Mapping[str, str], form: Form[Confirmation]) -> Plan | None:
    if "direction" not in typed or not tx.actor.may(DISPATCH):
        return None
    try:
        return planning.plan(tx, parse(Need, typed))
    except Refusal as refusal:
        form.show(refusal)
        return None


@pages.form("", WATCH)
def screen(tx: Transaction) -> Reply:
    def act(confirmed: Confirmation) -> Reply:
        made = dispatching.activate(tx, confirmed)
        time = show_clock(made.starts_at, made.ends_at)
        message = _(
            "%(mw)s MW in all, %(time)s. The providers are told.", mw=made.called_mw, time=time
        )
        hour = None if made.hour == hour_of(tx.now) else written(made.hour)
        return done(url_for(".screen", hour=hour), f"{made.direction.label}: {message}")

    form = Form(Confirmation)
    if answer := form.submit(tx, act):
        return answer
    typed = {
        name: text for name in Need.model_fields if (text := request.values.get(name, "").strip())
    }
    plan = _preview(tx, typed, form)
    return render(
        tx,
        "balancing/dispatch.html",
        title=_("Dispatch"),
        form=form,
        typed=typed,
        plan=plan,
        channels=list(Channel),
        **_board(tx),
    )


@pages.page("/live", WATCH)
def live(tx: Transaction) -> Reply:
    """Refresh the screen apart from its forms, so that nothing typed is lost."""
    present = request.args.get("present")
    if present != written(hour_of(tx.now)) and present == request.args.get("hour"):
        return Response(status=204, headers={"HX-Redirect": url_for(".screen")})  # a new hour
    if request.args.get("seen") == stamp(tx):
        return Response(status=204)
    return render(tx, "balancing/dispatch_live.html", block="live", **_board(tx))

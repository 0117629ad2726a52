from collections.abc import Callable
from datetime import date

from app.core.i18n import _
from app.dayahead.auctions import emergency, finding
from app.dayahead.orders import on_behalf
from app.exchange.membership import portfolios
from app.exchange.permissions import OPERATE
from app.runtime.access import Organisation
from app.runtime.inputs import M
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply

pages = Pages("dayahead_office", "/day-ahead/<date:delivery_day>", Organisation.MEMO)


def _measure_page(
    tx: Transaction,
    day: date,
    form: Form[M],
    take: Callable[[Transaction, date, M], object],
    button: str,
    intro: str,
    success: str = "",
) -> Reply:
    auction = finding.held(tx, day)

    def act(given: M) -> Reply:
        take(tx, day, given)
        return done(auction.path, success or _("It is done, and all members are told."))

    facts = [(_("Status"), auction.phase(tx.now)), (_("Closes"), auction.closes_at)]
    title = f"{button}: {finding.title(auction)}"
    return form_page(tx, title, form, button, act, intro=intro, facts=facts, back=auction.path)


@pages.form("/times", OPERATE)
def move_times(tx: Transaction, delivery_day: date) -> Reply:
    times = finding.held(tx, delivery_day).model_dump(include={"closes_at", "results_at"})
    intro = _("Orders stay. Once the book has closed, only the results can be moved.")
    form = Form(emergency.NewTimes, times)
    return _measure_page(tx, delivery_day, form, emergency.move_times, _("Move the times"), intro)


@pages.form("/reopen", OPERATE)
def reopen(tx: Transaction, delivery_day: date) -> Reply:
    intro = _(
        "A new round opens at once. Any result is void and its trades are reversed. "
        "Orders stand again only if they are still sealed and the auction was not annulled."
    )
    form = Form(emergency.Reopening)
    return _measure_page(tx, delivery_day, form, emergency.reopen, _("Reopen"), intro)


@pages.form("/annul", OPERATE)
def annul(tx: Transaction, delivery_day: date) -> Reply:
    intro = _(
        "All orders and any result become void. Trades are reversed, limits are freed and the "
        "day is nominated again. Afterwards, reopen the book or fall back."
    )
    form = Form(emergency.Measure)
    return _measure_page(tx, delivery_day, form, emergency.annul, _("Annul"), intro)


@pages.form("/fall-back", OPERATE)
def fall_back(tx: Transaction, delivery_day: date) -> Reply:
    intro = _("No order is executed. Another day's prices are published, marked as fallback.")
    form = Form(emergency.Fallback)
    return _measure_page(tx, delivery_day, form, emergency.fall_back, _("Fall back"), intro)


@pages.form("/on-behalf", OPERATE)
def act_on_behalf(tx: Transaction, delivery_day: date) -> Reply:
    return _measure_page(
        tx,
        delivery_day,
        Form(on_behalf.MailedOrders, options={"portfolio_id": portfolios.choices(tx)}),
        on_behalf.act,
        _("Enter for a member"),
        _(
            "For a member with a technical fault. Its form replaces all the portfolio's curves of "
            "the day, and a file of blocks all its blocks. A withdrawal takes back both. "
            "The gate and its trading limit hold as usual."
        ),
        _("The orders are changed, and the member is told."),
    )

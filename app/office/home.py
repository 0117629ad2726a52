"""One home page for all markets: where one stands, what waits, and what comes next."""

from app.core.i18n import _
from app.runtime import lookups, work
from app.runtime.access import ANYONE
from app.runtime.transaction import Transaction
from app.runtime.web.citations import rule_url
from app.runtime.web.navigation import HomeChart, HomePanel
from app.runtime.web.rendering import render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Column, Countdown, Table, Unbroken, deadline

pages = Pages("home")


def _work_lists(tx: Transaction) -> list[Table]:
    columns = [
        Column(_("What to do"), "title", link=lambda task: task.link),
        Column(_("Due"), lambda task: deadline(task.due_at)),
        Column(_("Time left"), lambda task: Countdown(task.due_at) if task.due_at else None),
        Column(
            _("Rule"), lambda task: Unbroken(task.rule or ""), link=lambda task: rule_url(task.rule)
        ),
    ]
    tasks = work.work_list(tx)
    steps, others = [t for t in tasks if t.step], [t for t in tasks if not t.step]
    daily = Table("work", others, columns, _("Work list"), _("Nothing waits for you."))
    if not steps:
        return [daily]
    setting_up = Table("setting-up", steps, columns, _("Before the market opens"))
    return [setting_up, daily] if others else [setting_up]


@pages.page("/", ANYONE)
def home(tx: Transaction) -> Reply:
    panels, charts = tx.runtime.parts(HomePanel), tx.runtime.parts(HomeChart)
    with lookups.sharing():
        return render(
            tx,
            "office/home.html",
            figures=work.figures(tx),
            work_lists=_work_lists(tx) if tx.actor.roles else [],
            panels=[panel.table(tx) for panel in panels if tx.actor.may(panel.permission)],
            charts=[] if tx.actor.roles else [each.chart(tx) for each in charts],
        )

"""The form with which anyone reports a breach, and follows it up."""

from flask import url_for

from app.core.i18n import _
from app.runtime.access import ANONYMOUS
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rates import client_address
from app.runtime.web.rendering import form_page, render
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action
from app.surveillance.routes import for_the_public
from app.surveillance.whistleblowing import breaches

public = for_the_public(Pages)


@public.form("/breach-reports/new", ANONYMOUS)
def report(tx: Transaction) -> Reply:
    def act(new: breaches.NewReport) -> Reply:
        code = breaches.report(tx, new, client_address())
        return render(tx, "surveillance/code.html", title=_("Your report is received"), code=code)

    return form_page(
        tx,
        _("Report a suspected breach"),
        Form(breaches.NewReport, secret=True),
        _("Send the report"),
        act,
        intro=_(
            "Anyone can report market abuse or another breach. This page treats you as a visitor "
            "even if you are signed in, and your network address is not kept with the report. Only "
            "those who watch that market read it. You get a code with which to follow it up. Your "
            "employer may see what you do on its computers and network, so use your own."
        ),
        actions=[Action(_("Follow up a report"), url_for(".follow_up"))],
    )


@public.form("/breach-reports/follow-up", ANONYMOUS)
def follow_up(tx: Transaction) -> Reply:
    """Show a reporter its report. The code is posted, so no address, history or log holds it."""
    form, title = Form(breaches.FollowUp, secret=True), _("Follow up a report")

    def act(sent: breaches.FollowUp) -> Reply:
        found = breaches.follow_up(tx, sent, client_address())
        return render(
            tx,
            "surveillance/breach.html",
            title=_("Your report"),
            report=found,
            messages=breaches.messages(tx, found),
            form=Form(breaches.FollowUp, {"code": sent.code}, secret=True),
        )

    if reply := form.submit(tx, act):
        return reply
    form.without = [] if form.values.get("text") else ["text"]
    return render(tx, "surveillance/follow_up.html", title=title, form=form)

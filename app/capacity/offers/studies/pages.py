from collections.abc import Iterator
from uuid import UUID

from flask import url_for

from app.capacity import borders
from app.capacity.borders import show_direction
from app.capacity.models import Auction, Horizon
from app.capacity.offers.models import Agreement
from app.capacity.offers.studies import agreeing
from app.capacity.offers.studies.agreeing import Proposal, StudyAgreement
from app.core.i18n import _
from app.core.market_time import month_end
from app.grid.models import GridModel, Study
from app.grid.permissions import READ
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply
from app.runtime.web.tables import Action, Column, Table

pages = Pages("capacity_studies", "/capacity/studies", Organisation.MEPSO)


def _agreement_columns() -> list[Column]:
    """For rows that have an `agreement`."""
    return [
        Column(_("Direction"), lambda row: show_direction(row.agreement.direction)),
        Column(_("From"), lambda row: row.agreement.first_day),
        Column(_("To"), lambda row: row.agreement.last_day),
        Column(_("MEPSO's NTC"), lambda row: row.agreement.own_ntc_mw, "MW"),
        Column(_("Neighbour's NTC"), lambda row: row.agreement.neighbour_ntc_mw, "MW"),
        Column(_("Agreed NTC"), lambda row: row.agreement.ntc_mw, "MW"),
    ]


def _announcing(tx: Transaction, agreement: Agreement) -> Iterator[Action]:
    first = agreement.first_day
    yearly = (first.month, agreement.last_day.month) == (1, 12)
    if tx.actor.may(AUCTION_OFFICE) and borders.border_of(tx, agreement.direction).horizons:
        url = url_for(
            "capacity_office.announce",
            direction=agreement.direction,
            horizon=Horizon.YEARLY if yearly else Horizon.MONTHLY,
            first_day=first,
        )
        yield Action(_("Announce an auction"), url)


def study_tables(tx: Transaction, study: Study) -> Iterator[Table]:
    def agree_action(proposal: Proposal) -> Iterator[Action]:
        if tx.actor.may(AUCTION_OFFICE):
            direction = proposal.border.direction
            url = url_for("capacity_studies.agree", study_id=study.id, direction=direction)
            yield Action(_("Agree the NTC"), url)

    if proposals := agreeing.proposals(tx, study):
        columns = [
            Column(_("Direction"), lambda each: show_direction(each.border.direction)),
            Column(_("Share"), "border.share_percent", "%"),
            Column("TTC", "border.ttc_mw", "MW"),
            Column("TRM", "border.trm_mw", "MW"),
            Column("NTC", "border.ntc_mw", "MW"),
        ]
        title = _("Proposed for our borders, for the auction office to agree")
        yield Table("agreeing", list(proposals.values()), columns, title, actions=agree_action)
    ours = borders.directions(tx)
    if rows := [row for row in agreeing.recorded(tx, study.id) if row.agreement.direction in ours]:
        columns = [*_agreement_columns(), Column(_("Share"), lambda row: row.share.percent, "%")]
        title = _("Agreed from this study")
        yield Table(
            "agreed", rows, columns, title, actions=lambda row: _announcing(tx, row.agreement)
        )


def auction_panel(tx: Transaction, auction: Auction) -> Iterator[Table]:
    if tx.actor.may(READ) and (rows := list(agreeing.behind(tx, auction))):
        study = Column(_("Study"), lambda row: row.study.title, link=lambda row: row.study.path)
        yield Table(
            "studies", rows, [study, *_agreement_columns()], _("The study behind the offer")
        )


@pages.form("/<uuid:study_id>/<direction>", AUCTION_OFFICE)
def agree(tx: Transaction, study_id: UUID, direction: str) -> Reply:
    study = tx.get(Study, study_id)
    proposal = agreeing.proposal_for(tx, study, direction)
    month, back = tx.get(GridModel, study.model_id).month, study.path

    def act(given: StudyAgreement) -> Reply:
        agreement, _share = agreeing.agree(tx, study_id, direction, given)
        return done(back, _("The agreed NTC is %(mw)s MW.", mw=agreement.ntc_mw))

    values = {
        "first_day": max(month, tx.today),
        "last_day": month_end(month),
        "share_percent": proposal.border.share_percent,
        "trm_mw": proposal.border.trm_mw,
    }
    form = Form(StudyAgreement, values, without=[] if proposal.cautions else ["despite_cautions"])
    facts = [
        (_("Study"), study.title),
        (_("The study's TTC, MW"), proposal.whole.ttc_mw),
        (_("Proposed NTC of this border, MW"), proposal.border.ntc_mw),
    ]
    title = _("Agree the NTC of %(direction)s", direction=show_direction(direction))
    intro = " ".join([*proposal.cautions, *proposal.not_checked])
    return form_page(tx, title, form, _("Record"), act, intro=intro, facts=facts, back=back)

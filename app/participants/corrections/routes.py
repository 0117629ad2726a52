"""One page and one API for every kind of correction."""

from datetime import datetime
from typing import Any, cast
from uuid import UUID

from flask import request
from pydantic import Field, create_model
from pydantic_core import to_jsonable_python

from app.core.i18n import _
from app.core.market_time import local
from app.core.refusal import NotFound
from app.participants.corrections import correcting
from app.participants.corrections.correcting import CORRECT, PATH, Correctable
from app.participants.models import Company
from app.runtime.inputs import Input, Line, Reason, parse
from app.runtime.previews import PreviewedReason
from app.runtime.transaction import Transaction
from app.runtime.web import previewing
from app.runtime.web.api import Api, Output
from app.runtime.web.forms import Form
from app.runtime.web.previewing import EffectsOut
from app.runtime.web.rendering import done, form_page
from app.runtime.web.routing import Pages, Reply

pages = Pages("corrections", PATH)
api = Api("corrections", PATH)


class FactQuery(Input):
    fact: Line = Field(
        description="`application-paper`, `amendment-arrival`, `contract-scan`, "
        "`contract-originals`, `annex-arrival`, `first-come-arrival`, `complaint-arrival`, "
        "`complaint-decision`, `rule-approval`, `reserve-contract`, `guarantee`, "
        "`guarantee-payment` or `invoice-posting`."
    )
    subject: Line = Field(
        description="The object's `id`; for an amendment, its application's; for a yearly "
        "contract, `YEAR/COMPANY_ID`; for a payment under a guarantee, its `entry` in the journal."
    )


class CorrectedValues(FactQuery):
    values: dict[str, Any] = Field(description="Those of the recorded `values` that are wrong.")


class ReasonedCorrection(PreviewedReason, CorrectedValues):
    pass


class RecordedFactOut(Output):
    title: str
    company_id: UUID | None
    values: dict[str, Any]


_FORMS: dict[type[Input], type[Input]] = {}


def _with_reason(model: type[Input]) -> type[Reason]:
    """The form's model. Pydantic puts the fields of the last base first."""
    if model not in _FORMS:
        _FORMS[model] = create_model(f"{model.__name__}WithReason", __base__=(Reason, model))
    return cast("type[Reason]", _FORMS[model])


@pages.form("/new", CORRECT)
def correction(tx: Transaction) -> Reply:
    kinds: dict[str, Correctable[Any]] = {k.key: k for k in tx.runtime.parts(Correctable)}
    if not (kind := kinds.get(request.args.get("fact", ""))):
        raise NotFound
    subject = request.args.get("subject", "")
    fact = kind.fact(tx, subject)
    back = fact.office_path or fact.path
    if fact.company_id:
        company = tx.get(Company, fact.company_id).name
        title = _("%(company)s: correct %(what)s", company=company, what=fact.title)
        told = _("It is corrected, and the company is told.")
    else:
        title, told = _("Correct %(what)s", what=fact.title), _("All participants are told.")
    form = Form(_with_reason(kind.model), fact.values)

    def act(sent: Reason) -> Reply:
        given = kind.model.model_construct(**{k: v for k, v in sent if k != "reason"})
        effects = correcting.plan(tx, kind, subject, given).told
        shown = [previewing.in_sentences(effects)]
        if asking := previewing.ask_first(tx, title, form, effects, shown, back):
            return asking
        correcting.correct(tx, kind, subject, given, sent.reason, previewing.confirmed())
        return done(back, told)

    return form_page(tx, title, form, _("Show what changes"), act, back=back)


def _given(tx: Transaction, kind: Correctable[Any], body: CorrectedValues) -> Any:
    recorded = to_jsonable_python(kind.fact(tx, body.subject).values)
    return parse(kind.model, recorded | body.values, json=True)


@api.on("GET", "/recorded", CORRECT)
def recorded_fact(tx: Transaction, query: FactQuery) -> RecordedFactOut:
    """The values that stand recorded, by the names under which they can be corrected."""
    fact = correcting.kind_named(tx, query.fact).fact(tx, query.subject)
    values = {k: local(v) if isinstance(v, datetime) else v for k, v in fact.values.items()}
    return RecordedFactOut.of(fact, title=str(fact.title), values=values)


@api.on("POST", "/preview", CORRECT)
def correction_preview(tx: Transaction, body: CorrectedValues) -> EffectsOut:
    """What a correction would change. Nothing is stored."""
    kind = correcting.kind_named(tx, body.fact)
    planned = correcting.plan(tx, kind, body.subject, _given(tx, kind, body))
    return EffectsOut.telling(planned.told)


@api.on("POST", "", CORRECT)
def correct(tx: Transaction, body: ReasonedCorrection) -> EffectsOut:
    """Correct what the office has recorded by hand, and put its consequences right."""
    kind = correcting.kind_named(tx, body.fact)
    given = _given(tx, kind, body)
    return EffectsOut.telling(
        correcting.correct(tx, kind, body.subject, given, body.reason, body.preview)
    )

"""What a company has already told the portal, so that it types nothing twice."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from sqlmodel import col, select

from app.participants.applications.models import Application, Status
from app.participants.applications.procedure import COMPANY, Procedure
from app.participants.models import Company
from app.runtime.transaction import Transaction
from app.runtime.web.fields import shapes


def _fitted(model: type[BaseModel], values: Mapping[str, Any]) -> dict[str, Any]:
    """The values for which the model has a field."""
    return {
        shape.name: [_fitted(shape.type, row) for row in value] if shape.widget == "rows" else value
        for shape in shapes(model)
        if (value := values.get(shape.name)) is not None
    }


def answers(tx: Transaction, procedure: Procedure) -> dict[str, Any]:
    """A new draft's answers, by section, from the company's record and its earlier applications.

    Later applications win over earlier ones, and the record over a confirmed one.
    """
    on_record = _fitted(COMPANY.model, tx.get(Company, tx.actor.company).model_dump())
    sections: dict[str, Any] = {COMPANY.key: on_record}
    own = select(Application).filter_by(company_id=tx.actor.company)
    for earlier in tx.all(own.order_by(col(Application.started_at))):
        sections |= earlier.current_answers
        if earlier.status in (Status.CONFIRMED, Status.ENDED):
            sections[COMPANY.key] = sections[COMPANY.key] | on_record
    fields = {name: value for section in sections.values() for name, value in section.items()}
    found = {
        section.key: sections.get(section.key) or _fitted(section.model, fields)
        for section in procedure.sections
        if section.carries_over
    }
    return {key: values for key, values in found.items() if values}

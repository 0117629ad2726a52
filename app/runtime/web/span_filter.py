"""The filter of a page of statistics."""

from datetime import date

from app.core.refusal import Refusal
from app.runtime.spans import AskedSpan, Span
from app.runtime.web.forms import Form


def chosen(today: date) -> tuple[Form[AskedSpan], Span | None]:
    """The form and its span or, if the form shows a mistake, None: no other days stand in."""
    form = Form(AskedSpan)
    try:
        span = form.filter().completed(today)
    except Refusal as refusal:
        form.show(refusal)
        return form, None
    if form.problems:
        return form, None
    form.values = span._asdict()
    return form, span

"""The page for one step: a form that calls a use case and goes back."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from app.core.i18n import _
from app.runtime.inputs import M, Reason
from app.runtime.transaction import Transaction
from app.runtime.web.forms import Form
from app.runtime.web.rendering import Facts, done, form_page
from app.runtime.web.routing import Reply
from app.runtime.web.tables import Action


def step(
    tx: Transaction,
    title: str,
    model: type[M],
    use_case: Callable[[M], object],
    back: str,
    message: str,
    *,
    intro: str = "",
    facts: Facts = (),
    values: Mapping[str, Any] | None = None,
    options: Mapping[str, Mapping[str, str]] | None = None,
    actions: Iterable[Action] = (),
) -> Reply:
    """The title names the step, and so its button too."""

    def act(given: M) -> Reply:
        use_case(given)
        return done(back, message)

    form = Form(model, values or {}, options or {})
    return form_page(
        tx, title, form, title, act, intro=intro, facts=facts, back=back, actions=actions
    )


def refusal(
    tx: Transaction, title: str, use_case: Callable[[str], object], back: str, facts: Facts = ()
) -> Reply:
    told = _("The member has been told.")
    return step(tx, title, Reason, lambda given: use_case(given.reason), back, told, facts=facts)

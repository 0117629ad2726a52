"""Look-ups that many features repeat for one page, such as whether the reader is a member."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from app.runtime.transaction import Transaction

Arguments = ParamSpec("Arguments")
T = TypeVar("T")

_answers: ContextVar[dict[object, Any] | None] = ContextVar("answers", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Within this block, which must change nothing, each `shared` look-up is made only once."""
    token = _answers.set({} if (outer := _answers.get()) is None else outer)
    try:
        yield
    finally:
        _answers.reset(token)


def shared(
    look_up: Callable[Concatenate[Transaction, Arguments], T],
) -> Callable[Concatenate[Transaction, Arguments], T]:
    """Mark a function that only reads, and whose arguments are hashable, for `sharing`."""

    @wraps(look_up)
    def answer(tx: Transaction, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> T:
        if (answers := _answers.get()) is None:
            return look_up(tx, *args, **kwargs)
        key = look_up, tx.actor, args, *kwargs.items()
        if key not in answers:
            answers[key] = look_up(tx, *args, **kwargs)
        return cast(T, answers[key])

    return answer

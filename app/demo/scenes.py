"""How a market joins the demo."""

from collections.abc import Callable
from dataclasses import dataclass

from app.runtime.clock import StoppedClock
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class Scene:
    """`begin` runs some months ago, `recently` some days ago and `finish` now.

    Between them the scheduler plays the past. What invented people do from day to day is a job,
    so it goes on when the clock is moved.
    """

    begin: Callable[[Transaction], None] = lambda tx: None
    recently: Callable[[Transaction], None] = lambda tx: None
    finish: Callable[[Transaction], None] = lambda tx: None


@dataclass(frozen=True)
class Persona:
    """Someone to sign in as with one click."""

    label: str
    email: str
    work: str  # what there is to try


def is_past(tx: Transaction) -> bool:
    """Whether the past is being played. After it, the visitor acts for the personas."""
    return isinstance(tx.runtime.clock, StoppedClock)

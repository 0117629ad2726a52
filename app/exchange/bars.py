"""A reason why a member cannot trade."""

from typing import NamedTuple

from app.core.i18n import Text
from app.core.refusal import Problem


class Bar(NamedTuple):
    """It is worded when read, so it serves a refusal and a notice in several languages alike."""

    rule: str
    text: Text

    @property
    def problem(self) -> Problem:
        return Problem(str(self.text), self.rule)

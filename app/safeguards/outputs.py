from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

Warnings = Annotated[
    Sequence[str],
    Field(
        description="In the answer to sending: each price or size that is far from the market and "
        "from your habit. It is accepted all the same.",
    ),
]

"""News for a later package. It is sent with the transaction, and heard inside it."""

from collections.abc import Callable, Generator
from typing import Any

import blinker  # noqa: TID251


class Signal(blinker.Signal):
    """Calls its listeners in the order of their names, since blinker's order varies by process."""

    def receivers_for(self, sender: object) -> Generator[Callable[..., Any], None, None]:
        listeners = super().receivers_for(sender)
        yield from sorted(listeners, key=lambda each: (each.__module__, each.__qualname__))

"""News for a later package. It is sent with the transaction, and heard inside it."""

from collections.abc import Callable, Generator
from typing import Any

import blinker  # noqa: TID251

from app.runtime.transaction import Transaction


class Signal(blinker.Signal):
    """Every process has the same listeners, in the same order.

    A listener connects itself when it is imported, which a cold function may not have done yet.
    And blinker's own order is that of addresses in memory.
    """

    def receivers_for(self, sender: Transaction) -> Generator[Callable[..., Any], None, None]:
        sender.runtime.load_all_features()
        listeners = super().receivers_for(sender)
        yield from sorted(listeners, key=lambda each: (each.__module__, each.__qualname__))

"""Parts, tables and listeners that are imported when first needed."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, TypeVar, cast

from blinker import Signal
from sqlalchemy import event
from sqlmodel import Session, SQLModel

from app.runtime.lazy.index import Index, name_of
from app.runtime.transaction import Runtime, Transaction

T = TypeVar("T")


class LazyParts(Sequence[object]):
    """Without an index, as in a checkout, the first part asked for loads them all."""

    def __init__(self, load_all: Callable[[], Sequence[object]], index: Index | None) -> None:
        self._load_all = load_all
        self.pending = index  # None once everything is loaded

    def complete(self) -> Sequence[object]:
        parts, self.pending = self._load_all(), None
        return parts

    def __getitem__(self, position: Any) -> Any:
        return self.complete()[position]

    def __len__(self) -> int:
        return len(self.complete())


class LazyRuntime(Runtime):
    def parts(self, kind: type[T]) -> list[T]:
        if index := cast(LazyParts, self.all_parts).pending:
            return [cast(T, place.load()) for place in index.parts.get(name_of(kind), ())]
        return super().parts(kind)


def _load_referred_tables(index: Index) -> None:
    known = SQLModel.metadata.tables
    while missing := {
        index.tables[name]
        for table in known.values()
        for key in table.foreign_keys
        if (name := key.target_fullname.partition(".")[0]) not in known
    }:
        for module in sorted(missing):
            import_module(module)


def complete_when_needed(parts: LazyParts) -> None:
    """Two things depend on modules that the code at work does not import.

    Storing a row needs the tables that it refers to. And news must reach every listener, which
    connects itself when it is imported; blinker has no hook for that, so `send` is wrapped.
    """

    @event.listens_for(Session, "before_flush")
    def load_tables(*_arguments: object) -> None:
        if parts.pending:
            _load_referred_tables(parts.pending)

    send = Signal.send

    def send_to_all(signal: Signal, sender: object = None, /, **news: Any) -> Any:
        if isinstance(sender, Transaction):
            parts.complete()
        return send(signal, sender, **news)

    Signal.send = send_to_all  # type: ignore[method-assign]

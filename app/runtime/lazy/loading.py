"""Parts, tables and listeners that are imported when first needed."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, TypeVar, cast

from sqlalchemy import event
from sqlmodel import Session, SQLModel

from app.runtime.lazy.index import Index, name_of
from app.runtime.transaction import Runtime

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

    def load_all_features(self) -> None:
        cast(LazyParts, self.all_parts).complete()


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


def load_tables_when_needed(parts: LazyParts) -> None:
    """Storing a row needs the tables that it refers to, which its module may not import."""

    @event.listens_for(Session, "before_flush")
    def load_tables(*_arguments: object) -> None:
        if parts.pending:
            _load_referred_tables(parts.pending)

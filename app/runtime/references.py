"""The short names by which people speak of a row with a random id, such as C-1A2B3C4D."""

from uuid import UUID

from sqlalchemy import ColumnElement, String, cast, func, literal

_DIGITS = 8  # on PostgreSQL a hyphen follows them, and on SQLite none


def reference_of(letter: str, key: UUID) -> str:
    return f"{letter}-{key.hex[:_DIGITS].upper()}"


def reference_column(letter: str, key: UUID) -> ColumnElement[str]:
    """A table's `id` as a short reference in SQL, so that a list can be searched by it."""
    return literal(f"{letter}-") + func.substr(cast(key, String), 1, _DIGITS, type_=String)

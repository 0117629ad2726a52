"""The column and table kinds from which every `models.py` is made."""

from enum import StrEnum
from typing import Any
from uuid import uuid4

from sqlalchemy import (
    JSON,
    BigInteger,
    CheckConstraint,
    Dialect,
    Enum,
    Index,
    Integer,
    String,
    TypeDecorator,
    text,
)
from sqlmodel import Field, SQLModel

from app.core import stored_texts

# Named constraints can be altered by a migration on SQLite too.
SQLModel.metadata.naming_convention = {
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "ck": "ck_%(table_name)s_%(constraint_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s",
    "pk": "pk_%(table_name)s",
}

# Last in `__table_args__`, this has the database refuse UPDATE and DELETE. See `migrate`.
APPEND_ONLY = {"info": {"append_only": True}}

_field: Any = Field  # its signature admits only classes as `sa_type`, though instances work


def random_id() -> Any:
    """A random primary key, for rows named in addresses. It reveals neither count nor order."""
    return Field(default_factory=uuid4, primary_key=True)


def serial_id() -> Any:
    """A primary key that counts up, for rows whose order of arrival matters."""
    return _field(
        default=None, primary_key=True, sa_type=BigInteger().with_variant(Integer, "sqlite")
    )


def big(**options: Any) -> Any:
    """A 64-bit integer: money, and references to a `serial_id`."""
    return _field(sa_type=BigInteger, **options)


def choice(members: type[StrEnum], **options: Any) -> Any:
    """An enumeration stored as text, so that a new member needs no migration."""
    stored = Enum(
        members, native_enum=False, length=40, values_callable=lambda e: [m.value for m in e]
    )
    return _field(sa_type=stored, **options)


class WordedString(TypeDecorator[str]):
    impl = String
    cache_ok = True

    def process_bind_param(self, value: str | None, _dialect: Dialect) -> str | None:
        return value and stored_texts.encode(value)

    def process_result_value(self, value: str | None, _dialect: Dialect) -> str | None:
        return value and stored_texts.decode(value)


def worded(**options: Any) -> Any:
    """A text that keeps its message and values, if the portal worded it with `stored`."""
    return _field(sa_type=WordedString, **options)


def json_value(**options: Any) -> Any:
    """A JSON column. Changes inside its value go unnoticed, so assign a new value."""
    return _field(sa_type=JSON, **options)


def check(name: str, condition: str) -> CheckConstraint:
    return CheckConstraint(condition, name=name)


def unique_if(name: str, condition: str, *columns: str) -> Index:
    where = text(condition)
    return Index(name, *columns, unique=True, sqlite_where=where, postgresql_where=where)

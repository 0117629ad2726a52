"""Alembic's entry point. `app.runtime.migrate` supplies the connection."""

from typing import Literal

from alembic import context
from sqlalchemy import Enum
from sqlmodel import AutoString, SQLModel
from sqlmodel.sql.sqltypes import UTCDateTime

from app.runtime.schema import WordedString


def plain_type(kind: str, item: object, _context: object) -> str | Literal[False]:
    """A migration must not change when a library or an enumeration does."""
    if kind == "type" and isinstance(item, AutoString | WordedString):
        return "sa.String()"
    if kind == "type" and isinstance(item, UTCDateTime):
        return "sa.DateTime(timezone=True)"
    if kind == "type" and isinstance(item, Enum):
        return f"sa.String({item.length})"
    return False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=SQLModel.metadata,
    render_as_batch=True,
    render_item=plain_type,
)
with context.begin_transaction():
    context.run_migrations()

from datetime import datetime

from sqlmodel import Field, SQLModel

from app.runtime.schema import APPEND_ONLY


class SigningKey(SQLModel, table=True):
    """The public half of a key. The private half is in no table: see `keys`."""

    __tablename__ = "proof_signing_key"
    __table_args__ = APPEND_ONLY

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    kid: str
    public: str
    since: datetime


class SignedStatement(SQLModel, table=True):
    """An auction's list of commitments, or its result. Each is signed once."""

    __tablename__ = "proof_statement"
    __table_args__ = APPEND_ONLY

    market: str = Field(primary_key=True)
    auction: str = Field(primary_key=True)
    kind: str = Field(primary_key=True)
    signed_at: datetime
    token: str


class Seal(SQLModel, table=True):
    """One signed batch of the archive, chained to the one before."""

    __tablename__ = "proof_seal"
    __table_args__ = APPEND_ONLY

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    sealed_at: datetime
    rows: int
    digest: str
    token: str

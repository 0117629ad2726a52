"""The columns of a table with one row for each point."""

from app.formats.table_reader import Column

PARTICIPANT = Column("participant", ("member", "portfolio", "bidder", "учесник", "член"))
ZONE = Column("zone", ("area", "зона"), required=False)
BLOCK = Column("block", ("блок",))
PERIOD = Column("period", ("interval", "hour", "период", "интервал", "час"))
PRICE = Column("price", ("price EUR/MWh", "EUR/MWh", "цена"))
QUANTITY = Column("quantity", ("mw", "quantity MW", "volume", "количина"))

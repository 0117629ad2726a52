from tests.intraday.market import members as members

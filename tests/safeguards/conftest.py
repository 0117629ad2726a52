from tests.balancing.conftest import market as market
from tests.capacity.conftest import alpha as alpha
from tests.capacity.conftest import auction as auction
from tests.capacity.conftest import beta as beta
from tests.intraday.market import members as members

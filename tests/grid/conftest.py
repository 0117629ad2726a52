import pytest

from tests.grid.desk import Desk


@pytest.fixture
def desk(portal):
    return Desk(portal)

import pytest

from app.runtime.access import Organisation, Role
from tests.capacity.conftest import alpha, auction, beta
from tests.proofs.conftest import held, verify

__all__ = ["alpha", "auction", "beta", "held", "verify"]


@pytest.fixture
def regulator(portal):
    return portal.staff(Organisation.REGULATOR, Role.REGULATOR)


@pytest.fixture
def exchange(portal):
    return portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)

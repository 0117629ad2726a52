import pytest

from tests.exchange.exchange import member
from tests.proofs.conftest import verify as verify


@pytest.fixture
def alpha(portal):
    return member(portal, "Alpha")


@pytest.fixture
def beta(portal):
    return member(portal, "Beta")

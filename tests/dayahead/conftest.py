import pytest

from tests.proofs.conftest import verify as verify
from tests.settlement.exchange import member


@pytest.fixture
def alpha(portal):
    return member(portal, "Alpha")


@pytest.fixture
def beta(portal):
    return member(portal, "Beta")

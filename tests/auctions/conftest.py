import pytest

from tests.auctions.markets import ALL
from tests.proofs.conftest import verify as verify


@pytest.fixture(params=ALL, ids=lambda each: each.market)
def auction(request, portal):
    return request.param(portal.reconfigured(gate_grace_seconds=30))

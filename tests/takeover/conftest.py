import pytest

from tests.takeover.files import Files


@pytest.fixture
def files(portal):
    return Files.example(portal)

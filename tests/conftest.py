import gc
import os
from itertools import filterfalse

import pytest
from hypothesis import settings

# Nothing in a test may look for a real account or a metadata service.
os.environ.update(
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="eu-central-1",
    AWS_EC2_METADATA_DISABLED="true",
    NO_PROXY="127.0.0.1,localhost",
)

gc.set_threshold(100_000)  # as the `vardar` command does

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")

pytest.register_assert_rewrite("tests.support")
pytest_plugins = [
    "tests.support.databases",
    "tests.support.portal",
    "tests.support.demo",
    "tests.support.browser",
    "tests.support.aws",
]


def _needs_demo_on_postgresql(item):
    return "demo" in item.fixturenames and "postgresql" in item.name


def _is_thorough(item):
    """Of what needs a browser or the demo, the quick run keeps only each market's journey."""
    if {"chromium", "demo"} & set(item.fixturenames):
        return not item.get_closest_marker("journey")
    return item.path.parent.name == "bad_input" or item.get_closest_marker("thorough")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    from tests.support.needs import EVERYTHING  # after its assertions are set to be rewritten

    if not EVERYTHING:
        config.hook.pytest_deselected(items=list(filter(_is_thorough, items)))
        items[:] = filterfalse(_is_thorough, items)
    # One worker takes all tests of the demo on PostgreSQL, so that it is made there only once.
    for item in items:
        if _needs_demo_on_postgresql(item):
            item.add_marker(pytest.mark.xdist_group("postgresql-demo"))

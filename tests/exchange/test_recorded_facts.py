"""What MEMO's staff record by hand. A guarantee of 75,000 MKD gives 1,000 EUR of limit."""

import pytest

from tests.exchange.exchange import limit, subjects
from tests.exchange.test_collateral import accepted, offered
from tests.support.corrections import correct
from tests.support.databases import on_sqlite


def mend(desk, path, expect=200, **values):
    return correct(desk, "guarantee", path.rpartition("/")[2], expect, **values)


@pytest.mark.rule("CLR 8/guarantee")
def test_the_limit_follows_a_corrected_guarantee(portal, desk, alpha):
    path = accepted(desk, alpha, amount="750000")
    assert limit(alpha) == "20000.00"

    mend(desk, path, amount="75000", expires_on="2027-02-01")

    assert limit(alpha) == "11000.00"
    portal.skip_to("2027-01-22 00:00")
    assert (limit(alpha), subjects(alpha).count("Guarantee G-1 no longer counts")) == (
        "10000.00",
        1,
    )
    mend(desk, path, expires_on="2027-12-01")
    assert limit(alpha) == "11000.00"
    mend(desk, path, void=True)
    assert limit(alpha) == "10000.00"


@on_sqlite
def test_a_guarantee_is_not_corrected_below_its_call_or_while_the_book_closes(
    portal, desk, operator, alpha
):
    path = accepted(desk, alpha)
    assert "fact=guarantee" in desk.pages.get(f"{alpha.path}/collateral").html
    desk.api.post(f"{path}/demand", {"amount": "50000", "reason": "Unpaid"})
    for impossible in {"amount": "49999.99"}, {"void": True}, {"expires_on": "2027-01-10"}:
        mend(desk, path, 422, **impossible)
    mend(desk, offered(alpha, reference="G-2"), 409, amount="1")
    mend(operator, path, 403, amount="60000")
    portal.set_time("2027-01-12 10:00")
    mend(desk, path, 409, amount="60000")


@on_sqlite
def test_no_deposit_is_dated_before_memo_knew_the_company(desk, alpha):
    receipt = {"amount": "75", "reference": "B-1", "day": "2019-12-31"}
    desk.api.post(f"{alpha.path}/deposits", receipt, expect=422)
    desk.api.post(f"{alpha.path}/deposits", receipt | {"day": "2020-01-01"})

"""Inputs with which the seeded searches once found a fault."""

import zipfile

import pytest

from app.capacity.auctions.regional import reading as regional
from app.capacity.models import Horizon
from app.core.refusal import Refusal
from tests.bad_input.mutations import zipped
from tests.bad_input.test_parsers import LINES, grid, statements, with_columns
from tests.billing import files as bank


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2])
@pytest.mark.parametrize("read", [statements, grid])
def test_a_zip_whose_method_cannot_be_bounded_is_refused(read, method):
    with pytest.raises(Refusal, match="not packed with Deflate"):
        read(zipped({"a.xml": bank.camt(*LINES)}, method))


def test_a_regional_result_has_no_hour_zero():
    content = with_columns("day,hour", "31.10.2027,0").encode()
    with pytest.raises(Refusal, match="row 2, column hour: This day has the hours 1 to 25"):
        regional.read(content, "file", Horizon.DAILY)

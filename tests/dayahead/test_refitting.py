import pytest

from tests.dayahead.market import grid_path, set_terms, standing
from tests.support.databases import on_sqlite


@on_sqlite
@pytest.mark.rule("MKT 5/interval")
def test_hours_typed_before_the_day_got_quarter_hours_are_not_sent_as_those(portal, alpha):
    path, typed = grid_path(alpha), {"price": ["40", "60"], "q9": ["7", "0"], "do": "submit"}
    assert '<input type="hidden" name="minutes" value="60">' in alpha.pages.get(path).html
    set_terms(portal, minutes=15)
    page = alpha.pages.post(path, typed | {"minutes": "60"}, expect=422)
    assert "now has intervals of 15 minutes" in page
    assert standing(alpha) == {}
    filled = [n for n in range(1, 97) if f'id="cell-{n}-0" name="q{n}" value="7"' in page.html]
    assert filled == [33, 34, 35, 36]
    alpha.pages.post(path, typed | {"minutes": "15"})
    assert list(standing(alpha)) == [9]

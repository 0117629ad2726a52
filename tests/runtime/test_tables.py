from datetime import date, timedelta
from types import SimpleNamespace

import pytest
from flask import Flask

from app.core.i18n import speaking
from app.core.refusal import Refusal
from app.runtime.web.tables import Column, Table


def table_of(count):
    rows = ((n, date(2027, 1, 1) + timedelta(n), "Охрид" if n % 2 else None) for n in range(count))
    return Table("t", rows, [Column(str(at), lambda row, at=at: row[at]) for at in range(3)])


def page(count, **query):
    table = table_of(count)
    with Flask(__name__).test_request_context(query_string={f"t-{k}": v for k, v in query.items()}):
        table.load_page(None)
    return table


def numbers(table):
    return [row[0] for row in table.shown]


def test_a_day_of_quarter_hours_fits_a_page_and_only_a_long_list_has_a_search():
    assert (len(page(100).shown), page(100).next_cursor) == (100, None)
    assert (page(25).searchable, page(26).searchable) == (False, True)


def test_a_long_list_is_paged_without_losing_a_row():
    first = page(400)
    second = page(400, cursor=first.next_cursor)

    assert numbers(first) + numbers(second) == list(range(400))
    assert second.next_cursor is None
    with pytest.raises(Refusal, match="cursor"):
        page(400, cursor="-1")


def test_a_search_finds_what_the_reader_sees():
    assert numbers(page(5, search="ОХРИД")) == [1, 3]
    assert numbers(page(5, search="none")) == []
    with speaking("mk"):
        assert numbers(page(400, search="03.02.2028")) == [398]


def test_a_download_holds_every_row_that_matches():
    query = {"t-download": "csv", "t-search": "охрид", "t-cursor": "200"}
    with Flask(__name__).test_request_context(query_string=query):
        download = table_of(500).requested_download(SimpleNamespace(today=date(2027, 1, 11)))

    assert len(download.content.splitlines()) == 1 + 250

"""A long table's download, as a job. Only its page knows the table, so the worker asks the page."""

from collections.abc import Mapping

from flask import g, request
from werkzeug.test import EnvironBuilder

from app.core.i18n import N_
from app.core.refusal import NotFound, TooLarge
from app.runtime.access import SIGNED_IN
from app.runtime.inputs import Input
from app.runtime.long_work import progress
from app.runtime.long_work.asking import LongWork, Outcome
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.routing import Reply, current_view, send_file
from app.runtime.web.tables import MAX_DOWNLOAD_ROWS, Table

ROWS_AT_ONCE = 10_000


class PageAddress(Input):
    address: str


def _ask_the_page(tx: Transaction, given: PageAddress) -> Outcome:
    from app.runtime.web.application import create_app  # which renders by this module

    with create_app(tx.runtime).request_context(EnvironBuilder(given.address).get_environ()):
        if view := current_view():
            g.actor = tx.actor
            tx.actor.require(view.permission)
            view.handle(tx, **request.view_args or {})
        if "table_file" not in g:
            raise NotFound
        return Outcome(file=g.table_file)


DOWNLOAD = LongWork("table", N_("Download of a table"), SIGNED_IN, PageAddress, _ask_the_page)


def requested(tx: Transaction, table: Table, chosen: Mapping[str, object]) -> Reply | None:
    """The table's file or the way to its job, if the request asks for one."""
    may_defer = tx.actor.id and request.method == "GET" and not progress.is_in_job()
    limit = ROWS_AT_ONCE if may_defer else MAX_DOWNLOAD_ROWS
    try:
        file = table.requested_download(tx, limit, **chosen)
    except TooLarge:
        if may_defer:
            return deferring.to_page(tx, DOWNLOAD, PageAddress(address=request.full_path))
        raise
    if file is None:
        return None
    g.table_file = file
    return send_file(tx, file)

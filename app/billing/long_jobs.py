"""The books' work that can outlast a request: a long statement, and the print run."""

from uuid import UUID

from pydantic import Field

from app.billing import delivery, operator_books, printing, statements
from app.billing.models import Invoice
from app.billing.outputs import ImportOut
from app.billing.permissions import BOOKKEEPER
from app.billing.statements import Imported, StatementFile
from app.core.i18n import N_, _
from app.core.refusal import NotFound
from app.formats.bank.reading import read_statements
from app.runtime.inputs import Input
from app.runtime.long_work.asking import LongWork, Outcome, Storing
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.api import Api
from app.runtime.web.deferring import BackgroundJobOut

STATEMENT_BYTES_AT_ONCE = 200_000  # some thousand lines
PACKING = 10  # how much more a ZIP archive or workbook holds than its size says
ORIGINALS_AT_ONCE = 20

api = Api("books_jobs", "/books")


def is_long(tx: Transaction, given: StatementFile) -> bool:
    content = given.file.read(tx)
    return len(content) * (PACKING if content.startswith(b"PK") else 1) > STATEMENT_BYTES_AT_ONCE


def summary(imported: Imported) -> str:
    return _(
        "New lines: %(new)s, of which %(waiting)s to clear by hand. Booked before: %(known)s.",
        new=imported.new_lines,
        waiting=imported.waiting,
        known=imported.known_lines,
    )


def page_of(imported: Imported) -> str:
    first, *more = imported.statements
    return "/books/payments" if more else first.path


def _import(tx: Transaction, given: StatementFile) -> Storing:
    content, name = given.file.read(tx), given.file.name
    read = read_statements(content, name, given.currency)

    def book(tx: Transaction) -> Outcome:
        done = statements.book(tx, read, name, content=content, other_account=given.other_account)
        return Outcome(summary(done), page_of(done), ImportOut.of(done).model_dump(mode="json"))

    return book


class PrintRun(Input):
    up_to: UUID = Field(description="The last of the documents, from `/books/originals`.")


def originals_up_to(tx: Transaction, invoice_id: UUID) -> list[Invoice]:
    if waiting := delivery.to_post(tx, operator_books.kept(tx, Invoice, invoice_id)):
        return list(waiting)
    raise NotFound(_("Every original is posted."))


def _print(tx: Transaction, run: PrintRun) -> Outcome:
    return Outcome(file=printing.pdf_of(tx, originals_up_to(tx, run.up_to)))


IMPORT = LongWork(
    "bank-statement", N_("Import of a statement"), BOOKKEEPER, StatementFile, _import, stores=True
)
PRINT = LongWork("originals", N_("Originals to post"), BOOKKEEPER, PrintRun, _print)


@api.on("POST", "/statements/jobs", BOOKKEEPER, 202)
def import_statement(tx: Transaction, body: StatementFile) -> BackgroundJobOut:
    """Import a long statement in the background, whole or not at all."""
    return deferring.to_program(tx, IMPORT, body)


@api.on("POST", "/originals/jobs", BOOKKEEPER, 202)
def print_originals(tx: Transaction, body: PrintRun) -> BackgroundJobOut:
    """Make one PDF of the originals that are still to be posted, in the background."""
    originals_up_to(tx, body.up_to)
    return deferring.to_program(tx, PRINT, body)


PARTS = (api, IMPORT, PRINT)

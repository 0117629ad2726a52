"""Importing a year's statement of 5,000 and of 50,000 invented lines, in each format, on SQLite.

One line in ten pays an open invoice, and one in a hundred is the reversal of such a payment. Times
are the CPU's, from the uploaded bytes to the commit; memory is the whole process's.
"""

import gc
import json
import sys
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from uuid import uuid4

from app.billing import debts, ledger, statements
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Invoice
from app.features import PARTS
from app.formats.dates import parse_instant
from app.runtime.clock import StoppedClock
from app.runtime.files import Upload
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report, run_python
from tests.billing import files
from tests.billing.bank import MEPSO, invoice_to, open_books
from tests.capacity.market import trader
from tests.support.portal import Portal, config_for

COMPANIES = 20


def lines_of(count, reversals):
    for n in range(count):
        day = str(date(2027, 1, 1) + timedelta(days=n * 360 // count))
        if n % 10 == 0:
            yield day, "1000.00", f"Invoice 2027-{n // 10 + 1}"
        elif n % 100 == 1 and reversals:
            yield day, "-1000.00", f"Return 2027-{n // 10 + 1}", "R"
        else:
            yield day, f"{n % 977 + 1}.{n % 100:02}", f"Other business {n}"


def open_invoices(portal, count):
    """One for each company by the use case, and the rest as copies of those."""
    users = [trader(portal, f"Firm{n}", country="RS") for n in range(COMPANIES)]
    first = [invoice_to(portal, user, least_days=400).model_dump() for user in users]
    with portal.tx() as tx:
        rows = [
            first[n % COMPANIES]
            | {"id": uuid4(), "serial": n, "number": f"2027-{n}", "key": str(n)}
            for n in range(COMPANIES + 1, count + 1)
        ]
        tx.insert(Invoice, rows)
        entries = (
            JournalEntry(
                i.key,
                i.issued_on,
                i.currency,
                "",
                [debts.leg(i, 100000), Leg(Account.FEES, -100000)],
            )
            for i in (Invoice(**row) for row in rows)
        )
        ledger.post_new(tx, MEPSO, entries)


def import_once(file_format, count):
    with TemporaryDirectory() as folder:
        now = parse_instant("2027-01-01 00:00")
        config = config_for(Path(folder), f"sqlite:///{folder}/db")
        migrate(runtime := Runtime.start(config, PARTS, StoppedClock(now, now)))
        open_books(portal := Portal(runtime))
        open_invoices(portal, count // 10)
        portal.set_time("2027-12-31 12:00")
        text = getattr(files, file_format)(*lines_of(count, file_format != "table"))
        upload = statements.StatementFile(file=Upload(name="year", content=text.encode()))
        started = process_time()
        with portal.tx() as tx:
            imported = statements.load(tx, upload)
        if (imported.new_lines, imported.waiting <= count * 9 // 10) != (count, True):
            raise SystemExit(f"{imported.new_lines} lines, {imported.waiting} not matched")
        print(json.dumps(process_time() - started))


def main():
    for name in ("mt940", "camt", "table"):
        small, large = (run_python("-m", __spec__.name, name, count) for count in (5_000, 50_000))
        seconds = json.loads(large.output)
        report(f"{name}, 50,000 lines, CPU seconds", seconds)
        report(
            f"{name}, ten times the lines, times as long", seconds / float(small.output), at_most=12
        )
        report(f"{name}, 50,000 lines, MB", large.megabytes, at_most=500)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the `vardar` command and the functions do
    import_once(sys.argv[1], int(sys.argv[2]))

from datetime import date

from app.runtime.media_types import PdfFile, ZipArchive
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.api import Api, Items, Output, Time
from app.runtime.web.deferring import BackgroundJobOut
from app.surveillance.permissions import READ_REPORTS, READ_TRADING
from app.surveillance.reporting import exports, monthly, printing
from app.surveillance.routes import discreet

api = discreet(Api, "reports")


class IssuedMonthOut(Output):
    month: date
    issued_at: Time


class MonthFiguresOut(Output):
    month: date
    issued_at: Time | None
    segments: list[monthly.SegmentFigures]


@api.on("GET", "/monthly-reports", READ_REPORTS)
def monthly_report_list(tx: Transaction) -> Items[IssuedMonthOut]:
    """The months whose report has been issued."""
    return Items(items=[IssuedMonthOut.of(report) for report in monthly.issued(tx)])


@api.on("GET", "/monthly-reports/<date:month>", READ_REPORTS)
def monthly_report(tx: Transaction, month: date) -> MonthFiguresOut:
    """A month's figures, by any of its days. Analysts also get the running month."""
    return MonthFiguresOut.of(monthly.of_month(tx, month))


@api.on("GET", "/monthly-reports/<date:month>/report.pdf", READ_REPORTS)
def monthly_report_pdf(tx: Transaction, month: date) -> PdfFile:
    """The monthly report."""
    return printing.monthly_report(tx, month)


@api.on("GET", "/orders-and-trades.zip", READ_TRADING)
def orders_and_trades(tx: Transaction, query: exports.Period) -> ZipArchive:
    """All orders and trades of some delivery days, as four CSV files."""
    with deferring.while_in_time(exports.JOB_PATH):
        return exports.orders_and_trades(tx, query)


@api.on("POST", "/orders-and-trades/jobs", READ_TRADING, 202)
def start_export(tx: Transaction, body: exports.Period) -> BackgroundJobOut:
    """Make `orders-and-trades.zip` in the background, with up to ten times as many rows."""
    return deferring.to_program(tx, exports.EXPORT, body)

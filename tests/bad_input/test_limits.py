"""Each limit in the manual's table is passed by one, under a cap on memory and time.

A case gets the row's figure, and answers with the refusal. Either that names the figure, or the
case shows that the figure itself is still taken.
"""

import io
import re
import struct
import sys
import zipfile
import zlib
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import pytest
import xlsxwriter
from click.testing import CliRunner
from sqlalchemy import func, select

from app.balancing.registration import absences
from app.capacity.auctions.regional import reading as regional
from app.capacity.borders import BORDERS
from app.capacity.models import Horizon
from app.cli import vardar
from app.core.market_time import DAY
from app.core.refusal import Refusal
from app.dayahead.orders.book_files import read_book
from app.formats.bid_lists import read_bid_list
from app.formats.entsoe import reading as xml
from app.formats.table_reader import Column, read_table
from app.participants.accounts import passwords, second_factor
from app.runtime.config import Config
from app.runtime.listing import Listing
from app.runtime.web import tables
from app.runtime.web.security import MAX_FORM_FIELDS
from app.surveillance.whistleblowing import breaches
from app.takeover import reading as takeover
from tests.bad_input.caps import TooSlow, capped
from tests.bad_input.mutations import zipped
from tests.bad_input.test_parsers import bids, grid, statements, with_columns
from tests.balancing import market as balancing
from tests.billing.bank import open_books
from tests.capacity import market as capacity
from tests.capacity.reports.documents import messages
from tests.complaints.disputes import complain, filing
from tests.dayahead.market import orders_path
from tests.exchange.exchange import member
from tests.intraday.market import OF_DAY, body
from tests.support import samples
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.effort import effort
from tests.support.portal import Portal

MB = 1024**2
BIDS = "/capacity/auctions/any/bids"
CALENDAR = "horizon,month,offer_published,bid_day,results,invoice,due"

_PAGE = Path(__file__).parents[2] / "docs/participants/limits.md"
_TABLE = _PAGE.read_text().partition("## Limits")[2]
STATED = {
    what: int(figure.replace(",", ""))
    for what, figure in re.findall(r"^\| (.+) \| ([\d,]+)(?: MB)? \|$", _TABLE, re.MULTILINE)
}


def refused(response):
    assert 400 <= response.status_code < 500, response.text[:500]
    return response.text


def sent(user, method, path, body=None):
    return refused(user.api.send(method, path, body))


def raw(user, data, path=BIDS):
    return user.api.http.put(f"/api/v1{path}", data=data, headers=user.api.headers)


def read(reader, *arguments):
    with pytest.raises(Refusal) as raised:
        reader(*arguments)
    return str(raised.value)


def one_too_many(n, attempt):
    """`attempt` gives a response."""
    *taken, last = (attempt(number).status_code for number in range(n + 1))
    assert len(set(taken)) == 1 and last != taken[0] and last in (409, 413, 429)
    return n


def throttled(throttle, portal, n):
    with portal.tx() as tx:
        for _attempt in range(n):
            throttle.spend(tx, "someone")
        read(throttle.spend, tx, "someone")
    return n


def command(portal, size, *arguments):
    with (path := portal.runtime.config.data / "large").open("wb") as file:
        file.truncate(size)
    result = CliRunner().invoke(vardar, [str(path) if a == "FILE" else a for a in arguments])
    assert result.exit_code == 2
    return result.output


def saved(portal, text):
    (path := portal.runtime.config.data / "table.csv").write_text(text)
    return path


def claiming(size, name):
    """A ZIP whose one member says that it is this large."""
    archive = bytearray(zipped({name: "x"}))
    struct.pack_into("<I", archive, archive.rindex(b"PK\x01\x02") + 24, size)
    return bytes(archive)


def table(text):
    return read_table(text, "file", [Column("a")])


def requests_saved_up(portal, n):
    config = replace(portal.runtime.config, requests_per_second=Config.requests_per_second)
    api = Portal(replace(portal.runtime, config=config), portal.app).api
    return one_too_many(n, lambda _number: api.send("GET", "/clock"))


def a_request(portal, n):
    user = portal.company()
    assert raw(user, b" " * n * MB).status_code == 422
    assert raw(user, b" " * (n * MB + 1)).status_code == 413
    return n


def form(portal, data):
    kind = "application/x-www-form-urlencoded"
    return portal.pages.http.post("/sign-in", data=data, content_type=kind).status_code


def a_forms_text(portal, n):
    assert [form(portal, "a=".ljust(n * MB + more, "x")) for more in (0, 1)] == [400, 413]
    return n


def fields_of_a_form(portal, n):
    fields = ("&".join(f"f{k}=1" for k in range(n + more)) for more in (0, 1))
    assert [form(portal, each) for each in fields] == [400, 413]
    return n


def mistakes(portal, n):
    answer = portal.company().api.put(BIDS, {"bids": [7] * (n + 1)}, expect=422)
    return len(answer["errors"])


def download(portal, n):
    numbers = select(func.count().label("n")).where(False).cte(recursive=True)
    numbers = numbers.union_all(select(numbers.c.n + 1).where(numbers.c.n < n))
    rows = Listing(select(numbers.c.n), [numbers.c.n])
    with portal.app.test_request_context("/?t-download=csv"), portal.tx() as tx:
        return read(tables.Table("t", rows, []).requested_download, tx)


def cells(_portal, n):
    with xlsxwriter.Workbook(file := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write(0, 0, "a")
        sheet.write(n // 10, 9, 1)
    return read(table, file.getvalue())


def links(portal, n, address):
    body = {"company_name": "New", "name": "Ana"}
    return one_too_many(
        n, lambda k: portal.api.send("POST", "/sign-ups", body | {"email": address.format(k)})
    )


def repeating(user, n, path, body):
    return one_too_many(n, lambda k: user.api.send("POST", path, body(k)))


def rejected_documents(portal, n):
    api = capacity.trader(portal).api
    post = partial(api.http.post, "/api/v1/entsoe-documents", data="<a/>", headers=api.headers)
    return one_too_many(n, lambda _number: post())


def auctions_in_a_document(portal, n):
    series = (messages.bid_series(f"B{k}", f"A{k}", (1, 1)) for k in range(n + 1))
    return messages.send(capacity.trader(portal), messages.bid_document(*series)).text


def borders(portal, n):
    listed = [BORDERS.model().model_dump(mode="json")["borders"][0]] * (n + 1)
    change = {"valid_from": "2027-02-01", "values": {"borders": listed}}
    return sent(portal.office, "POST", "/settings/borders", change)


def orders(portal, text):
    user = member(portal)
    return sent(user, "PUT", f"{orders_path(user)}/file", {"file": upload(text)})


def enclosures(portal, n):
    user = capacity.trader(portal)
    path = f"/applications/{user.api.get('/applications')['items'][0]['id']}/enclosures/extract"
    body = {"file": upload(samples.PNG), "issued_on": "2027-01-04", "language": "en"}
    return repeating(user, n, path, lambda _k: body)


def messages_in_a_complaint(portal, n):
    path = f"/complaints/{complain(user := capacity.trader(portal))['id']}/messages"
    return repeating(user, n, path, lambda k: {"text": f"Message {k}"})


def verify_on_page(portal, proof):
    form = {"csrf_token": portal.pages.csrf_token(), "proof": attached(proof)}
    return portal.pages.http.post("/proofs/verify", data=form)


def values_for_the_command(portal, n):
    (proof := portal.runtime.config.data / "proof").write_bytes(b"[" + b"0," * n + b"0]")
    (keys := proof.with_name("keys")).write_bytes(
        portal.api.http.get("/.well-known/jwks.json").data
    )
    return CliRunner().invoke(vardar, ["verify", str(proof), "--keys", str(keys)]).output


def reserve_bids(portal, rows):
    (market := balancing.Market(portal)).announce()
    rows = [row | {"direction": "up", "mw": 1, "price": 1} for row in rows]
    return sent(market.alpha, "PUT", f"{balancing.CAPACITY}/bids", {"bids": rows})


def patterns(portal, n):
    hours = [f"{first}-{first + more}" for more in (1, 2, 3, 4) for first in range(1, 21)]
    rows = [{"days": str(day), "hours": each} for each in hours for day in range(1, 29)]
    return reserve_bids(portal, rows[: n + 1])


def auctions_in_a_reserve_document(portal, n):
    (market := balancing.Market(portal)).announce()
    balancing.bid(market.alpha, balancing.CAPACITY, balancing.row("9", "up", 5, "9", days="1"))
    document = market.alpha.api.get(f"{balancing.CAPACITY}/bids/document").decode()
    one = re.search("<Bid_TimeSeries>.*</Bid_TimeSeries>", document, re.DOTALL)[0]
    several = "".join(one.replace(balancing.MONTH, f"A{k}") for k in range(n + 1))
    return messages.send(market.alpha, document.replace(one, several).encode()).text


def bid_body(portal, **bid):
    return sent(portal.company(), "PUT", BIDS, {"bids": [{"mw": 1, "price": 1} | bid]})


def sweep(portal, n):
    """Each of its intervals has an iceberg that trades a MW at a time."""
    seller, buyer, length = member(portal), member(portal, "Beta"), n // 999 + 1
    iceberg = body("sell", 999, "0.1", day="2027-01-12", type="iceberg", peak="1")
    portal.set_time("2027-01-11 18:00")
    commands = [{"enter": iceberg | {"interval": k + 1}} for k in range(length)]
    seller.api.post("/intraday/batches", {"commands": commands})
    taking = body("buy", 999, "0.1", day="2027-01-12", interval=1, length=length, type="ioc")
    return sent(buyer, "POST", "/intraday/orders", taking)


CASES = {
    "Requests saved up": requests_saved_up,
    "A request": a_request,
    "An uploaded file": lambda p, n: sent(
        open_books(p), "POST", "/books/statements", {"file": upload(bytes(n * MB + 1))}
    ),
    "A form's text": a_forms_text,
    "Fields of a form": fields_of_a_form,
    "Values in a JSON body": lambda p, n: sent(p.company(), "PUT", BIDS, [0] * (n + 1)),
    "Nesting of a JSON body": lambda p, n: refused(raw(p.company(), "[" * (n + 1) + "]" * (n + 1))),
    "Digits on each side of a number's mark": lambda p, n: bid_body(p, price="1" * (n + 1)),
    "Characters of a line of text": lambda p, n: sent(
        p.company(), "POST", "/complaints", filing(subject="x" * (n + 1))
    ),
    "Characters of a longer text": lambda p, n: sent(
        p.company(), "POST", "/complaints", filing(description="x" * (n + 1))
    ),
    "Mistakes reported at once": mistakes,
    "Items of a list in one answer": lambda p, n: sent(p, "GET", f"/notices?limit={n + 1}"),
    "Rows of a table's download": download,
    "Unfinished background jobs of a company": lambda p, n: repeating(
        p.company(), n, "/month-end/jobs", lambda k: {"first": f"2026-12-{k + 1:02}"}
    ),
    "Wrong passwords for an account in 15 minutes": partial(throttled, passwords.BY_ACCOUNT),
    "Attempts to sign in from an address in 15 minutes": partial(throttled, passwords.BY_ADDRESS),
    "Wrong codes for an account in 15 minutes": partial(throttled, second_factor._ATTEMPTS),
    "Mailed links to an address in an hour": lambda p, n: links(p, n, "ana@example.com"),
    "Mailed links from a sender in an hour": lambda p, n: links(p, n, "ana{}@example.com"),
    "Upload tickets of a person or program in an hour": lambda p, n: repeating(
        p.company(), n, "/uploads", lambda _k: None
    ),
    "Complaints of a company in a day": lambda p, n: repeating(
        capacity.trader(p), n, "/complaints", lambda _k: filing()
    ),
    "Absences reported by a provider in a day": partial(throttled, absences._REPORTS),
    "Reports of a breach from an address in an hour": partial(throttled, breaches._REPORTS),
    "Reports in an hour, beyond each address's first": partial(throttled, breaches._ALL_REPORTS),
    "Rejected ENTSO-E documents of a company in an hour": rejected_documents,
    "A table given to a command": lambda p, n: command(p, n * MB + 1, "replay", "intraday", "FILE"),
    "Rows of a table": lambda _p, n: read(table, "a" + "\n" * (n + 1)),
    "Day-ahead orders given to the command": lambda p, n: command(
        p, n * MB + 1, "clear", "day-ahead", "FILE"
    ),
    "Rows of day-ahead orders given to the command": lambda p, n: read(
        read_book, saved(p, "participant,price,quantity" + "\n" * (n + 1)), None
    ),
    "Different cells in the bids given to a command": lambda p, n: read(
        read_bid_list,
        saved(p, "participant,mw,price\n" + "".join(f"A,1,{k}\n" for k in range(n))),
    ),
    "Characters of a table's row": lambda _p, n: read(table, "a" + " ;" * (n // 2)),
    "Columns of a table": lambda _p, n: read(table, "a" + ";" * n),
    "A workbook, unpacked": lambda _p, n: read(table, claiming(n * MB + 1, "xl/workbook.xml")),
    "Cells of a workbook": cells,
    "An ENTSO-E document": lambda _p, n: read(xml.read, b"<a/>".ljust(n * MB + 1), "a"),
    "Elements of an ENTSO-E document": lambda _p, n: read(
        xml.read, b"<a>" + b"<b/>" * n + b"</a>", "a"
    ),
    "Nesting of an ENTSO-E document": lambda _p, n: read(
        xml.read, b"<a>" * (n + 1) + b"</a>" * (n + 1), "a"
    ),
    "Lines of a bank statement": lambda _p, n: read(
        statements, b":20:A\n:25:B\n" + b":61:2701110111C1,NTRFNONREF\n" * (n + 1)
    ),
    "Files in a ZIP of statements": lambda _p, n: read(
        statements, zipped({f"{k}.sta": "x" for k in range(n + 1)})
    ),
    "A ZIP of statements, unpacked": lambda _p, n: read(statements, claiming(n * MB + 1, "a.sta")),
    "Lines of a UCTE-DEF model": lambda _p, n: read(grid, b"##C" + b"\n" * (n + 1)),
    "Files in a CGMES ZIP": lambda _p, n: read(
        grid, zipped({f"{k}.xml": "" for k in range(n + 1)})
    ),
    "A CGMES ZIP, unpacked": lambda _p, n: read(grid, claiming(n * MB + 1, "a.xml")),
    "A grid model given to the command": lambda p, n: command(
        p, n * MB + 1, "ntc", "FILE", "--from", "RS", "--to", "MK"
    ),
    "A proof given to the command": lambda p, n: command(
        p, n * MB + 1, "verify", "FILE", "--keys", "FILE"
    ),
    "Values in a proof given to the command": values_for_the_command,
    "Values in a proof on the page": lambda p, n: refused(
        verify_on_page(p, b"[" + b"0," * n + b"0]")
    ),
    "Rows of a file of rates": lambda p, n: sent(
        open_books(p), "POST", "/middle-rates/import", {"file": upload("date,rate" + "\n1,1" * n)}
    ),
    "Capacity bids in one set": lambda p, n: sent(
        p.company(), "PUT", BIDS, {"bids": [{"mw": 1, "price": 1}] * (n + 1)}
    ),
    "Rows of a file of capacity bids": lambda _p, n: read(bids, "mw,price" + "\n1,1" * n),
    "Standing bids for a direction": lambda p, n: sent(
        p.company(),
        "PUT",
        "/capacity/standing-bids/MK-RS",
        {"bids": [{"mw": 1, "price": 1}] * (n + 1)},
    ),
    "Bands of an auction": lambda p, n: sent(
        p.office,
        "POST",
        "/capacity/auctions",
        (one := capacity.announcement()) | {"periods": one["periods"] * (n + 1)},
    ),
    "Rows of a regional office's result": lambda _p, n: read(
        regional.read, (with_columns("day,hour", "1,1") + "\n" * n).encode(), "file", Horizon.DAILY
    ),
    "Rows of a calendar file": lambda p, n: sent(
        p.office,
        "POST",
        "/capacity/calendar",
        {"border": "RS", "file": upload(CALENDAR + "\n" * (n + 1))},
    ),
    "Rows of a takeover's file": lambda _p, n: str(
        takeover.read_all({"portfolios.csv": b"eic,name" + b"\n" * (n + 1)}).mistakes
    ),
    "Rows of a takeover on the pages or by API, besides prices": lambda _p, n: read(
        lambda files: takeover.read_all(files, in_request=True),
        {"portfolios.csv": b"eic,name" + b"\nx,x" * (n + 1)},
    ),
    "A takeover's files together": lambda _p, n: read(
        takeover.in_upload, "market.zip", claiming(n * MB + 1, "rights.csv")
    ),
    "Auctions in a bid document": auctions_in_a_document,
    "Borders": borders,
    "Days of available capacity in one request": lambda p, n: sent(
        p, "GET", f"/capacity/available?first_day=2027-01-01&last_day={date(2027, 1, 1) + n * DAY}"
    ),
    "Days of intraday or mFRR statistics in one request": lambda p, n: sent(
        p, "GET", f"/intraday/statistics?first=2027-01-01&last={date(2027, 1, 1) + n * DAY}"
    ),
    "Rows of a file of day-ahead points": lambda p, n: orders(
        p, "period,price,quantity" + "\n1,1,1" * n
    ),
    "Rows of a day-ahead grid": lambda p, n: orders(p, "Interval;10;50" + "\n1;5;0" * n),
    "Columns of a day-ahead grid": lambda p, n: orders(
        p, "Interval" + ";10" * n + "\n1" + ";5" * n
    ),
    "Hourly mFRR bids in one set": lambda p, n: reserve_bids(
        p, [{"hours": "all"}] * (n // 672 + 1)
    ),
    "Different patterns in a set of mFRR bids": patterns,
    "Auctions in a reserve bid document": auctions_in_a_reserve_document,
    "Intraday commands in a batch": lambda p, n: sent(
        member(p),
        "POST",
        "/intraday/batches",
        {"commands": [{"enter": body("buy", 1, 1)}] * (n + 1)},
    ),
    "Intraday trades that one request takes": sweep,
    "Intraday events in one answer": lambda p, n: sent(
        member(p), "GET", f"{OF_DAY}/events?limit={n + 1}"
    ),
    "Open portfolios of a member": lambda p, n: (
        1 + repeating(member(p), n - 1, "/exchange/portfolios", lambda k: {"name": f"P{k}"})
    ),
    "Uploads to an application": enclosures,
    "Messages of one side in a complaint": messages_in_a_complaint,
}


def test_each_stated_limit_has_a_case():
    assert STATED.keys() == CASES.keys()


@on_sqlite
@pytest.mark.parametrize("what", CASES)
def test_one_more_than_the_limit_is_refused(portal, what):
    with capped():
        answer = CASES[what](portal, STATED[what])
    assert re.search(
        rf"(?<!\d){STATED[what]}(?!\d)", re.sub(r"(?<=\d)\s(?=\d{3})", "", str(answer))
    )


def filled(start, piece, end=b"", size=20 * MB):
    return start + piece * ((size - len(start + end)) // len(piece)) + end


def bomb():
    """It claims to be small, and unpacks to a gigabyte."""
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(bytes(MB)) + packer.flush(zlib.Z_FULL_FLUSH)
    archive = bytearray(zipped({"xl/workbook.xml": block * 1024}, zipfile.ZIP_STORED))
    for place in (8, archive.rindex(b"PK\x01\x02") + 10):
        archive[place] = zipfile.ZIP_DEFLATED
    return bytes(archive)


def bid_form(portal):
    auction, user = capacity.announce(portal), capacity.trader(portal)
    rows = {f"bids.{k}.mw": "x" for k in range(MAX_FORM_FIELDS - 1)}
    data = {"csrf_token": user.pages.csrf_token()} | rows
    return refused(user.pages.http.post(f"{auction}/bids", data=data))


CAMT = b'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt>'

# Within the limits of size, but in the shape that costs most.
COSTLY = {
    "json of fractions": lambda p: refused(raw(p.company(), filled(b"[", b"0.1,", b"0]", 29 * MB))),
    "json of texts": lambda p: refused(raw(p.company(), b'"' * 29 * MB)),
    "json of escapes": lambda p: refused(raw(p.company(), filled(b'"', b"\\n", b'"', 29 * MB))),
    "json never closed": lambda p: refused(raw(p.company(), b"[" * 100_000)),
    "json of unknown fields": lambda p: sent(
        p, "POST", "/sign-ups", dict.fromkeys(range(240_000), 0)
    ),
    "a proof of objects": lambda p: refused(verify_on_page(p, filled(b"[", b"{},", b"0]"))),
    "a form of rows": bid_form,
    "a table of one row": lambda _p: read(bids, filled(b"", b";,|\t")),
    "a table of wide rows": lambda _p: read(bids, filled(b"mw;price\n", b";" * 16_000 + b"\n")),
    "a table of short lines": lambda _p: read(bids, filled(b"", b";,|\t\n")),
    "a workbook that lies about its size": lambda _p: read(bids, bomb()),
    "a zip of empty files": lambda _p: read(statements, filled(b"PK\x03\x04", b"PK\x01\x02")),
    "camt of empty elements": lambda _p: read(statements, filled(CAMT, b"<a/>")),
    "camt nested": lambda _p: read(statements, filled(CAMT, b"<a>")),
    "mt940 of empty fields": lambda _p: read(statements, filled(b":20:A\n:25:B\n:60F:", b"\n:86:")),
    "mt940 of one field": lambda _p: read(statements, filled(b":20:A\n:25:B\n:60F:", b"x\n")),
    "ucte of short lines": lambda _p: read(grid, filled(b"##C\n##N\n##ZMK\n", b"x\n")),
    "ucte of empty lines": lambda _p: read(grid, filled(b"##C\n", b"\n")),
}


@on_sqlite
@pytest.mark.parametrize("shape", effort(list(COSTLY)[::5], COSTLY))
def test_the_costliest_shape_within_the_limits_is_refused_cheaply(portal, shape):
    with capped():
        assert COSTLY[shape](portal)


@pytest.mark.skipif(sys.platform != "linux", reason="The caps need Linux.")
def test_the_caps_hold():
    with pytest.raises(MemoryError), capped(megabytes=50):
        bytearray(2000 * MB)
    with pytest.raises(TooSlow), capped(seconds=0.05):
        while True:
            pass

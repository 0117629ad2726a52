"""A damaged file is read, or refused with a message. It is never a fault, and never slow."""

import json
import random
import time
import traceback
from functools import partial
from uuid import uuid4

import pytest
from click.testing import CliRunner

from app.billing import national_bank
from app.capacity.auctions.bids import bid_files
from app.capacity.auctions.regional import reading as regional
from app.capacity.limits import BidLimits
from app.capacity.models import Horizon
from app.cli import vardar
from app.core.refusal import Refusal
from app.formats import dates, numbers
from app.formats.bank.reading import read_statements
from app.formats.entsoe import codes, publications
from app.formats.entsoe.spot_prices import read_hourly
from app.grid.method import model_files
from tests.bad_input.mutations import mutated, zipped
from tests.balancing import market as balancing
from tests.balancing import test_prices
from tests.billing import files as bank
from tests.billing.bank import open_books
from tests.capacity import market as capacity
from tests.capacity.reports.documents import messages
from tests.dayahead.market import orders_path
from tests.exchange.exchange import member, operator
from tests.formats.entsoe.test_readers import prices, schedule
from tests.grid.grids import two_countries
from tests.proofs.conftest import hold
from tests.proofs.conftest import verify as verify
from tests.support import samples
from tests.support.clients import upload
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.effort import SEED, effort

CPU_SECONDS = 5  # for one small file
LINES = ("2027-01-08", "300.00", "Invoice 2027-1"), ("2027-01-11", "-12.50", "Фактура 2")
BIDS = [["period", "MW", "Price (EUR/MWh)"], [1, 10, 2.5], [1, 20, 0.1]]
BID_TABLE = "Bids for March\nperiod;MW;Price (EUR/MWh)\n1;10;2,5\n1;20;0,1\n"
TARGET = bid_files.Target("A", "MK-RS", {1}, BidLimits(), by_hour=False)
A_DAY = "2027-01-11T23:00Z", "2027-01-12T23:00Z"
POINTS = "participant,period,price,quantity\nA,1,10,5\nA,1,50.5,0\nB,1,20,0\nB,1,20,-7.5\n"
REGIONAL = f"offered_mw,requested_mw,price,eic,mw,cai\n50,80,1.25,{messages.ALPHA},30,C-1\n"


def fuzz(sample, read, cases):
    """`read` says whether it took the file. The good one must be taken, and some others not."""
    sample = sample.encode() if isinstance(sample, str) else sample
    assert read(sample)
    dice, faults, taken = random.Random(SEED), {}, 0
    for number in range(cases):
        data, started = mutated(sample, dice), time.process_time()
        try:
            taken += bool(read(data))
            assert time.process_time() - started < CPU_SECONDS
        except Exception as error:
            ours = [f for f in traceback.extract_tb(error.__traceback__) if "-packages" not in f[0]]
            place = f"{type(error).__name__} at {ours[-1].filename}:{ours[-1].lineno}"
            faults.setdefault(place, f"case {number}, {str(error)[:200]}: {_changed(sample, data)}")
    assert not faults, "\n".join(f"{place}: {case}" for place, case in faults.items())
    assert taken < cases


def _changed(sample, data):
    place = next((n for n, (a, b) in enumerate(zip(sample, data, strict=False)) if a != b), 0)
    return data[max(place - 60, 0) : place + 140]


def unless(refusal, read, data):
    try:
        read(data)
    except refusal as error:
        str(error).encode()  # it can be shown
        return False
    return True


def with_columns(names, values):
    header, row = REGIONAL.splitlines()
    return f"{names},{header}\n{values},{row}\n"


statements = partial(read_statements, name="file")
bids = partial(bid_files.read_set, name="file", target=TARGET)
grid = partial(model_files.read, "file")

# A good file, its reader, and how many cases there are for one of a slow reader.
FILES = {
    "bids": (BID_TABLE, bids, 40),
    "pasted bids": ("10\t2,5\n20\t0,1\n", lambda data: bids(data.decode(errors="replace")), 40),
    "xlsx": (samples.xlsx(BIDS), bids, 1),
    "xls": (samples.xls(BIDS), bids, 1),
    "mt940": (bank.mt940(*LINES), statements, 40),
    "camt": (bank.camt(*LINES), statements, 40),
    "bank table": (bank.table(*LINES), statements, 40),
    "statements in a zip": (zipped({"a.sta": bank.mt940(*LINES)}), statements, 40),
    "prices": (prices([(1, "50.5"), (3, "-2")]), publications.read_prices, 40),
    "ess schedule": (
        messages.ess_message(A_DAY, messages.ess_series("S", "C-1", [5] * 96, A_DAY)),
        schedule,
        10,
    ),
    "regional days": (
        with_columns("start,end", "2027-03-01,2027-03-31"),
        partial(regional.read, name="file", horizon=Horizon.MONTHLY),
        20,
    ),
    "regional hours": (
        with_columns("day,hour", "31.10.2027,25"),
        partial(regional.read, name="file", horizon=Horizon.DAILY),
        20,
    ),
    "hupx prices": (
        "\n".join([test_prices.HEADER, *test_prices.quarters(9, "10.5", "11", "-3", "0")]),
        lambda data: read_hourly(data, "file", codes.HUNGARY, "HU"),
        40,
    ),
    "ucte": (two_countries(), grid, 40),
    "cgmes": (zipped({"EQ.xml": '<rdf xmlns="urn:x"><a id="1">2</a></rdf>'}), grid, 40),
    "national bank": (
        '[{"oznaka": "EUR", "sreden": 61.4950, "nomin": 1, "datum": "2027-01-11T00:00:00"}]',
        national_bank.read_reply,
        40,
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_reader(kind):
    sample, read, share = FILES[kind]
    fuzz(sample, partial(unless, Refusal, read), share * effort(4, 200))


@pytest.mark.parametrize(
    ("parse", "sample"),
    [
        (numbers.parse_number, "-1 087,50"),
        (dates.parse_date, "31 Mar 2027"),
        (dates.parse_date, "31.3.2027"),
        (dates.parse_month, "3/2027"),
        (dates.parse_instant, "2027-10-31T02:30:00.5+01:00"),
        (dates.parse_instant, "31.3.2027 1:30 PM"),
    ],
)
def test_a_value(parse, sample):
    def read(data):
        return unless(ValueError, parse, data.decode(errors="replace"))

    fuzz(sample, read, effort(300, 20_000))


COMMANDS = {
    "clear capacity --offer 25": "participant,period,mw,price\nA,1,20,2.5\nB,1,10,2.5\nB,2,5,1\n",
    "clear day-ahead": POINTS,
    "clear reserve --need 25": "participant,period,mw,price\nA,1,20,2.5\nB,1,10,2.5\nB,2,5,1\n",
    "replay intraday": "action,order,participant,side,price,quantity,type\n"
    "add,1,A,sell,80,5,limit\nadd,2,B,buy,81.5,2.5,fok\nreduce,1,A,sell,80,1,\ncancel,1,,,,,\n",
}


@pytest.mark.parametrize("options", ["", "--no-limits --json"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command(tmp_path, command, options):
    def run(data):
        (path := tmp_path / "file.csv").write_bytes(data)
        arguments = [*command.split(), *options.split(), str(path)]
        result = CliRunner().invoke(vardar, arguments, catch_exceptions=False)
        assert result.exit_code in (0, 2)
        return result.exit_code == 0

    fuzz(COMMANDS[command], run, effort(30, 2000))


@on_sqlite
def test_the_verifier(portal, verify):
    held, keys = hold(portal), portal.api.http.get("/.well-known/jwks.json").data
    files = {"proof": held.proof(portal.office), "receipt": held.answers["alpha"]}
    files = {name: json.dumps(each).encode() for name, each in files.items()} | {"keys": keys}
    for name, sample in files.items():

        def holds(data, name=name):
            return verify(**files | {name: data}).exit_code == 0

        fuzz(sample, holds, effort(20, 600))


def _taken(response):
    assert response.status_code < 500
    return response.status_code < 300


def uploader(user, method, path, **more):
    return lambda data: _taken(user.api.send(method, path, {"file": upload(data)} | more))


def bid_document(portal):
    auction, alpha = capacity.announce(portal), capacity.trader(portal)
    portal.set_time(capacity.OPENS)

    def send(data):
        data = data.replace(b">BIDS-1<", f">{uuid4()}<".encode())  # or each would be a repeat
        return messages.send(alpha, data).status == 200

    return messages.bid_document(messages.bid_series("B1", auction, (10, "2.5"))), send


def json_bids(portal):
    auction, api = capacity.announce(portal), capacity.trader(portal).api
    portal.set_time(capacity.OPENS)
    put = partial(api.http.put, f"/api/v1{auction}/bids", headers=api.headers)
    return '{"bids": [{"period": 1, "mw": 10, "price": "2.5"}]}', lambda data: _taken(
        put(data=data)
    )


def order_points(portal):
    user = member(portal)
    return POINTS.replace("B,1", "A,2"), uploader(user, "PUT", f"{orders_path(user)}/file")


def order_grid(portal):
    user = member(portal)
    sample = "Interval;Time;10;50,5\n1;00:00-01:00;5;0\n2;01:00-02:00;0;-7,5\n"
    return sample, uploader(user, "PUT", f"{orders_path(user)}/file")


def booked_statement(portal):
    return bank.table(*LINES), uploader(open_books(portal), "POST", "/books/statements")


def rates(portal):
    sample = "date;rate\n08.01.2027;61,4950\n11.01.2027;61,5\n"
    return sample, uploader(open_books(portal), "POST", "/middle-rates/import")


def calendar(portal):
    sample = "horizon,month,offer_published,bid_day,results,invoice,due\n"
    sample += "monthly,2027-06,2027-05-04,2027-05-11,2027-05-11,2027-05-13,2027-05-20\n"
    return sample, uploader(portal.office, "POST", "/capacity/calendar", border="RS")


def reserve_bids(portal):
    (market := balancing.Market(portal)).announce()
    sample = "Days;Hours;Direction;MW;Price\n1-3;9-10;up;5;7,5\nworking;24;up;2;8\n"
    return sample, uploader(market.alpha, "POST", f"{balancing.CAPACITY}/bids/file")


def intraday_orders(portal):
    asked = {"portfolio_id": str(member(portal).portfolio_id), "requested_at": "2027-01-11T08:55Z"}
    sample = "Day;Interval;Side;Quantity;Price;Type;Peak\n"
    sample += "11.01.2027;14:00-15:00;Buy;2,5;80,50;;\n11.01.2027;16;SELL;9;99;iceberg;1,5\n"
    return sample, uploader(operator(portal), "POST", "/intraday/on-behalf", **asked)


@on_postgresql
@pytest.mark.parametrize(
    "door",
    [
        bid_document,
        json_bids,
        order_points,
        order_grid,
        booked_statement,
        rates,
        calendar,
        reserve_bids,
        intraday_orders,
    ],
)
def test_a_file_on_its_whole_way_into_the_database(portal, door, monkeypatch):
    monkeypatch.setattr("app.participants.inbound.receiving.MAX_REJECTED", 10**6)
    fuzz(*door(portal), effort(15, 700))

import re
from pathlib import Path

import pytest
from sqlmodel import select

import app
from app.participants.event_kinds import EventKind
from app.participants.models import Notice
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader

PINNED = Path(__file__).with_name("event_kinds.txt")


def test_no_kind_is_renamed_dropped_or_given_another_subject():
    """Programs rely on them. A new kind gets a line in the file."""
    pinned = dict(line.split() for line in PINNED.read_text().splitlines())
    assert {kind.value: kind.subject for kind in EventKind} == pinned


def test_every_kind_has_a_sender():
    source = "".join(path.read_text() for path in Path(app.__file__).parent.rglob("*.py"))
    assert set(EventKind.__members__) - set(re.findall(r"EventKind\.(\w+)", source)) == set()


@pytest.mark.parametrize("missing", [None, ""])
def test_no_event_is_made_without_its_subject(missing):
    with pytest.raises(ValueError, match="needs its auction_id"):
        EventKind.CAPACITY_RESULT.of(missing)


def test_a_program_finds_its_result_from_the_event_alone(portal):
    alpha = trader(portal, "Alpha")
    auction = announce(portal)
    portal.set_time(OPENS)
    bid(alpha, auction, (10, "2.0"))
    portal.move_to(CLOSES)

    feed = {event["kind"]: event["subject_id"] for event in alpha.api.get("/events")["items"]}

    assert feed["capacity.auction-announced"] == feed["capacity.result"]
    result = alpha.api.get(f"/capacity/auctions/{feed['capacity.result']}/result")
    assert result["periods"][0]["allocated_mw"] == 10


def test_the_reference_lists_every_kind(portal):
    listed = portal.api.get("/openapi.json")["components"]["schemas"]["participants.EventOut"]
    assert listed["properties"]["kind"]["x-subjects"] == {k.value: k.subject for k in EventKind}


def test_all_that_the_demo_sends_has_kind_and_subject(demo):
    with demo.tx() as tx:
        sent = tx.rows(select(Notice.kind, Notice.subject_id))
    assert len({EventKind(kind) for kind, _subject_id in sent}) > 20
    assert all(subject_id and subject_id != "None" for _kind, subject_id in sent)

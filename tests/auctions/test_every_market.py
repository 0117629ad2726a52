"""What the core promises, held to in every market."""

from datetime import datetime, timedelta

from sqlmodel import select

from app.formats import signed_json
from app.runtime.models import ArchiveEntry
from tests.auctions.markets import queued


def subjects(user):
    return [mail.subject for mail in user.mail()]


def counted(proof, answer):
    commitment = signed_json.content_of(answer["receipt"])["commitment"]
    signed = signed_json.content_of(proof["result"])["sets"]
    return next(each for each in signed if each["commitment"] == commitment)


def test_the_latest_version_stands_and_its_receipt_verifies(auction, verify):
    alpha, beta = auction.alpha, auction.beta
    sent = [auction.send(alpha, 5), auction.send(beta, 7), auction.send(alpha, 10, based_on=1)]
    withdrawal = auction.send(beta, 0)
    assert [each["version"] for each in (*sent, withdrawal)] == [1, 1, 2, 2]
    auction.finish()

    assert (auction.won(alpha), auction.won(beta)) == (10, 0)
    proof = auction.proof(auction.office)
    checked = verify(proof, auction.receipt(alpha, 2).data)
    assert (checked.exit_code, "Cleared again" in checked.output) == (0, True)
    assert "version 2 replaced" in verify(proof, auction.receipt(alpha, 1).data).output
    assert auction.receipt(beta, 3).status_code == 404


def test_a_stale_version_overwrites_nothing(auction):
    auction.send(auction.alpha, 5)
    refusal = auction.send(auction.alpha, 6, based_on=0, expect=409)
    assert "to version 1. Nothing was overwritten." in refusal["errors"][0]["message"]
    assert auction.standing(auction.alpha)["version"] == 1


def test_a_set_counts_by_when_it_arrived_and_not_by_when_it_is_stored(auction, verify):
    auction.send(auction.beta, 7)
    auction.run_until(seconds=20)

    answer = queued(auction, auction.alpha, 10, seconds=24).json

    ahead = auction.gate - datetime.fromisoformat(answer["received_at"])
    assert timedelta(seconds=4) <= ahead < timedelta(seconds=14)  # the test itself takes time
    auction.proof(auction.office, expect=404)
    auction.finish()
    assert auction.won(auction.alpha) == 10
    assert verify(auction.proof(auction.office), answer).exit_code == 0


def test_the_grace_is_no_time_to_bid_in(auction):
    auction.run_until(seconds=20)
    forged = {"Vardar.Received": "0", "Date": "Mon, 11 Jan 2021 10:00:00 GMT"}
    late = queued(auction, auction.alpha, 10, seconds=1, headers=forged)
    assert (late.status_code, "The gate closed on" in late.text) == (409, True)
    auction.set_time(seconds=0)
    auction.send(auction.alpha, 10, expect=409)


def test_a_set_that_finds_the_book_closed_is_refused_truthfully(auction):
    auction.run_until(seconds=30)
    refused = queued(auction, auction.alpha, 10, seconds=40)
    assert refused.status_code == 503
    assert "This arrived in time" in refused.json["errors"][0]["message"]


def test_an_earlier_arrival_that_is_stored_later_replaces_nothing(auction):
    auction.set_time(minutes=-1)
    auction.send(auction.alpha, 10)
    assert queued(auction, auction.alpha, 5, seconds=3).status_code == 409
    auction.finish()
    assert auction.won(auction.alpha) == 10


def test_a_bidder_that_no_longer_qualifies_is_warned_left_out_and_told(auction, verify):
    alpha, beta = auction.alpha, auction.beta
    left_out, admitted = auction.send(alpha, 10), auction.send(beta, 7)
    assert auction.findings(alpha) == []
    rule = auction.disqualify(alpha)

    assert [(each["rule"], each["final"]) for each in auction.findings(alpha)] == [(rule, False)]
    auction.run_until(minutes=-30)
    assert f"Your bids in {auction.id} would not count in full" in subjects(alpha)
    auction.finish()

    assert (auction.won(alpha), auction.won(beta)) == (0, 7)
    (finding,) = auction.findings(alpha)
    assert (finding["rule"], finding["final"], finding["left_out"]) == (rule, True, True)
    (told,) = (m for m in alpha.mail() if m.subject == f"Your bids in {auction.id} are left out")
    assert finding["reason"] in alpha.pages.get(told.link)
    assert auction.findings(beta) == []
    for reader in (alpha, auction.office):
        checked = verify(auction.proof(reader), left_out)
        assert checked.exit_code == 0
        assert f"Your set was left out at the gate, by rule {rule}." in checked.output
    proof = auction.proof(beta)
    assert counted(proof, left_out)["left_out"] == rule
    assert "left_out" not in counted(proof, admitted)


def test_the_archive_tells_the_office_of_a_warning_only_with_the_result(auction):
    def is_archived():
        with auction.portal.tx() as tx:
            entries = tx.all(select(ArchiveEntry).filter_by(action="notice.sent"))
        return any("would not count" in each.details["title"] for each in entries)

    auction.send(auction.alpha, 10)
    auction.disqualify(auction.alpha)
    auction.run_until(minutes=-30)
    assert not is_archived()
    auction.finish()
    assert is_archived()


def test_a_postponed_gate_keeps_the_sets_and_takes_more(auction):
    auction.send(auction.alpha, 10)
    auction.postpone(auction.gate + timedelta(hours=1))
    auction.run_until(minutes=30)
    auction.proof(auction.office, expect=404)
    auction.send(auction.beta, 7)
    auction.gate += timedelta(hours=1)
    auction.finish()
    assert (auction.won(auction.alpha), auction.won(auction.beta)) == (10, 7)
    auction.postpone(auction.gate + timedelta(hours=1), expect=409)

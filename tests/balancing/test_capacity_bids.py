import pytest

from tests.balancing.market import (
    CAPACITY,
    GATE,
    MONTH,
    PROCUREMENT,
    SCAN,
    bid,
    problems,
    row,
    winter,
)
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite
from tests.support.samples import xlsx


@pytest.mark.rule("FRR 7/portfolio")
@pytest.mark.rule("FRR 12/bid")
def test_a_bid_beyond_the_qualified_capacity_is_refused_and_the_earlier_bids_stand(market):
    market.announce()
    first = bid(market.alpha, CAPACITY, row("all", "up", 40, "5"), row("all", "down", 20, "0"))

    more = row("peak", "up", 11, "6", days="weekend")
    refused = bid(market.alpha, CAPACITY, row("all", "up", 40, "5"), more, expect=422)

    assert problems(refused) == [
        (
            "2027-02-06 08:00–09:00, up: the bids add up to 51 MW, and the qualified capacity "
            "is 50 MW. Hours that break the limit: 96.",
            "FRR 7/portfolio",
        )
    ]
    assert refused["errors"][0]["field"] == "bids.1.mw"
    for wrong in (
        row("all", "up", "1.5", "5"),
        row("all", "up", 1, "-1"),
        row("all", "left", 1, "1"),
    ):
        bid(market.alpha, CAPACITY, wrong, expect=422)
    assert market.alpha.api.get(f"{CAPACITY}/bids") == first
    assert len(first["bids"]) == 2 * 672


@on_sqlite
@pytest.mark.rule("FRR 8/not-afrr")
def test_a_unit_counts_for_nothing_in_its_hours_of_afrr(market):
    market.announce()
    market.absent(market.alpha, "dam", "2027-02-03 10:00", "2027-02-03 12:00", cause="afrr")

    ((message, rule),) = problems(
        bid(market.alpha, CAPACITY, row("all", "up", 21, "5"), expect=422)
    )

    assert message.startswith(
        "2027-02-03 10:00–11:00, up: the bids add up to 21 MW, and the qualified capacity is 20"
    )
    assert rule == "FRR 8/not-afrr"
    bid(market.alpha, CAPACITY, row("all", "up", 20, "5"))


@on_sqlite
def test_a_table_as_people_save_it_gives_the_same_bids(market):
    market.announce()
    clean = bid(market.alpha, CAPACITY, row("peak", "up", 5, "7.5", days="working"))["bids"]
    files = [
        "Понуди\n\nДенови;Часови;Насока;Количина;Цена\nработни;Peak;нагоре;5;7,50\n".encode(
            "cp1251"
        ),
        xlsx(
            [
                ["Days", "Hours", "Direction", "MW", "Price (EUR/MW)"],
                ["working", "9-20", "UP", 5, 7.5],
            ]
        ),
        market.alpha.pages.http.get(f"{CAPACITY}/bids?bids-download=csv").data,
        "period,direction,mw,price\n" + "".join(f"{b['period']},up,5,7.5\n" for b in clean),
    ]
    for file in files:
        assert (
            market.alpha.api.post(f"{CAPACITY}/bids/file", {"file": upload(file)})["bids"] == clean
        )

    wrong = attached("Title\nhours;direction;mw;price\nall;up;60;1")
    page = market.alpha.pages.post(f"{CAPACITY}/bids", {"source": "yes", "file": wrong}, expect=422)
    assert (
        "file.csv, row 3, column mw: 2027-02-01 00:00–01:00, up: the bids add up to 60 MW" in page
    )


@on_sqlite
def test_the_page_checks_without_sending_and_never_overwrites_a_colleague(market):
    market.announce()
    pages, path = market.alpha.pages, f"{CAPACITY}/bids"
    pasted = {
        "source": "yes",
        "text": "hours\tdirection\tmw\tprice\npeak\tup\t5\t2,5",
        "check": "yes",
    }
    checked = pages.post(path, pasted | {"based_on": "0"})
    assert "not sent yet" in checked
    assert "Up 50 336 5 1 680 4 200.00" in checked
    assert checked.value("bids.0.price") == "2.5"
    market.alpha.api.get(path, expect=404)

    bid(market.alpha, CAPACITY, row("all", "up", 1, "1"))
    typed = {
        "bids.0.hours": "peak",
        "bids.0.direction": "up",
        "bids.0.mw": "5",
        "bids.0.price": "2",
    }
    stale = pages.post(path, typed | {"based_on": "0"}, expect=409)
    assert stale.value("bids.0.hours") == "peak"
    assert "Version 2 of your bids is accepted" in pages.post(
        path, typed | {"based_on": stale.value("based_on")}
    )
    pages.post(f"{path}/withdraw/2")
    assert market.office.api.get(f"{CAPACITY}/bidders")["items"] == []


@on_sqlite
@pytest.mark.rule("FRR 4/fallback")
def test_an_emailed_bid_is_timed_by_its_arrival_and_the_auction_waits_for_it(market):
    beta = market.beta
    market.announce(row("1", "up", 5, days="1"))
    market.portal.set_time("2027-01-15 11:00")
    bid(market.alpha, CAPACITY, row("1", "up", 5, "2", days="1"))

    def enter(arrived, **options):
        file = upload("period,direction,mw,price\n1,up,5,2")
        body = {
            "company_id": str(beta.company_id),
            "received_at": winter(arrived),
            "file": file,
            "scan": SCAN,
        }
        return market.office.api.post(f"{CAPACITY}/emailed-bids", body, **options)

    enter("2027-01-15 10:00", expect=409)
    market.office.api.post(
        f"{CAPACITY}/by-email", {"reason": "A cable is cut", "email": "bids@example.com"}
    )
    assert "A cable is cut" in beta.mail()[-1].body
    assert "A cable is cut" in market.portal.pages.get(CAPACITY)
    market.portal.skip_to("2027-01-15 13:00")
    enter(GATE, expect=409)
    enter("2027-01-15 10:00")
    enter("2027-01-15 09:00", expect=409)
    market.office.api.post(f"{CAPACITY}/clear")
    market.director.api.post(f"{PROCUREMENT}/award", {})

    assert beta.api.get(f"{CAPACITY}/bids")["bids"][0]["accepted_mw"] == 5
    assert "same result" in market.office.pages.get(f"/proofs/reserve-capacity/{MONTH}")


@on_sqlite
def test_a_macedonian_page_has_its_own_words_and_they_mean_the_same(market):
    market.announce()
    english = row("peak", "up", 5, "2", days="working, 6"), row("off-peak", "down", 1, "1")
    before = bid(market.alpha, CAPACITY, *english)["bids"]
    market.alpha.pages.post("/language", {"to": "mk"})

    page = market.alpha.pages.get(f"{CAPACITY}/bids")

    assert "сите работни неработни викенд" in page
    assert "peak" not in page
    shown = [page.value(f"bids.0.{column}") for column in ("days", "hours", "direction")]
    assert shown == ["работни, 6", "врвни", "нагоре"]
    typed = {"bids.0.hours": "сите", "bids.0.direction": "лево", "bids.0.mw": 1, "bids.0.price": 1}
    assert "ред 1, колона Правец:" in market.alpha.pages.post(f"{CAPACITY}/bids", typed, expect=422)
    table = (
        "Денови;Часови;Правец;MW;Цена, EUR\nработни, 6;врвни;нагоре;5;2\nсите;вонврвни;надолу;1;1"
    )
    assert market.alpha.api.post(f"{CAPACITY}/bids/file", {"file": upload(table)})["bids"] == before
    twice = [{"name": name, "hours": "08:00-20:00"} for name in ("Peak", "врвни")]
    body = {"valid_from": "2027-02-01", "values": {"hour_groups": twice}}
    refused = market.office.api.post("/settings/balancing-capacity", body, expect=422)
    assert "same name" in problems(refused)[0][0]

import re

from tests.exchange.exchange import operator
from tests.intraday.market import buy, events, order, sell
from tests.support.databases import on_sqlite


@on_sqlite
def test_a_trade_has_the_number_under_which_it_is_settled_wherever_it_shows(portal, members):
    seller, buyer, _watcher = members
    sell(seller, 2, 80)
    sell(seller, 3, 81)
    bought = buy(buyer, 5, 81)
    booked = buyer.api.get(f"/exchange/trades?day={bought['day']}")["items"]
    first, second = numbers = [each["id"] for each in booked]
    ruling = {"cause": "error", "reason": "A slip."}
    operator(portal).api.post(f"/exchange/trades/{first}/cancel", ruling)

    listed = buyer.api.get("/intraday/trades")["items"]
    assert [(each["number"], each["price"]) for each in listed] == [
        (second, "81.00"),
        (first, "80.00"),
    ]
    assert [each["id"] for each in reversed(listed)] == [each["source"] for each in booked]
    assert [each["number"] for each in order(buyer, bought)["trades"]] == numbers
    assert [e["own_trade"]["number"] for e in events(buyer) if e["own_trade"]] == numbers
    sold = {each["number"] for each in seller.api.get("/intraday/trades")["items"]}
    assert len(sold - set(numbers)) == 2
    assert f"Of your trade {first}," in buyer.mail()[-1].body

    for path in (f"/intraday/orders/{bought['id']}", f"/intraday?day={bought['day']}"):
        page = buyer.pages.get(path)
        links = re.findall(
            r'href="/exchange/trades/(\d+)">(?:<span class="word">)?(\d+)<', page.html
        )
        assert sorted(links) == [(str(number), str(number)) for number in numbers]
        assert not re.search(r"ID-\d+-\d+(?!\d|-)", page.text)

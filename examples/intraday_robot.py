"""A small intraday robot. It buys some power in one interval: first patiently, then at the offer.

    python examples/intraday_robot.py vardar-demo/demo.json

It shows the three habits of a program that survives a lost connection: it keeps the book from a
snapshot and the events since, names each order itself, and changes an order only by its version.
"""

import argparse
import json
import time
import uuid
from decimal import Decimal
from pathlib import Path
from typing import Any

import requests

TICK = Decimal("0.01")
ATTEMPTS = 5


class Exchange:
    def __init__(self, url: str, client_id: str, client_secret: str) -> None:
        self._url, self._credentials = url, (client_id, client_secret)
        self._http = requests.Session()

    def _sign_in(self) -> None:
        grant = {"grant_type": "client_credentials"}
        answer = requests.post(
            f"{self._url}/oauth/token", grant, auth=self._credentials, timeout=30
        )
        answer.raise_for_status()
        self._http.headers["Authorization"] = f"Bearer {answer.json()['access_token']}"

    def call(self, method: str, path: str, body: object = None) -> Any:
        """None if the order has moved on meanwhile. Every call that we make is safe to repeat."""
        for attempt in range(ATTEMPTS):
            try:
                url = f"{self._url}/api/v1/intraday{path}"
                answer = self._http.request(method, url, json=body, timeout=30)
                if answer.status_code == 401:
                    self._sign_in()
                    continue
                if answer.ok:
                    return answer.json()
                if answer.status_code == 409 and method == "PATCH":
                    return None
                if answer.status_code < 500:
                    raise SystemExit(f"Refused: {answer.json()['detail']}")
            except (requests.ConnectionError, requests.Timeout):
                pass
            time.sleep(2**attempt / 4)
        raise SystemExit("The exchange does not answer.")


class Book:
    """One day's book, and the latest step of each of our orders."""

    def __init__(self, exchange: Exchange, day: str) -> None:
        self._exchange, self._path = exchange, f"/days/{day}"
        snapshot = exchange.call("GET", f"{self._path}/book")
        self.sequence = snapshot["sequence"]
        self.entries = {each["entry"]: each for each in snapshot["entries"]}
        self.own: dict[str, Any] = {}

    def catch_up(self) -> None:
        more = True
        while more:
            news = self._exchange.call("GET", f"{self._path}/events?since={self.sequence}")
            for event in news["events"]:
                if event["kind"] in ("placed", "reduced"):
                    self.entries[event["entry"]] = event
                elif event["kind"] == "removed":
                    del self.entries[event["entry"]]
                self.own |= {step["order_id"]: step for step in event["own_orders"]}
                if trade := event["own_trade"]:
                    print(f"Trade {trade['id']}: {trade['quantity']} MW at {trade['price']}")
            self.sequence, more = news["sequence"], news["more"]

    def prices(self, interval: int, side: str) -> list[Decimal]:
        return [
            Decimal(each["price"])
            for each in self.entries.values()
            if (each["interval"], each["length"], each["side"]) == (interval, 1, side)
            and not each["all_or_none"]
        ]


def buy(exchange: Exchange, mw: Decimal, most: Decimal, patience: int, pause: float) -> str:
    """The order's last status. Whatever is left after twice the patience is cancelled."""
    listed = exchange.call("GET", "/intervals")["items"]
    quotes = [each for each in listed if each["phase"] == "continuous" and each["ask"]]
    if not quotes:
        raise SystemExit("Nothing is offered.")
    day, interval = quotes[-1]["day"], quotes[-1]["interval"]
    book = Book(exchange, day)
    price = min(max(book.prices(interval, "buy"), default=TICK * 9) + TICK, most)
    wanted = {"day": day, "interval": interval, "side": "buy", "quantity": str(mw)}
    named = {"price": str(price), "reference": f"robot-{uuid.uuid4().hex}"}
    order_id = exchange.call("POST", "/orders", wanted | named)["id"]
    print(f"Bidding {price} EUR/MWh for {mw} MW, {day} {quotes[-1]['label']}")
    try:
        for waited in range(2 * patience):
            time.sleep(pause)
            book.catch_up()
            step, offers = book.own[order_id], book.prices(interval, "sell")
            if not Decimal(step["shown"]):
                break
            if waited >= patience and offers:
                change = {"price": str(min(*offers, most)), "version": step["version"]}
                exchange.call("PATCH", f"/orders/{order_id}", change)
    finally:
        status = exchange.call("DELETE", f"/orders/{order_id}")["status"]
    book.catch_up()
    return str(status)


def main() -> None:
    parser = argparse.ArgumentParser(description="Buy power in the last open interval.")
    parser.add_argument("directory", type=Path, help="the demo's demo.json")
    parser.add_argument("--mw", type=Decimal, default=Decimal(2))
    parser.add_argument("--most", type=Decimal, default=Decimal(300), help="highest price")
    parser.add_argument("--patience", type=int, default=5, help="rounds before it takes offers")
    parser.add_argument("--pause", type=float, default=1, help="seconds between rounds")
    given = parser.parse_args()
    directory = json.loads(given.directory.read_text())
    exchange = Exchange(directory["url"], **directory["trader"])
    print(f"The order is {buy(exchange, given.mw, given.most, given.patience, given.pause)}.")


if __name__ == "__main__":
    main()

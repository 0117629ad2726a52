"""All that the portal tells a book, as JSON values. The same instructions give the same trades."""

from collections.abc import Iterable
from typing import Any

from app.intraday.engine.book import Book
from app.intraday.engine.orders import Condition, Order

Instruction = dict[str, Any]


def enter(order: Order) -> Instruction:
    names = "member", "buys", "price", "quantity", "interval", "length", "peak", "step", "balancing"
    terms = {name: getattr(order, name) for name in names}
    return {"do": "enter", "orders": [order.id], "condition": order.condition.value, "terms": terms}


def change(order_id: str, price: int, quantity: int) -> Instruction:
    return {"do": "change", "orders": [order_id], "price": price, "quantity": quantity}


def remove(order_ids: Iterable[str]) -> Instruction:
    """Without any order, it only has the waiting orders tried again."""
    return {"do": "remove", "orders": list(order_ids)}


def amid(instruction: Instruction, balancing: Iterable[int], paused: Iterable[int]) -> Instruction:
    """With the phases of that moment, so that following it needs no clock."""
    return instruction | {"balancing": sorted(balancing), "paused": sorted(paused)}


def follow(book: Book, instruction: Instruction) -> None:
    book.balancing, book.paused = set(instruction["balancing"]), set(instruction["paused"])
    match instruction:
        case {"do": "enter", "orders": [order_id], "condition": condition, "terms": terms}:
            book.submit(Order(order_id, condition=Condition(condition), **terms))
        case {"do": "change", "orders": [order_id], "price": price, "quantity": quantity}:
            book.change(order_id, price, quantity)
        case {"do": "remove", "orders": order_ids}:
            book.expire(*order_ids)
        case _:
            raise ValueError("No such instruction")

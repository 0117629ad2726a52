"""All that the portal tells a book, as JSON values. The same instructions give the same trades."""

from collections.abc import Iterable
from typing import Any

from app.intraday.engine.book import Book
from app.intraday.engine.orders import Allowance, Condition, Order

Instruction = dict[str, Any]


def enter(order: Order) -> Instruction:
    names = "member", "buys", "price", "quantity", "interval", "length", "peak", "step", "balancing"
    terms = {name: getattr(order, name) for name in names}
    return {"do": "enter", "orders": [order.id], "condition": order.condition.value, "terms": terms}


def change(order_id: str, price: int, quantity: int) -> Instruction:
    return {"do": "change", "orders": [order_id], "price": price, "quantity": quantity}


def remove(order_ids: Iterable[str]) -> Instruction:
    """Remove orders all at once. With none, the book only tries its waiting orders again."""
    return {"do": "remove", "orders": list(order_ids)}


def amid(
    instruction: Instruction, balancing: Iterable[int], paused: Iterable[int], allowance: Allowance
) -> Instruction:
    """Add the phases and the allowance of the moment, so that a replay needs nothing else."""
    phases = {"balancing": sorted(balancing), "paused": sorted(paused)}
    return instruction | phases | {"allowance": [allowance.of_one_order, allowance.left]}


def follow(book: Book, instruction: Instruction) -> None:
    book.balancing, book.paused = set(instruction["balancing"]), set(instruction["paused"])
    book.allowance = Allowance(*instruction["allowance"]) if "allowance" in instruction else None
    match instruction:
        case {"do": "enter", "orders": [order_id], "condition": condition, "terms": terms}:
            book.submit(Order(order_id, condition=Condition(condition), **terms))
        case {"do": "change", "orders": [order_id], "price": price, "quantity": quantity}:
            book.change(order_id, price, quantity)
        case {"do": "remove", "orders": order_ids}:
            book.expire(*order_ids)
        case _:
            raise ValueError("No such instruction")

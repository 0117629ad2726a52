import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collection() -> Iterator[None]:
    """For a command that makes many objects and no cycles.

    The collector would scan them all again and again, so that time grows faster than the input.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.enable()

from app.capacity.payment import promises  # noqa: F401

PARTS: tuple[object, ...] = ()

PARTS: tuple[object, ...] = ()

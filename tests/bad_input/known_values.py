"""Values that the demo holds. Without them, generated requests would stop at the first 404."""

import re
from collections import defaultdict

ARGUMENT = re.compile(r"\{(\w+)\}")
MOST = 6


def _scalars(value, name=""):
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _scalars(each, key)
    elif isinstance(value, list):
        for each in value[:MOST]:
            yield from _scalars(each, name)
    elif value is not None:
        yield name, value


def _answer(api, path):
    response = api.http.get(path, headers=api.headers)
    return response.json if response.status_code == 200 and response.is_json else {}


def by_name(description, api_for):
    """From every list that needs no argument. The `id` of /things is also `thing_id`."""
    found = defaultdict(dict)
    for path, methods in description["paths"].items():
        if "get" in methods and "{" not in path:
            one = path.rpartition("/")[2].rpartition("-")[2].removesuffix("s")
            for name, value in _scalars(_answer(api_for(methods["get"]), path)):
                found[f"{one}_id" if name == "id" else name][value] = None
    return {name: list(values)[:MOST] for name, values in found.items()}


def _candidates(api, above, name, known):
    items = _answer(api, above.rstrip("/")).get("items", [])
    keys = (name, name.rpartition("_")[2], "id", "reference", "client_id")
    listed = [next((item[key] for key in keys if key in item), None) for item in items]
    listed = [value for value in listed if value is not None]
    return listed[: MOST // 2] + listed[MOST // 2 :][-MOST // 2 :] or known.get(name, [])


def path_arguments(api, path, known):
    """Sets of arguments that name things which exist, taken from the lists above them."""
    found = [{}]
    for argument in ARGUMENT.finditer(path):
        above, name = path[: argument.start()], argument[1]
        found = [
            {**earlier, name: value}
            for earlier in found
            for value in _candidates(api, above.format(**earlier), name, known)
        ][:MOST]
    return found


def blended(value, known, dice, name=""):
    """Most values give way to real ones of their name, so that the strange ones get further."""
    if isinstance(value, dict):
        return {key: blended(each, known, dice, key) for key, each in value.items()}
    if isinstance(value, list):
        return [blended(each, known, dice, name) for each in value]
    return dice.choice(known[name]) if name in known and dice.random() < 0.75 else value

"""What docs/compatibility.md calls public. Run as a module, this rewrites the API's copy."""

import json
import re
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory

from app.features import PARTS
from app.runtime.transaction import Runtime
from app.runtime.web import openapi
from app.web import create_app
from tests.support.portal import config_for

DOCS = Path(__file__).parents[1] / "docs"
COPY = DOCS / "openapi.json"


def description(folder):
    runtime = Runtime.start(config_for(folder, f"sqlite:///{folder}/unused"), PARTS)
    return json.loads(json.dumps(openapi.describe(create_app(runtime))))


def written(value, levels=3):
    """With a line for each operation and object, so that a diff names what changed."""
    if not (levels and isinstance(value, dict)):
        return json.dumps(value, sort_keys=True, ensure_ascii=False)
    members = (f"{json.dumps(key)}: {written(value[key], levels - 1)}" for key in sorted(value))
    return "{\n" + ",\n".join(members) + "\n}"


def test_the_api_is_as_its_committed_copy_says(tmp_path):
    now, then = description(tmp_path), json.loads(COPY.read_text(encoding="utf-8"))
    changed = set(written(now).splitlines()) ^ set(written(then).splitlines())
    same = now == then
    assert same, f"If this is meant, run `make openapi`: {[line[:90] for line in changed][:10]}"


def test_the_engines_have_their_public_names():
    page = (DOCS / "compatibility.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(app\.[\w.]+)` \| (.*) \|$", page, re.MULTILINE)
    names = [f"{module}:{name}" for module, cell in rows for name in re.findall(r"\w+", cell)]
    assert len(names) > 10
    assert all(callable(resolve_name(name)) for name in names)


def test_the_examples_of_the_engines_give_what_they_say():
    page = (DOCS / "compatibility.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        COPY.write_text(written(description(Path(scratch))) + "\n", encoding="utf-8")

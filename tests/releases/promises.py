"""Where one OpenAPI description no longer keeps what an earlier one promised."""

from dataclasses import dataclass, field
from math import inf

UPPER = ("maximum", "exclusiveMaximum", "x-maximum", "maxLength", "maxItems")
LOWER = ("minimum", "exclusiveMinimum", "x-minimum", "x-exclusiveMinimum", "minLength", "minItems")


def _kinds(api, schema):
    """What a value may be, by its type."""
    if "$ref" in schema:
        return _kinds(api, api["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if "anyOf" in schema:
        return {kind: one for each in schema["anyOf"] for kind, one in _kinds(api, each).items()}
    return {(schema.get("type", "any"), schema.get("format", "")): schema}


def _narrowed(old, new):
    yield from (key for key in UPPER if float(new.get(key, inf)) < float(old.get(key, inf)))
    yield from (key for key in LOWER if float(new.get(key, -inf)) > float(old.get(key, -inf)))
    if "enum" in new and not ("enum" in old and set(old["enum"]) <= set(new["enum"])):
        yield "enum"


def _inputs(operation):
    """Parameters as the fields of one object, so that they are compared as a body is."""
    parameters = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", [])}
    if body := operation.get("requestBody"):
        parameters |= {kind: body | content for kind, content in body["content"].items()}
    return {
        "properties": {name: each.get("schema", {}) for name, each in parameters.items()},
        "required": [name for name, each in parameters.items() if each.get("required")],
    }


def _outputs(operation):
    """A file of any named type keeps the promise of a file of type `*/*`."""
    answers = {}
    for status, answer in operation["responses"].items():
        for kind, content in answer.get("content", {"empty": {}}).items():
            answers[f"{status} {kind}"] = content.get("schema", {})
        if answer.get("content", {}).keys() & {"*/*", "application/octet-stream"}:
            answers[f"{status} */*"] = {}
    return {"properties": answers}


@dataclass
class _Comparison:
    """Of the values that a program sends, or else of those that it receives."""

    then: dict
    now: dict
    sent: bool
    seen: set = field(default_factory=set)

    def values(self, old, new, place):
        if "$ref" in old:  # schemas are shared, and some hold themselves
            if (pair := (old["$ref"], new.get("$ref"))) in self.seen:
                return
            self.seen.add(pair)
        olds, news = _kinds(self.then, old), _kinds(self.now, new)
        if lost := (olds.keys() - news.keys()) if self.sent else (news.keys() - olds.keys()):
            yield f"{place}: {'no longer takes' if self.sent else 'can now be'} {min(lost)[0]}"
        for kind in olds.keys() & news.keys():
            yield from self.members(olds[kind], news[kind], place)

    def members(self, old, new, place):
        was, are = set(old.get("required", [])), set(new.get("required", []))
        fields = new.get("properties", {})
        for name in (are - was) if self.sent else (was - are) & fields.keys():
            yield f"{place} {name}: is now {'required' if self.sent else 'optional'}"
        if self.sent:
            yield from (f"{place}: has a narrower {key}" for key in _narrowed(old, new))
        for name, schema in old.get("properties", {}).items():
            if name in fields:
                yield from self.values(schema, fields[name], f"{place} {name}")
            else:
                yield f"{place} {name}: is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self.values(old[key], new[key], place)


def broken(then, now):
    sent, received = _Comparison(then, now, sent=True), _Comparison(then, now, sent=False)
    for path, operations in then["paths"].items():
        for method, old in operations.items():
            place = f"{method.upper()} {path}"
            if not (new := now["paths"].get(path, {}).get(method)):
                yield f"{place}: is gone"
                continue
            were, are = old.get("x-roles"), new.get("x-roles")
            if are and not (were and set(were) <= set(are)):
                yield f"{place}: is open to fewer roles"
            yield from sent.members(_inputs(old), _inputs(new), place)
            yield from received.members(_outputs(old), _outputs(new), place)

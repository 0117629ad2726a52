"""Schemathesis finds no server error, and no answer outside the OpenAPI description.

Each operation gets a fresh demo, and a caller who may use it. The short run takes the routes that
bids come by, and a sample of the others.
"""

import random
import re
import zlib
from functools import cache

import pytest
import schemathesis
from flask import Blueprint, Flask
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

from app.demo.parts import PARTS
from app.demo.scenes import Persona
from app.runtime.web import templating
from tests.bad_input import known_values
from tests.support.databases import on_postgresql
from tests.support.effort import LONG, SEED, effort

CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def operations():
    app = Flask(__name__)
    templating.install(app)  # which knows the dates in paths
    for part in PARTS:
        if isinstance(part, Blueprint) and part.name.startswith("api_"):
            app.register_blueprint(part)
    for rule in app.url_map.iter_rules():
        (method,) = rule.methods - {"HEAD", "OPTIONS"}
        name = method + " " + re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule)
        bidding = method != "GET" and rule.rule.endswith(("/bids", "/orders"))
        sampled = zlib.crc32(f"{SEED} {name}".encode()) % 25 == 0
        if rule.endpoint != "static" and (LONG or bidding or sampled):
            yield name


def caller(demo, described):
    if not (roles := set(described["x-roles"])):
        return demo.api
    users = (demo.user(persona.email) for persona in demo.runtime.parts(Persona))
    return next(user.api for user in users if roles & user.actor.roles)


@pytest.fixture(scope="module")
def learned():
    return {}


def learn(demo):
    schema = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", demo.app)
    api_with = cache(lambda roles: caller(demo, {"x-roles": roles}))
    known = known_values.by_name(schema.raw_schema, lambda each: api_with(tuple(each["x-roles"])))
    return {"schema": schema, "known": known}


@on_postgresql  # the stricter of the two about texts and numbers
@pytest.mark.parametrize("name", sorted(operations()))
@pytest.mark.thorough
def test_an_operation_answers_as_described_whatever_it_is_sent(demo, learned, name):
    learned |= learned or learn(demo)
    schema, known, (method, path) = learned["schema"], learned["known"], name.split()
    api = caller(demo, schema.raw_schema["paths"][path][method.lower()])
    existing, dice = known_values.path_arguments(api, path, known), random.Random(SEED)
    cases = [schema[path][method].as_strategy(generation_mode=mode) for mode in GenerationMode]

    @seed(SEED)
    @settings(
        max_examples=effort(6, 15 if method == "GET" else 40),
        phases=[Phase.generate],  # a request changes the demo, so it cannot be shrunk
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(cases))
    def send(case):
        if existing != [] and dice.random() < 0.85:
            case.path_parameters = dict(dice.choice(existing))
        if dice.random() < 0.6:
            case.body = known_values.blended(case.body, known, dice)
            case.query = known_values.blended(case.query, known, dice)
        if dice.random() < 0.8:  # generated keys repeat, which refuses a request unread
            case.headers.pop("Idempotency-Key", None)
        try:
            case.validate_response(case.call(headers=api.headers), checks=CHECKS)
        except (Exception, BaseExceptionGroup) as error:
            error.add_note(f"Sent: {case.path_parameters!r} {case.query!r} {case.body!r}"[:2000])
            failures.append(error)

    failures = []
    send()
    if failures:
        raise failures[0]

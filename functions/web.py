"""The portal behind API Gateway."""

import os
from contextlib import suppress
from typing import Any

from sqlalchemy.exc import OperationalError

from app.features import PARTS
from app.runtime.gateway import gateway_handler
from app.runtime.schema_check import SchemaCheck
from app.runtime.uptime import Heartbeat
from app.runtime.web import errands, gateway_limits
from app.runtime.web.routing import current_view
from app.web import create_app, warm_up
from functions import STARTED
from functions.running import logged, require_real, start
from functions.waking import URGENT_MAIL, Function

runtime = start(PARTS)
portal = create_app(runtime)
gateway_limits.install(portal)
schema = SchemaCheck(runtime.engine)


@portal.before_request
def require_schema() -> None:
    if current_view():  # a static file needs no database
        schema.require()


if mail_function := os.environ.get("VARDAR_MAIL_FUNCTION"):
    errands.of(portal).announce_urgent_mail = Function(mail_function, URGENT_MAIL).wake
if job_function := os.environ.get("VARDAR_JOB_FUNCTION"):
    errands.of(portal).announce_long_work = Function(job_function).wake
if is_provisioned := os.environ.get("AWS_LAMBDA_INITIALIZATION_TYPE") == "provisioned-concurrency":
    warm_up(portal)  # no request waits for a provisioned instance
answer = gateway_handler(portal, None if is_provisioned else STARTED)
heartbeat = Heartbeat(runtime)


@logged
def handler(event: dict[str, Any], context: object) -> dict[str, Any]:
    with suppress(OperationalError):  # the portal itself answers that the database is away
        require_real(runtime.engine)
    answered = answer(event, context)
    if event["rawPath"] == "/healthz" and answered["statusCode"] == 200:
        heartbeat.beat()
    return answered

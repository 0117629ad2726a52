"""The portal behind API Gateway. A schedule also calls it each minute, with `{"pulse": true}`."""

import os
from contextlib import suppress
from typing import Any

from sqlalchemy.exc import OperationalError

from app.features import PARTS
from app.runtime.gateway import gateway_handler
from app.runtime.transaction import Runtime
from app.runtime.uptime import Heartbeat
from app.web import create_app, warm_up
from functions.running import configuration, logged, require_real

runtime = Runtime.start(configuration(), PARTS)
portal = create_app(runtime)
answer, heartbeat = gateway_handler(portal), Heartbeat(runtime)
if os.environ.get("AWS_LAMBDA_INITIALIZATION_TYPE") == "provisioned-concurrency":
    warm_up(portal)  # no request waits for a provisioned instance


@logged
def handler(event: dict[str, Any], context: object) -> dict[str, Any]:
    with suppress(OperationalError):  # the portal itself answers that the database is away
        require_real(runtime.engine)
    if event.get("pulse"):
        heartbeat.on_schedule()
        return {}
    answered = answer(event, context)
    if answered["statusCode"] < 500:
        heartbeat.on_request()
    return answered

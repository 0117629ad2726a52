"""Called by CloudFormation in each deployment, and by the operator in place of a command line.

The event `{"command": ["user", "add", "you@example.com"]}` runs that instead of `migrate`.
"""

import io
import json
import time
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import requests

from app.cli import vardar
from app.core.refusal import Refusal
from app.runtime import database
from functions.running import configuration, log, logged

COMMANDS = ("migrate", "user", "audit")
WAITS_FOR_DATABASE = 20  # a new proxy takes some minutes to reach its database
SECONDS_BETWEEN_TRIES = 15
MAX_REASON = 1000  # the whole answer has at most 4,096 bytes

config = configuration()


def _run(command: object) -> str:
    if not isinstance(command, list) or command[0] not in COMMANDS:
        raise Refusal(f"The command is a list that begins with one of: {', '.join(COMMANDS)}.")
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed):
            vardar(list(map(str, command)), "vardar")
    except SystemExit as ended:
        if ended.code:
            raise Refusal(printed.getvalue().strip()) from None
    return printed.getvalue()


def _wait_for_database() -> None:
    engine = database.connect(config.database_url)
    for _try in range(WAITS_FOR_DATABASE):
        try:
            database.require_reachable(engine)
            break
        except Refusal:
            time.sleep(SECONDS_BETWEEN_TRIES)  # after the last, `migrate` itself says why
    engine.dispose()


def _failure_of(request: dict[str, Any]) -> str | None:
    """Migrate, and give the reason if that fails. Deleting the stack leaves the tables alone."""
    if request["RequestType"] == "Delete" or request["ResourceProperties"]["Wanted"] != "true":
        return None
    try:
        _wait_for_database()
        _run(["migrate"])
    except Refusal as refusal:
        return str(refusal)
    except Exception as error:  # whose text may quote a row
        log.exception("The migration failed")
        return f"{type(error).__name__}: see the functions' log."
    return None


def _deploy(request: dict[str, Any]) -> None:
    """Act as the stack's resource `Migration`, for whose answer the other functions' code waits."""
    failure = _failure_of(request)
    answer = {name: request[name] for name in ("StackId", "RequestId", "LogicalResourceId")} | {
        "Status": "SUCCESS" if failure is None else "FAILED",
        "Reason": (failure or "")[:MAX_REASON],
        "PhysicalResourceId": "tables",  # a new one would have CloudFormation delete the old
    }
    # The address is signed for a body without a content type. If this fails, Lambda calls again.
    requests.put(request["ResponseURL"], json.dumps(answer), timeout=20).raise_for_status()


@logged
def handler(event: dict[str, Any], _context: object) -> dict[str, str]:
    """Run the command. Its output goes to the caller and to no log: it may be a sign-in link."""
    if "ResponseURL" in event:
        _deploy(event)
        return {}
    return {"output": _run(event.get("command") or ["migrate"])}

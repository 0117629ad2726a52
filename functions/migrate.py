"""Called by the operator: for each deployment, and in place of a server's command line.

The event `{"command": ["user", "add", "you@example.com"]}` runs that instead of `migrate`.
"""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

from app.cli import vardar
from app.core.refusal import Refusal
from functions.running import configuration, logged

COMMANDS = ("migrate", "user", "audit")

configuration()


@logged
def handler(event: dict[str, Any], _context: object) -> dict[str, str]:
    """Run the command. Its output goes to the caller and to no log: it may be a sign-in link."""
    command = event.get("command") or ["migrate"]
    if not isinstance(command, list) or command[0] not in COMMANDS:
        raise Refusal(f"The command is a list that begins with one of: {', '.join(COMMANDS)}.")
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed):
            vardar(list(map(str, command)), "vardar")
    except SystemExit as ended:
        if ended.code:
            raise Refusal(printed.getvalue().strip()) from None
    return {"output": printed.getvalue()}

"""How the web function has another begin at once, without waiting for it."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from functions.running import log

URGENT_MAIL = {"urgent_mail": True}


@dataclass
class Function:
    name: str
    event: dict[str, bool] = field(default_factory=dict)

    @cached_property
    def _client(self) -> Any:
        import boto3
        from botocore.config import Config

        patience = Config(connect_timeout=1, read_timeout=1, retries={"total_max_attempts": 2})
        return boto3.client("lambda", config=patience)

    def wake(self) -> None:
        try:
            self._client.invoke(
                FunctionName=self.name, InvocationType="Event", Payload=json.dumps(self.event)
            )
        except Exception:
            log.exception("Work is left to its function's next round")  # the request has succeeded

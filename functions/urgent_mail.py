"""How the web function has urgent mail sent at once without waiting for it."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from functions.running import log

EVENT = {"urgent_mail": True}


@dataclass
class MailFunction:
    name: str

    @cached_property
    def _client(self) -> Any:
        import boto3
        from botocore.config import Config

        patience = Config(connect_timeout=1, read_timeout=1, retries={"total_max_attempts": 2})
        return boto3.client("lambda", config=patience)

    def wake(self) -> None:
        try:
            self._client.invoke(
                FunctionName=self.name, InvocationType="Event", Payload=json.dumps(EVENT)
            )
        except Exception:
            log.exception("Urgent mail is left to the next round")  # the request has succeeded

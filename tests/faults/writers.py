"""Programs that repeat a request, with its `Idempotency-Key`, until they get an answer."""

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from uuid import uuid4

CONNECTIONS = 3
PATIENCE = 120  # seconds


def until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.005)
    return condition()


@dataclass
class Write:
    user: object
    method: str
    path: str
    body: object
    promises: Callable  # from an acknowledgement, the facts that must be stored once each
    key: str = field(default_factory=lambda: str(uuid4()))


class Writers:
    def __init__(self, port, connections=CONNECTIONS):
        self._port, self._pool = port, ThreadPoolExecutor(connections)
        self.promised, self.statuses, self.repeats, self.replays = [], [], [], []
        self._refusals = {}

    def never_acknowledged(self):
        """The refusals of a kind of write that so tries nothing. Some come too late by design."""
        return {each[0]["detail"] for each in self._refusals.values() if all(each)}

    def _attempt(self, write):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE)
        try:
            headers = write.user.api.headers | {"Idempotency-Key": write.key}
            connection.request(
                write.method, f"/api/v1{write.path}", json.dumps(write.body or {}), headers
            )
            response = connection.getresponse()
            return response, response.read()
        except (OSError, HTTPException):
            return None, b""
        finally:
            connection.close()

    def note(self, write, status, answer):
        self.statuses.append(status)
        self._refusals.setdefault(write.promises.__qualname__, []).append(status >= 300 and answer)
        if status < 300:
            self.promised += write.promises(answer)

    def _send(self, write):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            response, body = self._attempt(write)
            if response and response.status < 500:
                if response.getheader("Idempotent-Replayed"):
                    self.replays.append(write)
                return self.note(write, response.status, body and json.loads(body))
            self.repeats.append(write)
            time.sleep(0.1)
        raise TimeoutError(f"No answer to {write.method} {write.path}: {body}")

    def try_once(self, write):
        """The status of a write that is expected to fail, and is not sent again."""
        response, _body = self._attempt(write)
        return response.status

    def start(self, writes):
        return [self._pool.submit(self._send, write) for write in writes]

    def close(self):
        self._pool.shutdown(cancel_futures=True)

"""A real server, with a book that stalls until the test lets it go on."""

import json
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import cycle

import pytest
import requests
from werkzeug import Response
from werkzeug.serving import make_server

from app.runtime import background
from app.runtime.models import Uptime
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.needs import free_port
from tests.test_operating import soon


@pytest.fixture(params=["gunicorn", "waitress"])
def server(request, portal, tmp_path):
    port, url = free_port(), portal.runtime.config.database_url
    arguments = ["tests.runtime.stalling_server", url, tmp_path, str(port), request.param]
    process = subprocess.Popen([sys.executable, "-m", *arguments])

    def is_up():
        with suppress(requests.ConnectionError):
            return requests.get(f"http://127.0.0.1:{port}/healthz").ok

    try:
        soon(is_up)
        yield port
    finally:
        (tmp_path / "go").touch()
        process.terminate()
        process.wait(30)


@on_postgresql
@pytest.mark.thorough
def test_a_stalled_book_stalls_nothing_else_and_its_queue_keeps_its_times(server, portal, tmp_path):
    url = f"http://127.0.0.1:{server}"

    def count(event):
        return len(list(tmp_path.glob(f"{event}-*")))

    def arrival(market):
        return requests.post(f"{url}/{market}", data=b"order", timeout=60).json()

    with ThreadPoolExecutor(50) as senders:
        queued = [senders.submit(arrival, "stalled") for _ in range(40)]
        soon(lambda: count("received") == 40 and count("working") == 4)
        all_received = time.time()
        assert arrival("free")["body"] == "order"
        assert requests.get(f"{url}/healthz").ok
        assert count("working") == 4

        queued += [senders.submit(arrival, "stalled-too") for _ in range(4)]
        soon(lambda: count("working") == 8)
        with pytest.raises(requests.Timeout):  # no writer can be served
            requests.get(f"{url}/healthz", timeout=2)
        assert requests.get(f"{url}/api/v1/clock").ok
        released = time.time()
        (tmp_path / "go").touch()

    answers = [each.result() for each in queued[:40]]
    assert max(each["arrived_at"] for each in answers) < all_received + 1
    assert sum(each["now"] > released for each in answers) == 36

    with socket.create_connection(("127.0.0.1", server)) as slow:
        slow.sendall(b"POST /free HTTP/1.0\r\nContent-Length: 5\r\nVardar.Received: 0\r\n\r\nord")
        time.sleep(0.5)
        completed = time.time()
        slow.sendall(b"er")
        answer = json.loads(slow.makefile("rb").read().partition(b"\r\n\r\n")[2])
    assert (answer["body"], answer["arrived_at"] >= completed) == ("order", True)
    assert (
        requests.post(f"{url}/free", data=iter([b"in ", b"chunks"])).json()["body"] == "in chunks"
    )


@on_sqlite
@pytest.mark.parametrize(
    ("proxies", "public", "own", "is_alive"),
    [(1, 200, 502, True), (1, 502, 200, False), (0, 502, 200, True), (0, 200, 503, False)],
)
def test_the_sign_of_life_takes_a_participants_way(portal, proxies, public, own, is_alive):
    with answering(public) as public_url, answering(own) as own_url:
        config = replace(portal.runtime.config, url=public_url, proxies=proxies)
        background.show_sign_of_life(replace(portal.runtime, config=config), own_url)
    with portal.tx() as tx:
        assert (tx.session.get(Uptime, 1) is not None) is is_alive


@on_sqlite
def test_one_failed_question_is_no_missed_sign_of_life(portal):
    with answering(504, 200) as url:
        background.show_sign_of_life(portal.runtime, url)
    with portal.tx() as tx:
        assert tx.session.get(Uptime, 1)


@contextmanager
def answering(*statuses):
    in_turn = cycle(statuses)

    def health(environ, start_response):
        return Response('{"status": "ok"}', next(in_turn))(environ, start_response)

    with make_server("127.0.0.1", 0, health) as stub:
        threading.Thread(target=stub.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{stub.port}"
        stub.shutdown()

"""What a server does beside answering requests: the scheduler, mail and the sign of life."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

import requests
from flask import Flask

from app.runtime import logs, outbox, processes, scheduler, uptime
from app.runtime.clock import Clock
from app.runtime.config import Config, is_loopback
from app.runtime.transaction import Runtime
from app.runtime.web import errands, losses

SECONDS_BETWEEN_TICKS = 1
SECONDS_BETWEEN_PULSES = 5
PROBE_SECONDS = 20
OUTAGE_AFTER = timedelta(seconds=30)  # a restart is quicker
ERRAND_THREADS = 4

log = logging.getLogger(__name__)


def start_logs(config: Config) -> None:
    if config.demo:  # its data is invented, so a fault may be shown in full
        logging.basicConfig(level=logging.WARNING)
    else:
        logs.write_json()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)


def _repeat(work: Callable[[], object], seconds: float) -> None:
    while True:
        with logs.identified():
            try:
                work()
            except Exception:
                log.exception("A round of background work failed")  # the database may come back
        time.sleep(seconds)


def _keep_doing(work: Callable[[], object], seconds: float) -> None:
    threading.Thread(target=_repeat, args=(work, seconds), daemon=True).start()


def _work_alone(worker: scheduler.Worker, config: Config, clock: Clock) -> None:
    start_logs(config)
    worker.work(Runtime.start(config, (), clock))


def _start_if_waiting(worker: scheduler.Worker, runtime: Runtime) -> None:
    if worker.is_wanted(runtime):
        work = partial(_work_alone, worker, runtime.config, runtime.clock)
        processes.run_apart(worker.work.__module__, work)


def _is_healthy(address: str) -> bool:
    with requests.Session() as http:
        http.trust_env = not is_loopback(address)
        try:
            answer = http.get(f"{address}/healthz", timeout=PROBE_SECONDS, allow_redirects=False)
            return answer.status_code == 200 and answer.json().get("status") == "ok"
        except requests.RequestException:
            return False


def show_sign_of_life(runtime: Runtime, own_address: str) -> None:
    """Ask for `/healthz` as a participant would, and record a sign of life if it answers.

    Behind a proxy that is at the public address, so a dead proxy counts as an outage.
    """
    address = runtime.config.url if runtime.config.proxies else own_address
    # After one question that hung, the next round would come too late to prevent an outage.
    if _is_healthy(address) or _is_healthy(address):
        uptime.pulse(runtime, OUTAGE_AFTER)
    else:
        log.error("No sign of life: %s/healthz does not answer as it should", address)


def start_errands(app: Flask, runtime: Runtime) -> None:
    """Start the threads that every process needs which answers requests."""
    if not runtime.config.demo:  # whose mail is a file, to be there when the next page opens
        errands.of(app).run = ThreadPoolExecutor(ERRAND_THREADS).submit
    _keep_doing(partial(losses.of(app).store, runtime), SECONDS_BETWEEN_TICKS)


def start_duties(runtime: Runtime, own_address: str, *, with_scheduler: bool) -> None:
    """Start the threads that one of a server's processes runs for all."""
    if not runtime.config.invented:  # a jump of the clock would count as an outage
        _keep_doing(partial(show_sign_of_life, runtime, own_address), SECONDS_BETWEEN_PULSES)
    if not runtime.config.demo:
        _keep_doing(partial(outbox.deliver_urgent, runtime), SECONDS_BETWEEN_TICKS)
    if with_scheduler:
        for worker in runtime.parts(scheduler.Worker):
            _keep_doing(partial(_start_if_waiting, worker, runtime), SECONDS_BETWEEN_TICKS)
        _keep_doing(partial(scheduler.tick, runtime, seconds=5), SECONDS_BETWEEN_TICKS)

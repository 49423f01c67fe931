"""A running node: the loop, wired to the broker, the database, the contacts and the timed jobs."""

from __future__ import annotations

import hashlib
import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial

from apscheduler.schedulers.background import BackgroundScheduler
from sqlalchemy.exc import SQLAlchemyError

from aal.care.outbox import Letter
from aal.config import Config
from aal.errors import AalError
from aal.history.database import cause_of, name_of, open_database
from aal.history.lessons import lesson_stamps, load_lessons
from aal.history.store import StoredHome
from aal.messages import NodeState, encode
from aal.mqtt.bulk import BulkConnection
from aal.mqtt.connection import Connection
from aal.node import notify
from aal.node.doorstep import Doorstep
from aal.node.household import Household
from aal.node.insight import Insight
from aal.node.node import Node
from aal.node.recognisers import Recognisers
from aal.node.scribe import Scribe
from aal.topics import node_topic, topic

log = logging.getLogger(__name__)

TURN_S = 0.2  # between turns: the longer, the more phones share an array operation
STALLED_S = 30.0
LESSONS_EVERY_S = 3.0
WILLS = 4  # homes that learn of the node's death at once; the rest when its presence goes stale


class Service:
    """A context manager that runs a node on background threads. `clock` gives Unix seconds."""

    def __init__(
        self,
        url: str,
        config: Config,
        *,
        sensitivity: float | None = None,
        clock: Callable[[], float] = time.time,
        doorstep: Doorstep | None = None,
    ) -> None:
        self._doorstep = doorstep
        self._url, self._config, self._sensitivity, self._clock = url, config, sensitivity, clock
        self._stack = ExitStack()
        self._wake = threading.Event()
        self._stopping = False
        self._turned_s = time.monotonic()
        self._couriers = notify.Couriers()
        self._wills: dict[str, Connection] = {}
        self._stamps: dict[tuple[str, str], Hashable] = {}

    def __enter__(self) -> Service:
        with ExitStack() as stack:
            recognisers = Recognisers(self._config, self._sensitivity)
            self._engine = open_database(self._config.database)
            stack.callback(self._engine.dispose)
            self.connection = self._connection()
            self._scribe = Scribe(
                self._engine, self._clock, self._serve, self._stored, lambda: self.connection.connected
            )
            self._insight = Insight(
                self._engine, self._config, publish=self._publish, notice=self._notice, send=self._send
            )
            self.node = Node(
                self._config,
                recognisers,
                clock=self._clock,
                publish=self.connection.publish,
                refresh=self.connection.refresh,
                ledger=self._scribe,
                post=self._post,
                watchers=self._insight,
            )
            self.node.connection(False)
            if self._config.metrics_port:
                from aal.node.monitoring import serving

                stack.enter_context(serving(self._config.metrics_port, self.node, self.problems))
            # Leaving goes the other way: the loop ends, its last rows are stored, and then confirmed.
            broker = stack.enter_context(ExitStack())
            stack.callback(self.node.release)
            stack.enter_context(self._scribe)
            self.node.turn()
            self._learn()
            if self._doorstep:
                self._doorstep.hand_over(self.node.receive)
            broker.enter_context(self.connection)
            broker.callback(self._close_wills)
            loop = threading.Thread(target=self._turn_for_ever, name="node", daemon=True)
            loop.start()
            stack.callback(self._stop, loop)
            stack.callback(self._schedule().shutdown, wait=False)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def problems(self) -> list[str]:
        """Empty if the node is healthy."""
        found = [
            None if self.connection.connected else self.connection.problem or "connecting to the broker",
            self.connection.denied and "the broker's access rules keep the node from reading",
            self._scribe.problem and f"the database is failing: {self._scribe.problem}",
            self.node.behind and "the node is behind",
            time.monotonic() - self._turned_s > STALLED_S and "the node's loop has stalled",
        ]
        return [each for each in found if isinstance(each, str)]

    def _connection(self) -> BulkConnection:
        # One session for each file, in which the broker keeps what is sent while the node restarts. Nodes
        # that share PostgreSQL stand in for each other instead.
        alone = self._engine.name == "sqlite"
        place = f"{socket.gethostname()}:{os.path.abspath(name_of(self._engine))}"
        connection = BulkConnection(
            self._url,
            client_id=f"aal-node-{hashlib.sha256(place.encode()).hexdigest()[:12]}" if alone else None,
            persistent=alone,
            on_message=self._received,
            on_connection=lambda up: self._soon(partial(self._connected, up)),
        )
        # Two nodes for different homes may share a broker, but NATS allows a client few subscriptions.
        homes = list(self._config.homes) if 0 < len(self._config.homes) <= 8 else ["+"]
        for home in homes:
            for kind, key in [("alarm", "+"), ("notice", "+"), ("command", ""), ("stream", ""), ("imu", "")]:
                connection.subscribe(topic(home, "+", kind, key))
        return connection

    def _connected(self, up: bool) -> None:
        if up:
            log.info("the node is online at %s, with %s", self.connection.url, name_of(self._engine))
        self.node.connection(up)

    def _received(self, name: str, payload: bytes, retained: bool) -> None:
        self.node.receive(name, payload, retained)
        if name.endswith("/command"):
            self._wake.set()

    def _stored(self) -> None:
        # A turn after every commit would store more and so bring on the next, with ever fewer phones in each.
        if self.node.outlet.holding:
            self._wake.set()

    def _soon(self, errand: Callable[[], object]) -> None:
        self.node.soon(errand)
        self._wake.set()

    def _turn_for_ever(self) -> None:
        while not self._stopping:
            began_s, more = time.monotonic(), False
            self._wake.clear()
            try:
                more = self.node.turn()
                self.connection.dispatch()
                self._leave_wills()
                self._turned_s = time.monotonic()
            except Exception:  # other alarms may yet get through; /health and the watchdog tell if none does
                log.exception("a turn of the node failed")
            if not more:
                self._wake.wait(began_s + TURN_S - time.monotonic())
        self.node.stop(last=not self._scribe.others)

    def _stop(self, loop: threading.Thread) -> None:
        self._stopping = True
        self._wake.set()
        loop.join(STALLED_S)

    def _leave_wills(self) -> None:
        # A connection has one will. Among several nodes, another takes over and a will would be a lie.
        if self._engine.name == "sqlite" and len(self._wills) < min(WILLS, len(self.node.households)):
            home = next(each for each in self.node.households if each not in self._wills)

            def returned(up: bool) -> None:  # the broker may have sent the will although the node lives
                if up:
                    self._soon(self.node.households[home].publish_state)

            will = node_topic(home), encode(NodeState("offline"))
            name = f"aal-will-{hashlib.sha256(f'{name_of(self._engine)}/{home}'.encode()).hexdigest()[:12]}"
            self._wills[home] = Connection(self._url, client_id=name, will=will, on_connection=returned)
            self._wills[home].__enter__()

    def _close_wills(self) -> None:
        for connection in self._wills.values():
            connection.__exit__()

    def _serve(self, serves: Callable[[str], bool], stored: Mapping[str, StoredHome]) -> Future[None]:
        done: Future[None] = Future()

        def change_over() -> None:
            self.node.store(lambda home: not serves(home))
            self.node.serve(serves, stored)
            done.set_result(None)

        self._soon(change_over)
        return done

    def _post(self, household: Household, letter: Letter) -> None:
        url = household.outbox.urls[letter.contact]

        def delivered(problem: str | None) -> None:
            self._couriers.returned(letter)
            name = notify.contact_name(household.home, url)
            if problem:
                log.warning("%s: could not notify %s: %s", household.id, name, problem)
            else:
                log.info("%s: notified %s", household.id, name)
            if self.node.households.get(household.id) is household:
                household.outbox.attempted(letter, problem is None, self.node.now.wall_s)
                household.store_letters()

        self._couriers.send(letter, url, lambda problem: self._soon(partial(delivered, problem)))

    def _schedule(self) -> BackgroundScheduler:
        logging.getLogger("apscheduler").setLevel(logging.ERROR)  # a job that is still running is no news
        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        every = partial(scheduler.add_job, trigger="interval")
        every(self._look_back, seconds=1)
        every(self._learn, seconds=LESSONS_EVERY_S)
        if self._config.watchdog_url:
            from aal.node.monitoring import ping

            every(ping, args=[self._config.watchdog_url, self.problems], seconds=self._config.watchdog_s)
        if any(home.contacts for home in self._config.homes.values()):
            scheduler.add_job(
                notify.load_apprise, next_run_time=datetime.now(UTC)
            )  # before an alarm needs it
        scheduler.start()
        return scheduler

    def _look_back(self) -> None:
        if not self.node.behind:
            self._insight.tick(self._clock(), list(self.node.members))

    def _publish(self, name: str, payload: bytes, retain: bool) -> None:
        if self.connection.connected:
            self.connection.publish(name, payload, retain)

    def _notice(self, home: str, person: str, kind: str, text: str | None) -> None:
        def notice() -> None:
            if member := self.node.members.get((home, person)):
                member.notice(kind, text)

        self.node.soon(notice)

    def _send(self, home: str, person: str, key: str, title: str, body: str) -> None:
        def tell() -> None:
            if household := self.node.households.get(home):
                household.outbox.tell(person, key, title, body, self.node.now.wall_s)
                household.store_letters()

        self.node.soon(tell)

    def _learn(self) -> None:
        """Take up what `aal teach` has stored."""
        try:
            stamps = lesson_stamps(self._engine)
        except (AalError, SQLAlchemyError):
            return  # the scribe reports a failing database
        for who in {*stamps, *self._stamps}:
            home = self._config.home(who[0])
            person = home and home.person(who[1])
            if person and stamps.get(who) != self._stamps.get(who):
                from aal.recognition.personal import personalise

                try:
                    lessons = load_lessons(self._engine, *who)
                    model = personalise(self.node.recognisers.untaught(person), lessons)
                except (AalError, SQLAlchemyError) as error:
                    log.warning("%s/%s: what was taught is not used: %s", *who, cause_of(error))
                    continue
                log.info("%s/%s: taught activities are %s", *who, ", ".join(lessons) or "none")
                self.node.soon(partial(self.node.teach, who, model))
        self._stamps = dict(stamps)

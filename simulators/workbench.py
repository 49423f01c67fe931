"""A node on the workbench: the real loop and database, with a clock that is wound by hand and no broker."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Engine, Table, select

from aal.care.outbox import Letter
from aal.config import Config
from aal.history import store
from aal.history.store import Changes
from aal.messages import Alarm
from aal.node.household import Household
from aal.node.node import Node
from aal.node.recognisers import Recognisers

TURN_S = 0.25


class Workbench:
    def __init__(self, engine: Engine, config: Config, now_s: float) -> None:
        self.engine, self.config, self.now_s = engine, config, now_s
        self.database_works = True
        self.dead_urls: set[str] = set()
        self.published: list[tuple[float, str, Any]] = []  # None for a cleared topic
        self.retained: dict[str, bytes] = {}
        self.notified: list[tuple[float, str, Letter]] = []
        self.restart()

    def restart(self) -> None:
        """As after kill -9: only the database and the broker remember anything."""
        self.stored, self._pending, self._number = 0, Changes(), 0
        self.node = Node(
            self.config,
            Recognisers(self.config),
            clock=lambda: self.now_s,
            publish=self._publish,
            refresh=self._publish,
            ledger=self,
            post=self._post,
            watchers=self,
        )
        for topic, payload in self.retained.items():
            if topic.split("/")[4:5] in (["alarm"], ["notice"]):
                self.node.receive(topic, payload, retained=True)
        with self.engine.connect() as connection:
            self.node.serve(lambda home: True, store.read(connection, lambda home: True, self.now_s))

    def wait(self, seconds: float, turn_s: float = TURN_S) -> None:
        turns = max(round(seconds / turn_s), 1)
        for _ in range(turns):
            self.now_s += seconds / turns
            self._write()
            while self.node.turn():
                pass

    def rows(self, table: Table) -> list[dict[str, Any]]:
        with self.engine.connect() as connection:
            query = select(table).order_by(*table.primary_key.columns)
            return [dict(row) for row in connection.execute(query).mappings()]

    def submit(self, number: int, changes: Changes) -> None:
        self._pending.update(changes)
        self._number = number
        self._write()

    def changed(self, home: str, person: str) -> None:
        pass

    def alarms(self, home: str, person: str, open_alarms: Sequence[Alarm]) -> None:
        pass

    def _write(self) -> None:
        if self.database_works and self.stored < self._number:
            with self.engine.begin() as connection:
                store.write(connection, self._pending)
            self.stored, self._pending = self._number, Changes()

    def _publish(self, topic: str, payload: bytes, retain: bool) -> None:
        self.published.append((self.now_s, topic, json.loads(payload) if payload else None))
        if retain and payload:
            self.retained[topic] = payload
        elif retain:
            self.retained.pop(topic, None)

    def _post(self, household: Household, letter: Letter) -> None:
        url = household.outbox.urls[letter.contact]
        if url not in self.dead_urls:
            self.notified.append((self.now_s, url, letter))
        household.outbox.attempted(letter, url not in self.dead_urls, self.now_s)

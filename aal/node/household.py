"""One home in the node: its members, and their alarms on the way to database, displays and contacts."""

from __future__ import annotations

import hashlib
import logging
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from aal.care.alarm_book import AlarmBook
from aal.care.alarms import Incident
from aal.care.outbox import Outbox
from aal.config import Home
from aal.errors import AalError
from aal.events import Fall, GotUp
from aal.history.store import StoredHome, StoredPerson
from aal.messages import Alarm, Command, NodeState, Wave
from aal.node.clocks import Now
from aal.node.member import REPEAT_S, Member
from aal.topics import node_topic, topic

if TYPE_CHECKING:
    from aal.node.node import Node

log = logging.getLogger(__name__)

COMMANDS_KEPT = 256  # ids, for each person
ANSWERS_S = 2.0  # after a start, for an "OK" that waited at the broker to beat an expired countdown
JUST_CLOSED_S = 60.0  # a node killed between storing and publishing has yet to tell the displays
TIDY_EVERY_S = 3600.0


class Household:
    def __init__(self, node: Node, home_id: str, home: Home, stored: StoredHome) -> None:
        self.node, self.id, self.home = node, home_id, home
        self.started = node.now.wall_s
        self.book = AlarmBook(home_id, home, stored.incidents)
        self.outbox = Outbox(home, stored.letters)
        self.members: dict[str, Member] = {}
        self.state_s = -math.inf  # when the node's presence is next due
        self._counting_s = node.now.steady_s + ANSWERS_S if self.book.open else -math.inf
        self._tidy_s = node.now.steady_s + TIDY_EVERY_S
        for person_id in {**home.people, **stored.people}:
            if person := home.person(person_id):
                saved = stored.people.get(person_id, StoredPerson())
                self.members[person_id] = Member(self, person_id, person, saved)

    @property
    def busy(self) -> bool:
        return bool(self.book.open or self.outbox.waiting)

    def fall(self, person: str, event: Fall | GotUp, source: object, synthetic: bool) -> None:
        now = self.node.now.wall_s
        try:
            if isinstance(event, Fall):
                self.announce(self.book.fall(person, event, now, source, synthetic))
            else:
                self.announce(self.book.got_up(person, event, now, source))
        except AalError as error:
            self.node.refusals.add("limit", f"{self.id}/{person}", str(error))

    def command(self, member: Member, command: Command) -> None:
        now = self.node.now.wall_s
        key = hashlib.sha256(command.id.encode()).hexdigest()[:24]  # an id is any text of any length
        if key in member.commands:
            return
        if command.do == "wave":
            self.node.outlet.publish(topic(*member.key, "wave"), Wave(command.id, now))
        elif command.do != "share":
            self.announce(self.book.command(member.id, command, now))
        elif command.sharing is None:
            raise AalError("`share` needs `sharing`: full, coarse or paused")
        else:
            member.share(command.sharing)
            self.node.watchers.changed(*member.key)
        member.commands[key] = None
        while len(member.commands) > COMMANDS_KEPT:
            del member.commands[next(iter(member.commands))]
        self.node.outlet.changes.command(member.key, key, now)

    def found_at_broker(self, person: str, alarm: Alarm) -> None:
        """A retained alarm, which may be one that the database missed, or one that it knows to be over."""
        self.announce(self.book.adopt(person, alarm, self.node.now.wall_s))
        if alarm.id not in self.book.open:
            self.node.outlet.publish(topic(self.id, person, "alarm", alarm.id), None, True)

    def announce(self, incidents: Iterable[Incident]) -> None:
        for incident in incidents:
            what = "a fall with recovery" if incident.is_note else f"{incident.id} is {incident.state}"
            log.info("%s/%s: %s", self.id, incident.person, what)
            self.node.outlet.changes.incident(self.id, incident)
            self.outbox.follow(incident, self.node.now.wall_s)
            self._publish(incident)
            self._tell_watchers(incident.person)
            self.store_letters()

    def store_letters(self) -> None:
        for letter in self.outbox.changed:
            self.node.outlet.changes.letter(self.id, letter)
        self.outbox.changed.clear()
        if self.busy:
            self.node.busy[self] = None

    def pursue(self, now: Now) -> None:
        """Countdowns and escalations."""
        if now.steady_s >= self._counting_s:
            self.announce(self.book.tick(now.wall_s))
        if self.outbox.urls:
            for incident in self.book.open.values():
                if incident.state == "raised":
                    self.outbox.follow(incident, now.wall_s)
        for letter in self.outbox.due(now.wall_s):
            self.node.post(self, letter)
        self.store_letters()

    def publish_state(self) -> None:
        now = self.node.now
        self.state_s = now.steady_s + REPEAT_S
        self.node.outlet.refresh(node_topic(self.id), NodeState("online", now.wall_s, self.node.behind), True)
        if now.steady_s > self._tidy_s:
            self._tidy_s = now.steady_s + TIDY_EVERY_S
            self.book.forget_old(now.wall_s)
            self.outbox.forget_old(now.wall_s)

    def publish_all(self) -> None:
        """Say everything again, for a broker may have forgotten it."""
        self.publish_state()
        for incident in self.book.all.values():
            if incident.is_open or self.node.now.wall_s - incident.steps[-1].t < JUST_CLOSED_S:
                self._publish(incident)
        for member in self.members.values():
            member.publish_status()
            self._tell_watchers(member.id)
            for notice in member.notices.values():
                self.node.outlet.publish(topic(*member.key, "notice", notice.kind), notice, True)
        self.store_letters()

    def _publish(self, incident: Incident) -> None:
        if incident.is_note:
            return
        name, outlet = topic(self.id, incident.person, "alarm", incident.id), self.node.outlet
        outlet.publish_once_stored(name, incident.message(), incident.is_open, self.node.now)
        if not incident.is_open:
            outlet.publish_once_stored(name, None, True, self.node.now)

    def _tell_watchers(self, person: str) -> None:
        alarms = [each.message() for each in self.book.open.values() if each.person == person]
        self.node.watchers.alarms(self.id, person, alarms)

"""One person in the node: from what their phone finds to their status, notices and history."""

from __future__ import annotations

import logging
import math
from functools import partial
from typing import TYPE_CHECKING

import msgspec

from aal.care.outbox import name_of
from aal.care.presence import NOT_CARRIED, OFFLINE_S, Presence
from aal.care.sharing import Consent, is_moving
from aal.config import Person
from aal.events import Event, Fall, GotUp, Moment
from aal.history.store import StoredPerson
from aal.messages import REFRESH_S, Confirm, Imu, Notice, Sharing
from aal.node.clocks import Now
from aal.node.lane import Lane, Wearer
from aal.node.phone import Checkpoint, Phone
from aal.topics import topic

if TYPE_CHECKING:
    from aal.node.household import Household

log = logging.getLogger(__name__)

REPEAT_S = REFRESH_S - 1.5  # leaves room for a late turn
NOTICES_EVERY_S = 5.0


class Member:
    def __init__(self, household: Household, person_id: str, person: Person, stored: StoredPerson) -> None:
        self.household, self.id, self.person = household, person_id, person
        self.key = household.id, person_id
        node = self._node = household.node
        saved = self._checkpoint(stored)
        wearer = Wearer(
            self.key,
            node.recognisers.model(self.key, person),
            person.placement,
            partial(node.recognisers.watch, person),
            self._found,
            node.unsearched,
            node.unrecognised,
            node.unfinished,
            node.is_hurried,
        )
        self.phone = Phone(wearer, node.now, saved)
        self.presence = Presence(node.now.wall_s, saved.heard)
        self.consent = Consent(stored.sharing, saved.sharing_changes)
        self.notices = {notice.kind: notice for notice in stored.notices}
        self.commands = dict.fromkeys(stored.commands)
        self.tend_s = self._status_s = self._notices_s = self._offline_s = -math.inf  # when each is next due
        self._stored_s = node.now.steady_s
        # A town that starts together is not stored together for ever after.
        self._store_share = 1 - len(node.members) % 64 / 256
        self._synthetic = False
        self._read_to = node.now  # when the last batch that has been read arrived
        self._shown_s = -math.inf  # when a moment in its turn last came
        self._status_topic = topic(*self.key, "status")

    def add(self, imu: Imu, arrived: Now) -> None:
        was_live, self.presence.live = self.presence.live, True
        self._synthetic, self._read_to = imu.synthetic, arrived
        try:
            batch = self.phone.add(imu, arrived, self._node.config.limits.sample_rate_hz)
        except Exception:
            self.presence.live = was_live
            raise
        self.presence.heard = arrived.wall_s
        self._offline_s = arrived.steady_s + max(OFFLINE_S, min(2 * batch.duration_s, 4 * OFFLINE_S))
        if imu.battery is not None and 0 <= imu.battery <= 1:  # iOS says -1 when it does not know
            self.presence.battery = imu.battery
        if not was_live:
            self.publish_status()

    def tend(self, now: Now, has_backlog: bool = False) -> None:
        """Everything that depends on the time. With a backlog, the phone's silence is only the node's."""
        self._confirm(self.phone.tend(self._read_to if has_backlog else now))
        if self.presence.live and now.steady_s > self._offline_s and not has_backlog:
            self.presence.live = False
            self.presence.forget(now.wall_s)
            self._status_s = -math.inf
        if now.steady_s >= self._status_s:
            self.publish_status()
        if now.steady_s >= self._notices_s and self.person.role == "resident":
            self._notices_s = now.steady_s + NOTICES_EVERY_S
            name, home = name_of(self.household.home, self.id), self.household.home
            for kind, text in self.presence.notices(name, home, now.wall_s, self.household.started):
                self.notice(kind, text, by_day=kind == NOT_CARRIED)
        wearer = self.phone.wearer
        every_s = self._store_share * self._node.store_every_s
        if wearer.urgent or (wearer.changed and now.steady_s - self._stored_s >= every_s):
            self.store()

    def share(self, level: Sharing) -> None:
        if level != self.consent.level:
            self.consent.choose(level, self._node.now.wall_s)
            self.presence.forget(self._node.now.wall_s)
            self.store()
        self.publish_status()

    def notice(self, kind: str, text: str | None, by_day: bool = False) -> None:
        """Open an episode, or with None end it. Saying the same again does nothing."""
        known, outlet, now = self.notices.get(kind), self._node.outlet, self._node.now.wall_s
        if text is None and known:
            del self.notices[kind]
            outlet.changes.notice(self.key, known, now)
            outlet.publish_once_stored(topic(*self.key, "notice", kind), None, True, self._node.now)
            self.household.outbox.withdraw(self.id, f"{kind}/{known.t}")
            self.household.store_letters()
        elif text is not None and not known:
            notice = self.notices[kind] = Notice(kind, text, now)
            log.info("%s/%s: notice %s", *self.key, kind)
            outlet.changes.notice(self.key, notice, None)
            outlet.publish_once_stored(topic(*self.key, "notice", kind), notice, True, self._node.now)
            title = f"About {name_of(self.household.home, self.id)}"
            self.household.outbox.tell(self.id, f"{kind}/{now}", title, text, now, by_day)
            self.household.store_letters()

    def publish_status(self) -> None:
        now = self._node.now
        self._status_s = now.steady_s + REPEAT_S
        status = self.presence.status(now.wall_s, self.person, self.consent.level, self._synthetic)
        self._node.outlet.refresh(self._status_topic, status, True)

    def store(self) -> None:
        outlet = self._node.outlet
        checkpoint, spans = self.phone.save()
        checkpoint.heard, checkpoint.sharing_changes = self.presence.heard, self.consent.changes
        # Through JSON, for a copy that the writing thread may keep, and in which NaN has become null.
        outlet.changes.person(
            self.key, self.consent.level, msgspec.json.decode(msgspec.json.encode(checkpoint))
        )
        for span in spans:
            outlet.changes.span(self.key, span)
        if checkpoint.streams:
            outlet.once_stored(self, lambda: self._confirm(self.phone.stored(checkpoint)))
        self._stored_s = self._node.now.steady_s

    def _confirm(self, confirms: list[Confirm]) -> None:
        for confirm in confirms:
            self._node.outlet.refresh(topic(*self.key, "confirm"), confirm)

    def _found(self, lane: Lane, event: Event) -> None:
        if isinstance(event, Moment):
            shown = self.consent.shown(event)
            lane.diary.add(shown, lane.synthetic)
            steady_s = self._node.now.steady_s
            if not lane.late:
                self._shown_s = steady_s
            is_latest = not lane.late or steady_s - self._shown_s > OFFLINE_S / 3
            if is_latest and self.presence.live and self.presence.see(shown):
                self.publish_status()
            if self.household.book.open and is_moving(event):
                self.household.announce(self.household.book.moved(self.id, event.start_s))
        elif isinstance(event, Fall | GotUp):
            self.household.fall(self.id, event, lane.source, lane.synthetic)
            self.store()  # with the alarm, so that a restart reads the phone's clock as it was read for it

    def _checkpoint(self, stored: StoredPerson) -> Checkpoint:
        try:
            return msgspec.convert(stored.checkpoint or {}, Checkpoint)
        except msgspec.ValidationError as error:
            log.warning("%s/%s starts afresh, for its checkpoint cannot be read: %s", *self.key, error)
            return Checkpoint()

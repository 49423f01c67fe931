"""The node's loop, one `turn` at a time. It has no thread, socket, database or clock of its own."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol

from aal.care.outbox import Letter
from aal.config import Config
from aal.errors import AalError
from aal.history.store import Changes, StoredHome, StoredPerson
from aal.imu import LONGEST_STREAM_ID, to_samples
from aal.messages import Alarm, Command, Imu, Message, NodeState, Stream, decode
from aal.node.clocks import Now
from aal.node.household import Household
from aal.node.intake import LOG_EVERY_S, Intake, Mail, Refusals
from aal.node.lane import Lane
from aal.node.member import Member
from aal.node.outlet import Outlet, Publish
from aal.node.recognisers import Recognisers
from aal.node.standby import Standby
from aal.pipeline import advance
from aal.pooling import together
from aal.recognition.model import Model
from aal.topics import check_id, node_topic, topic

log = logging.getLogger(__name__)

TEND_EVERY_S = 1.0
MOTION_AT_ONCE_S = 500.0  # in one array operation: enough to be efficient, and over in a moment
SEARCHED_AT_ONCE_S = 2000.0  # likewise for falls; about 30 MB
RECOGNISING_S = 0.25  # of one turn, before the loop goes back to looking for falls
FALLS_FIRST_S = (
    1.0  # if batches wait this long to be searched for falls, a turn makes only one such operation
)
STOPPING_S = 4.0  # to finish what has arrived
BEHIND_S = 5.0  # of waiting, before the node says so
QUEUED_MOTION_S = 40_000.0  # about 130 MB; beyond it, the oldest is left out of the history
# A kill costs a plain client this much history, and a numbered one as much sent again.
STORE_EVERY_S = (5.0, 30.0)  # for one home, and for a town
PEOPLE_STORED_PER_S = 70


class Ledger(Protocol):
    """The database, as the loop sees it."""

    stored: int  # the number of the last changes that are committed

    def submit(self, number: int, changes: Changes) -> None: ...


class Watchers(Protocol):
    """Whoever else wants to know: the history's timed jobs and Home Assistant."""

    def changed(self, home: str, person: str) -> None: ...

    def alarms(self, home: str, person: str, open_alarms: Sequence[Alarm]) -> None: ...


class Node:
    """`receive` and `soon` may be called from any thread, and everything else from one."""

    def __init__(
        self,
        config: Config,
        recognisers: Recognisers,
        *,
        clock: Callable[[], float],
        publish: Publish,
        refresh: Publish,
        ledger: Ledger,
        post: Callable[[Household, Letter], object],
        watchers: Watchers,
    ) -> None:
        self.config, self.recognisers, self.post, self.watchers = config, recognisers, post, watchers
        self.outlet = Outlet(publish, refresh)
        self.refusals = Refusals()
        self.now = Now(clock(), 0.0)
        self.households: dict[str, Household] = {}
        self.members: dict[tuple[str, str], Member] = {}
        self.busy: dict[Household, None] = {}  # with open alarms, or notifications to send
        self.unsearched: dict[Lane, None] = {}
        self.unrecognised: dict[Lane, float] = {}
        self.unfinished: dict[Lane, None] = {}
        self.behind = False
        self.lag_s = 0.0  # the longest that a batch has waited, as of the last turn
        self.batches = self.shed = 0
        self.store_every_s = STORE_EVERY_S[0]
        self._clock, self._ledger = clock, ledger
        self._intake = Intake(config.limits, self.refusals)
        self._standby = Standby()
        self._serves: Callable[[str], bool] = lambda home: False
        self._errands: deque[Callable[[], object]] = deque()
        self._restless: dict[Member, None] = {}
        self._rota: deque[Member] = deque()  # in the order in which they are due to be tended
        self._logged_s = self._stated_s = 0.0

    def receive(self, name: str, payload: bytes, retained: bool = False) -> None:
        self._intake.put(name, payload, retained, self._clock())

    def soon(self, errand: Callable[[], object]) -> None:
        self._errands.append(errand)

    def serve(self, serves: Callable[[str], bool], stored: Mapping[str, StoredHome]) -> None:
        """From now on serve the homes for which `serves` is true. `stored` has the new ones."""
        self._serves = serves
        for home_id in [each for each in self.households if not serves(each)]:
            household = self.households.pop(home_id)
            self.busy.pop(household, None)
            for member in household.members.values():
                member.phone.abandon()
                self._restless.pop(member, None)
                del self.members[member.key]
        self._rota = deque(each for each in self._rota if each.key in self.members)
        for home_id in {**self.config.homes, **stored}:
            if home_id not in self.households and serves(home_id) and self.config.home(home_id):
                self._open(home_id, stored.get(home_id, StoredHome()))
        for mail in self._standby.take(serves):
            self._read(mail)
        self._search()

    def store(self, homes: Callable[[str], bool]) -> None:
        """Bring the database up to date with these homes, which another node is about to serve."""
        for member in self.members.values():
            if homes(member.household.id) and member.phone.wearer.changed:
                member.store()
        self._hand_over()

    def teach(self, who: tuple[str, str], model: Model) -> None:
        self.recognisers.taught[who] = model
        if member := self.members.get(who):
            member.phone.wearer.model = model

    def is_hurried(self) -> bool:
        return self.lag_s > FALLS_FIRST_S

    def connection(self, up: bool) -> None:
        self.outlet.connected = up
        if up:
            for household in self.households.values():
                household.publish_all()

    def turn(self) -> bool:
        """Do what is due, falls first. True if there is more to do at once."""
        began_s = self._tick().steady_s
        self._hurry_alarms()
        while self._errands:
            self._errands.popleft()()
        for _ in range(len(self._intake.commands)):
            self._read(self._intake.commands.popleft())
        mails, backlogged = self._intake.take()
        # A flood or a fast replay has a backlog of its own making. When many have one, it is the node's.
        crowded = len(backlogged) > 2 + len(self.members) // 10
        counted = (
            mails if crowded or not backlogged else [m for m in mails if m.address[:2] not in backlogged]
        )
        waited_s = self.now.wall_s - max((mail.arrived_s for mail in counted), default=self.now.wall_s)
        for mail in mails:
            self._read(mail)
        self._search()
        self._tend(backlogged)
        self._search()  # batches that had waited for earlier ones
        self._hand_over()
        waited_s += self._tick().steady_s - began_s
        until_s = self.now.steady_s + (0.0 if crowded or waited_s > FALLS_FIRST_S else RECOGNISING_S)
        self._recognise(until_s)
        self._finish(until_s)
        self._keep_up(waited_s)
        return bool(backlogged or self.unrecognised or self.unfinished)

    def stop(self, last: bool) -> None:
        """Judge and store what there is. The `last` node also tells the homes that nobody is watching."""
        until_s = self._tick().steady_s + STOPPING_S
        while self.turn() and self.now.steady_s < until_s:
            pass
        for member in self.members.values():
            try:
                member.phone.stop(self.now)
            except Exception as error:
                self._failed(member, error)
        self.store(lambda home: True)
        for home_id in self.households if last else ():
            self.outlet.refresh(node_topic(home_id), NodeState("offline"), True)

    def release(self) -> None:
        """Publish everything that was waiting for the database."""
        self.outlet.release(self._ledger.stored, Now(self.now.wall_s, math.inf))

    def _tick(self) -> Now:
        wall_s = self._clock()
        self.now = Now(wall_s, self.now.steady_s + max(wall_s - self.now.wall_s, 0.0))
        return self.now

    def _read(self, mail: Mail) -> None:
        home, person, kind, key = mail.address
        try:
            member = self.members.get((home, person)) or self._admit(mail)
            if member is None:
                return
            if kind == "imu":
                arrived = Now(mail.arrived_s, self.now.steady_s - max(self.now.wall_s - mail.arrived_s, 0.0))
                member.add(decode(mail.payload, Imu), arrived)
                self.batches += 1
            elif kind == "stream":
                member.phone.hear(_stream(mail.payload), self.now)
            elif kind == "command":
                member.household.command(member, decode(mail.payload, Command))
            elif kind == "alarm" and (alarm := decode(mail.payload, Alarm)).id == check_id(key, "alarm"):
                member.household.found_at_broker(person, alarm)
            elif kind == "notice" and key not in member.notices:
                self.outlet.publish(topic(home, person, kind, key), None, True)
            if member.phone.wearer.urgent or member.phone.restless:
                self._restless[member] = None
        except AalError as error:
            self.refusals.add("malformed", f"{home}/{person}", str(error))
        except Exception as error:
            self._failed(self.members.get((home, person)), error)

    def _search(self) -> None:
        """For falls, in all that has been read."""
        while self.unsearched:
            lanes = _first(self.unsearched, SEARCHED_AT_ONCE_S)
            for lane, error in zip(lanes, together([lane.searching() for lane in lanes]), strict=True):
                member = self.members.get(lane.wearer.who)
                if error:
                    self._failed(member, error)
                elif member and (lane.doubts or lane.wearer.urgent):
                    self._restless[member] = None

    def _admit(self, mail: Mail) -> Member | None:
        home_id, person_id, kind, _ = mail.address
        home = self.config.home(home_id)
        person = home and home.person(person_id)
        if not person:
            self.refusals.add("stranger", f"{home_id}/{person_id}", "the configuration does not name them")
        elif not self._serves(home_id):
            self._standby.keep(mail)
        elif len(self.members) >= self.config.limits.people:
            cause = f"{self.config.limits.people} people are already served; raise `limits.people`"
            self.refusals.add("people", f"{home_id}/{person_id}", cause)
        elif kind != "notice":
            _check(mail)  # nobody joins a home by talking nonsense
            household = self.households.get(home_id) or self._open(home_id, StoredHome())
            if person_id not in household.members:
                household.members[person_id] = Member(household, person_id, person, StoredPerson())
                self._enrol(household.members[person_id])
            return household.members[person_id]
        return None

    def _open(self, home_id: str, stored: StoredHome) -> Household:
        home = self.config.home(home_id)
        assert home is not None
        household = self.households[home_id] = Household(self, home_id, home, stored)
        for member in household.members.values():
            self._enrol(member)
        household.publish_all()
        return household

    def _enrol(self, member: Member) -> None:
        self.members[member.key] = member
        self._rota.appendleft(member)
        shortest_s, longest_s = STORE_EVERY_S
        self.store_every_s = min(max(len(self.members) / PEOPLE_STORED_PER_S, shortest_s), longest_s)

    def _tend(self, backlogged: set[tuple[str, str]]) -> None:
        now, due, self._restless = self.now, self._restless, {}
        while self._rota and self._rota[0].tend_s <= now.steady_s:
            member = self._rota[0]
            member.tend_s, due[member] = now.steady_s + TEND_EVERY_S, None
            self._rota.rotate(-1)
        for member in due:
            try:
                member.tend(now, member.key in backlogged)
            except Exception as error:
                self._failed(member, error)
            if member.phone.restless:
                self._restless[member] = None
        if now.steady_s - self._stated_s >= TEND_EVERY_S / 2:
            self._stated_s = now.steady_s
            for household in [each for each in self.households.values() if now.steady_s >= each.state_s]:
                household.publish_state()
        busy, self.busy = self.busy, {}
        for household in busy:
            self.busy[household] = None
            household.pursue(now)
            if not household.busy:
                del self.busy[household]
        if now.steady_s - self._logged_s > LOG_EVERY_S:
            self._logged_s = now.steady_s
            self.refusals.log_again()
            self._intake.forget_idle(now.wall_s - 6 * LOG_EVERY_S)
            self._standby.forget_old(now.wall_s)

    def _hand_over(self) -> None:
        if taken := self.outlet.take():
            self._ledger.submit(*taken)
        self.outlet.release(self._ledger.stored, self.now)

    def _hurry_alarms(self) -> None:
        if self.outlet.holding:
            self.outlet.release(self._ledger.stored, self.now)

    def _recognise(self, until_s: float) -> None:
        while self.unrecognised and self.now.steady_s <= until_s:
            lanes = _first(self.unrecognised, MOTION_AT_ONCE_S)
            for lane in lanes:
                del self.unrecognised[lane]
            pipelines = {lane: lane.pipeline for lane in lanes if lane.pipeline}
            try:
                for lane, events in zip(pipelines, advance(list(pipelines.values())), strict=True):
                    lane.pass_on(events)
            except Exception as error:
                self._failed(None, error)
                for lane in lanes:
                    lane.shed()
            self._tick()
            self._hurry_alarms()

    def _finish(self, until_s: float) -> None:
        """Bring the histories of silent phones up to their last samples."""
        while self.unfinished and self.now.steady_s <= until_s:
            lane = next(iter(self.unfinished))
            member = self.members.get(lane.wearer.who)
            try:
                lane.finish()
                if member:
                    member.store()
            except Exception as error:
                self._failed(member, error)
            self._tick()
            self._hurry_alarms()

    def _keep_up(self, read_after_s: float) -> None:
        now_s = self.now.steady_s
        oldest_s = next(iter(self.unrecognised.values()), now_s)
        self.lag_s = max(read_after_s, now_s - oldest_s)
        excess_s = sum(lane.queued_s for lane in self.unrecognised) - QUEUED_MOTION_S
        while excess_s > 0 and self.unrecognised:
            lane = next(iter(self.unrecognised))
            excess_s -= lane.queued_s
            lane.shed()
            self.shed += 1
        behind = self.lag_s > (BEHIND_S / 5 if self.behind else BEHIND_S)
        if behind != self.behind:
            self.behind = behind
            log.warning("the node is behind: falls come first" if behind else "the node has caught up")
            for household in self.households.values():
                household.state_s = -math.inf

    def _failed(self, member: Member | None, error: Exception) -> None:
        """A fault of ours, which must cost one phone a moment and nobody else anything."""
        if self.refusals.is_first("error", "/".join(member.key) if member else "recognition"):
            log.error(
                "could not follow %s", "/".join(member.key) if member else "some phones", exc_info=error
            )
        if member:
            member.phone.abandon()


def _first(lanes: Iterable[Lane], motion_s: float) -> list[Lane]:
    """As many as it takes to make up so much queued motion."""
    taken = []
    for lane in lanes:
        taken.append(lane)
        if (motion_s := motion_s - lane.queued_s) <= 0:
            break
    return taken


def _stream(payload: bytes) -> Stream:
    stream = decode(payload, Stream)
    if len(stream.stream) > LONGEST_STREAM_ID or not 0 <= stream.oldest <= stream.next < 2**53:
        raise AalError("bad stream message: its name is too long, or its numbers are out of order")
    return stream


def _check(mail: Mail) -> None:
    kinds: dict[str, type[Message]] = {"imu": Imu, "stream": Stream, "command": Command, "alarm": Alarm}
    message = decode(mail.payload, kinds[mail.address.kind])
    if isinstance(message, Imu):
        to_samples(message, math.inf)

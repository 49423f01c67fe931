"""A stream whose sender numbers its batches, and keeps them until they are confirmed."""

from __future__ import annotations

import math
from collections import deque

import msgspec

from aal.messages import Confirm, Stream
from aal.node.clocks import Batch, Now
from aal.node.lane import Lane, SavedLane, Wearer

CONTEXT_S = 15.0  # left unconfirmed before what is undecided, so that a restarted pipeline finds its feet
GETTING_UP_S = 90.0  # after a fall, for which its samples stay unconfirmed
REPORT_EVERY = 50  # batches; the sender runs only so far ahead of what it knows to have arrived
HELD_BATCHES = 256  # beyond a hole; more are dropped, and sent again
HELD_SAMPLES = 256_000
REORDERED_S = 0.3  # before a missing batch is asked for
FIRST_ASK_S = 2.0  # before asking again; it doubles, since the answer may only be slow to come
LONGEST_ASK_S = 16.0
LOOK_AHEAD_S = 4.0  # before the batches beyond a hole are searched for falls all the same
DEAF_S = 60.0  # before giving up on a hole, if the sender goes on sending
GONE_S = 600.0  # of silence, before the stream is taken to have ended


class SavedStream(msgspec.Struct):
    done: int
    lane: SavedLane | None  # None once there is nothing to go on from


class NumberedStream:
    def __init__(self, name: str, wearer: Wearer, now: Now, saved: SavedStream | None = None) -> None:
        self.name = name
        self.lane = Lane(wearer, now, saved.lane if saved else None)
        self.done = self._storing = saved.done if saved else -1  # as the database has it, and will have it
        self._expected = self.done + 1
        self._announced = 0  # one more than the highest number that the sender is known to have used
        self._ends_at: int | None = None
        self._held: dict[int, Batch] = {}
        self._ends_s: deque[tuple[int, float]] = deque()  # of unconfirmed batches, in stream time
        self._reported: int | None = None
        self._hole_s: float | None = None  # since when a batch has been missing
        self._ask_s, self._patience_s = -math.inf, FIRST_ASK_S
        self._asked_up_to = -1
        self._heard_s = now.steady_s
        self._looked_at, self._looked_s = -1, -math.inf

    @property
    def restless(self) -> bool:
        return self._hole_s is not None or self._report_is_due()

    def add(self, seq: int, batch: Batch) -> None:
        self._heard_s = batch.arrived.steady_s
        self._announced = max(self._announced, seq + 1)
        if seq >= self._expected and self._has_room_for(seq, batch):
            self._held[seq] = batch
        self._release(batch.arrived)

    def hear(self, stream: Stream, now: Now) -> None:
        self._announced = max(self._announced, stream.next)
        self._ends_at = stream.next if stream.ended else None
        self._reported = None
        self._skip_to(stream.oldest, now)

    def tend(self, now: Now) -> Confirm | None:
        """What to tell the sender, if anything."""
        self.lane.tend(now)
        if now.steady_s - self._heard_s > GONE_S and (self._held or not self.lane.finished):
            self._skip_to(max(self._held, default=-1) + 1, now)
            self.lane.finish_in_time()
        if self._hole_s is not None:
            missing_s = now.steady_s - self._hole_s
            if now.steady_s - self._heard_s > GONE_S:
                self._hole_s = None
            elif self._held and self._heard_s - self._hole_s > DEAF_S:
                self._skip_to(min(self._held), now)
            elif missing_s > REORDERED_S and now.steady_s >= self._ask_s:
                return self._ask(now)
            elif missing_s > LOOK_AHEAD_S and now.steady_s - self._looked_s > LOOK_AHEAD_S:
                self._look_ahead(now)
        return self.confirmation() if self._report_is_due() else None

    def confirmation(self, missing: tuple[int, ...] = ()) -> Confirm:
        self._reported = self._expected
        return Confirm(self.name, self.done, self._expected - 1, missing)

    def save(self) -> SavedStream:
        needed_s = self.lane.needed_from_s(GETTING_UP_S) - CONTEXT_S
        while self._ends_s and self._ends_s[0][1] <= needed_s:
            self._storing = self._ends_s.popleft()[0]
        over = self._ends_at == self._storing + 1
        return SavedStream(self._storing, None if over else self.lane.save())

    def _has_room_for(self, seq: int, batch: Batch) -> bool:
        if seq == self._expected:
            return True
        held = sum(len(each.samples) for each in self._held.values())
        return len(self._held) < HELD_BATCHES and held + len(batch.samples) <= HELD_SAMPLES

    def _ask(self, now: Now) -> Confirm:
        numbers = range(self._expected, min(self._announced, self._expected + HELD_BATCHES))
        missing = tuple(seq for seq in numbers if seq not in self._held)
        self._ask_s, self._asked_up_to = now.steady_s + self._patience_s, missing[-1]
        self._patience_s = min(2 * self._patience_s, LONGEST_ASK_S)
        return self.confirmation(missing)

    def _report_is_due(self) -> bool:
        return self._reported is None or self._expected - self._reported >= REPORT_EVERY

    def _skip_to(self, seq: int, now: Now) -> None:
        for held in sorted(number for number in self._held if number < seq):
            self._feed(held)
        if seq > self._expected:
            self._expected, self._hole_s, self._asked_up_to = seq, None, -1
            self._ends_s.append((seq - 1, -math.inf))
        self._release(now)

    def _release(self, now: Now) -> None:
        while self._expected in self._held:
            self._feed(self._expected)
        if self._expected > self._asked_up_to:
            self._ask_s, self._patience_s = -math.inf, FIRST_ASK_S
        if self._expected >= self._announced:
            self._hole_s = None
        elif self._hole_s is None:
            self._hole_s = now.steady_s
        if self._ends_at is not None and self._expected >= self._ends_at and self.done < self._ends_at - 1:
            self.lane.finish()
            self.lane.abandon()
            self.lane.wearer.urgent = True

    def _feed(self, seq: int) -> None:
        batch = self._held.pop(seq)
        self._expected, self._hole_s = seq + 1, None
        try:
            self.lane.feed(batch)
        finally:  # a batch that breaks the pipeline must not be sent for ever
            clock = self.lane.mender.clock
            self._ends_s.append((seq, batch.end_s + (clock.shift_s if clock else 0.0)))

    def _look_ahead(self, now: Now) -> None:
        # The sender may have died with the missing batch, and a fall must not wait until that is certain.
        if max(self._held, default=-1) > self._looked_at:
            self._looked_at, self._looked_s = max(self._held), now.steady_s
            scout = self.lane.beside(now, math.inf, math.inf)
            for seq in sorted(self._held):
                scout.feed(self._held[seq])
                scout.shed()
            scout.finish()

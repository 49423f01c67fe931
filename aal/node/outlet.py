"""What leaves the node for the broker and the database, in the order that makes a kill harmless."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial

from aal.history.store import Changes
from aal.messages import Message, encode
from aal.node.clocks import Now

# An alarm is stored before it is published, but a failing database holds it up for no longer than this.
STORING_S = 0.25

Publish = Callable[[str, bytes, bool], object]


class Outlet:
    def __init__(self, publish: Publish, refresh: Publish) -> None:
        self.changes = Changes()
        self.connected = True
        self._publish, self._refresh = publish, refresh
        self._number = 1  # of the changes being gathered
        self._held: deque[tuple[int, float, Callable[[], object]]] = deque()
        self._once_stored: dict[object, deque[tuple[int, Callable[[], object]]]] = {}

    @property
    def holding(self) -> bool:
        """Whether something urgent waits for the database. Any thread may ask."""
        return bool(self._held)

    def publish(self, topic: str, message: Message | None, retain: bool = False) -> None:
        """None clears a retained message. Nothing waits for a broker: all is said again on its return."""
        if self.connected:
            self._publish(topic, b"" if message is None else encode(message), retain)

    def refresh(self, topic: str, message: Message, retain: bool = False) -> None:
        """For a topic on which the node keeps repeating itself. Everything else goes before these."""
        if self.connected:
            self._refresh(topic, encode(message), retain)

    def publish_once_stored(self, topic: str, message: Message | None, retain: bool, now: Now) -> None:
        send = partial(self._publish, topic, b"" if message is None else encode(message), retain)
        number = self._number if self.changes else self._number - 1
        self._held.append((number, now.steady_s + STORING_S, send))

    def once_stored(self, owner: object, action: Callable[[], object]) -> None:
        """Act when the changes so far are safe, however late. A later action may replace it."""
        self._once_stored.setdefault(owner, deque(maxlen=2)).append((self._number, action))

    def take(self) -> tuple[int, Changes] | None:
        if not self.changes:
            return None
        taken, self.changes = (self._number, self.changes), Changes()
        self._number += 1
        return taken

    def release(self, stored: int, now: Now) -> None:
        """`stored` is the number of the last changes that the database has committed."""
        while self._held and (self._held[0][0] <= stored or self._held[0][1] <= now.steady_s):
            self._held.popleft()[2]()
        for owner, actions in list(self._once_stored.items()):
            while actions and actions[0][0] <= stored:
                actions.popleft()[1]()
            if not actions:
                del self._once_stored[owner]

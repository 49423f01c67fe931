"""The latest messages for homes that another node serves, in case it dies without having acted on them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from aal.node.intake import ENVELOPE_BYTES, Mail

KEPT_S = 45.0  # the longest time between checkpoints, and a takeover
SAMPLE_BYTES = 256 * 2**20  # 15 s of 6,000 phones: a takeover, and a fall that began before it
COMMAND_BYTES = 64 * 2**20


class Standby:
    def __init__(self) -> None:
        self._mails: dict[bool, deque[Mail]] = {False: deque(), True: deque()}  # by whether they are commands
        self._bytes = {False: 0, True: 0}

    def keep(self, mail: Mail) -> None:
        if mail.address.kind in ("imu", "command"):
            is_command = mail.address.kind == "command"
            self._mails[is_command].append(mail)
            self._bytes[is_command] += _size(mail)
            while self._bytes[is_command] > (COMMAND_BYTES if is_command else SAMPLE_BYTES):
                self._bytes[is_command] -= _size(self._mails[is_command].popleft())

    def forget_old(self, now_s: float) -> None:
        for is_command, mails in self._mails.items():
            while mails and mails[0].arrived_s < now_s - KEPT_S:
                self._bytes[is_command] -= _size(mails.popleft())

    def take(self, serves: Callable[[str], bool]) -> list[Mail]:
        taken = []
        for is_command, mails in self._mails.items():
            taken += [mail for mail in mails if serves(mail.address.home)]
            self._mails[is_command] = deque(mail for mail in mails if not serves(mail.address.home))
            self._bytes[is_command] = sum(map(_size, self._mails[is_command]))
        return sorted(taken, key=lambda mail: mail.arrived_s)


def _size(mail: Mail) -> int:
    return len(mail.payload) + ENVELOPE_BYTES

"""Overlapping windows over a stream of rows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aal.samples import Array

# 2.56 s, half overlapping (Anguita et al. 2013).
WINDOW_ROWS = 128
HOP_ROWS = 64


class Windows:
    """Cuts one unbroken stretch. Window `i` holds the `length` rows from row `i * hop`."""

    def __init__(self, length: int = WINDOW_ROWS, hop: int = HOP_ROWS) -> None:
        self.length, self.hop = length, hop
        self.count = 0  # windows cut so far
        self.rows = 0  # rows taken so far
        self.rest: Array | None = None  # the rows from the beginning of the next window

    def push(self, rows: Array) -> Array:
        """Take (rows, channels); return the windows that they complete, as (windows, channels, length)."""
        self.rows += len(rows)
        rows = rows.copy() if self.rest is None else np.concatenate((self.rest, rows))
        ready = max((len(rows) - self.length) // self.hop + 1, 0)
        self.count += ready
        self.rest = rows[ready * self.hop :]
        if ready > 1:
            self.rest = self.rest.copy()  # or it would keep them all in memory
            return sliding_window_view(rows, self.length, axis=0)[:: self.hop]
        return rows[: self.length].T[None] if ready else np.empty((0, rows.shape[1], self.length), rows.dtype)

    def span(self, index: int) -> tuple[int, int]:
        """The first and past-the-last row that a window speaks for: its middle, so that the spans tile."""
        start = index * self.hop + (self.length - self.hop) // 2
        return start if index else 0, start + self.hop

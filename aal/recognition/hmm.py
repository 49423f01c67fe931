"""Forward and fixed-lag decoding of a hidden Markov model (Davis et al., equations 6 to 9)."""

from collections import deque

import numpy as np

from aal.samples import Array

# Keeps a belief alive when an observation rules out every state that it allows.
FLOOR = 1e-30


class FixedLag:
    """Each step's posterior given `lag` later steps. A lag of 0 is forward filtering.

    `transitions[i, j]` is the chance of going from state i to j.
    """

    def __init__(self, transitions: Array, lag: int) -> None:
        self._transitions, self._lag = transitions, lag
        self._start = np.full(len(transitions), 1 / len(transitions))
        self.belief: Array | None = None  # given the steps so far
        self._waiting: deque[tuple[Array, Array]] = deque()

    def push(self, likelihoods: Array) -> Array:
        """Take (steps, states); return the posteriors that they settle, oldest first."""
        settled = [p for likelihood in likelihoods if (p := self.step(likelihood)) is not None]
        return np.array(settled).reshape(-1, len(self._start))

    def finish(self) -> Array:
        """The posteriors of the steps that still wait. The next step begins a new sequence."""
        self.belief = None
        return np.array([self._settle() for _ in range(len(self._waiting))]).reshape(-1, len(self._start))

    def step(self, likelihood: Array) -> Array | None:
        """Take one step, and return the posterior that it settles."""
        likelihood = likelihood + FLOOR
        belief = (self._start if self.belief is None else self.belief @ self._transitions) * likelihood
        self.belief = belief / belief.sum()
        self._waiting.append((self.belief, likelihood))
        return self._settle() if len(self._waiting) > self._lag else None

    def _settle(self) -> Array:
        posterior, _ = self._waiting.popleft()
        backward: Array | float = 1.0
        for _, likelihood in reversed(self._waiting):
            ahead = self._transitions @ (likelihood * backward)
            backward = ahead / ahead.max()
        posterior = posterior * backward
        return posterior / posterior.sum()


def sticky(states: int, stay: float) -> Array:
    """Transitions that know only that an activity lasts: every change is as likely as any other."""
    leave = (1 - stay) / max(states - 1, 1)
    return np.full((states, states), leave) + np.eye(states) * (stay - leave)

"""The sums of `hmm.FixedLag`, for many phones at once, and with transitions that depend on the motion.

A window's transitions are a mixture of one table for each motion. They are never written out: that would be
900 numbers to compute and to keep, in place of 10.
"""

import numpy as np

from aal.recognition.hmm import FLOOR
from aal.recognition.oriented.states import TRANSITIONS
from aal.samples import Array

_MOTIONS, STATES, _ = TRANSITIONS.shape
_FORWARD = TRANSITIONS.transpose(1, 0, 2).reshape(STATES, -1)
_BACKWARD = TRANSITIONS.transpose(2, 0, 1).reshape(STATES, -1)
_STAYING = TRANSITIONS.diagonal(axis1=1, axis2=2)

# A step is one row: the belief after a window, and then that window's likelihoods and motions.
BELIEF, _LIKELIHOOD, _MOTION = (
    slice(STATES),
    slice(STATES, 2 * STATES),
    slice(2 * STATES, 2 * STATES + _MOTIONS),
)
STEP_COLUMNS = _MOTION.stop


def forward(beliefs: Array, likelihoods: Array, motions: Array, first: list[int]) -> Array:
    """The next step of each sequence. Those listed in `first` begin here, from their belief."""
    expected = _moved(beliefs, motions, _FORWARD)
    if first:
        # There is no change to judge yet, only whether the motion fits each state.
        expected[first] = beliefs[first]
        likelihoods = likelihoods.copy()
        likelihoods[first] *= motions[first] @ _STAYING
    likelihoods = likelihoods + FLOOR
    expected *= likelihoods
    return np.concatenate((expected / expected.sum(1, keepdims=True), likelihoods, motions), axis=1)


def smoothed(steps: Array) -> Array:
    """(sequences, steps, columns) -> the posterior of each one's first step, given the rest."""
    backward: Array | float = 1.0
    for later in range(steps.shape[1] - 1, 0, -1):
        ahead = _moved(steps[:, later, _LIKELIHOOD] * backward, steps[:, later, _MOTION], _BACKWARD)
        backward = ahead / ahead.sum(1, keepdims=True)
    posteriors = steps[:, 0, BELIEF] * backward
    return posteriors / posteriors.sum(1, keepdims=True)


def _moved(vectors: Array, motions: Array, tables: Array) -> Array:
    return (motions[:, None] @ (vectors @ tables).reshape(-1, _MOTIONS, STATES))[:, 0]

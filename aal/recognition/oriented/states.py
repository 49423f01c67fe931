"""The HMM: a state for each activity with each mount, and transitions that depend on the motion seen.

At the waist, sitting and standing look nearly alike, but nobody passes from one to the other without sinking
or rising. So a posture changes readily in a window that shows such a movement, and hardly at all in a calm
one. The weights follow that reasoning. Counted from the data sets, they would learn the scripts.
"""

import numpy as np

from aal.activities import GAITS, POSTURES, UNKNOWN
from aal.samples import Array

PLACES = ("waist", "pocket")
# A phone lies along a belt, stands on end on it, or is in a pocket. The place of each of these mounts:
MOUNTS = np.array([0, 0, 1])

# `bent` is on one's feet with the phone tipped over: stooping, or holding it. It is reported as standing.
# Without it, every look at the screen would be lying down and sitting up again.
ACTIVITIES = (*GAITS, *POSTURES, UNKNOWN, "bent")
SIT, STAND, LIE, ODD, BENT = range(len(GAITS), len(ACTIVITIES))
GAIT_STATES, POSTURE_STATES = slice(SIT), slice(SIT, ODD)

# What the motion SVM tells apart. `rest` is anything done on the spot; `tip` is lying down, turning or
# sitting up.
MOTIONS = (*GAITS, "rest", "rise", "sink", "tip", "other")
REST, RISE, SINK, TIP, OTHER = range(len(GAITS), len(MOTIONS))
CALM = len(MOTIONS)  # rest with so little motion that the SVM is not asked

_STEPPING = list(range(len(GAITS)))
_ANY = list(range(len(ACTIVITIES)))
_HELD = [SIT, STAND, LIE]
_AFOOT = [*_STEPPING, STAND]
# (motions, from, to, weight): how well a change goes with a motion. Later lines refine earlier ones.
_RULES: list[tuple[list[int], list[int], list[int], float]] = [
    *(([gait], _ANY, [gait], 1e-3) for gait in _STEPPING),
    *(([gait], [STAND, BENT], [gait], 0.03) for gait in _STEPPING),
    *(([gait], [SIT], [gait], 3e-3) for gait in _STEPPING),
    *(([gait], [gait], [gait], 1.0) for gait in _STEPPING),
    ([OTHER], _ANY, [ODD], 1e-3),
    ([OTHER], [ODD], [ODD], 1.0),
    ([CALM, REST, RISE, SINK, TIP], [ODD], [ODD], 0.2),
    ([CALM], _ANY, _HELD, 1e-5),
    ([REST], _ANY, _HELD, 3e-3),
    ([CALM, REST], [*_STEPPING, ODD], _HELD, 1.5e-3),
    ([CALM, REST], [*_STEPPING, ODD], [STAND], 0.03),
    *(([CALM, REST], [posture], [posture], 1.0) for posture in _HELD),
    ([CALM, REST], [BENT], [SIT], 0.03),
    ([CALM, REST], [BENT], [STAND, LIE], 0.5),
    ([CALM, REST], [BENT], [BENT], 0.35),
    ([RISE, SINK], _ANY, _HELD, 1e-3),
    ([RISE], [SIT, LIE], [STAND], 0.35),
    ([RISE], [BENT], [STAND], 0.2),
    ([SINK], _AFOOT, [SIT], 0.35),
    ([SINK], [BENT], [SIT, LIE], 0.1),
    # A movement spans two or three windows, so it also fits a posture that it has already reached.
    ([RISE], [STAND], [STAND], 0.02),
    ([SINK], [SIT], [SIT], 0.02),
    ([SINK], [STAND], [LIE], 0.02),
    ([SINK], [BENT], [BENT], 0.02),
    ([TIP], _ANY, _HELD, 3e-3),
    ([TIP], [SIT, LIE], [LIE], 0.5),
    ([TIP], [LIE], [SIT], 0.5),
    ([TIP], [SIT], [SIT], 0.2),
    ([TIP], [*_AFOOT, ODD], [BENT], 0.5),
    ([TIP], [STAND, BENT], [STAND], 0.5),
    ([TIP], [BENT], [BENT], 1.0),
]
# Sitting down tips a thigh over as far as lying down does.
_POCKET_RULES = [([CALM, REST], [BENT], [SIT], 1.0), ([TIP], [SIT], [STAND], 0.2)]
# The chance of another mount, by motion. It is steps that show where a phone is.
_REMOUNTED = np.array([1e-4 if motion in GAITS else 1e-8 for motion in (*MOTIONS, "calm")])

_AT_START = np.array([*[1.0] * len(GAITS), 2.0, 1.0, 0.01, 0.05, 0.5])  # in the order of ACTIVITIES
_ON_END = 0.03  # the share of phones at the waist that stand on end


def _table() -> Array:
    """(motions and then calm, from, to), over the states of every mount."""
    table = np.zeros((CALM + 1, len(MOUNTS), len(ACTIVITIES), len(MOUNTS), len(ACTIVITIES)))
    for mount, place in enumerate(MOUNTS):
        own = table[:, mount, :, mount]
        for motions, before, after, weight in _RULES + (_POCKET_RULES if PLACES[place] == "pocket" else []):
            own[np.ix_(motions, before, after)] = weight
        for other in set(range(len(MOUNTS))) - {mount}:
            table[:, other, :, mount] = _REMOUNTED[:, None, None] * own
    return table.reshape(CALM + 1, len(MOUNTS) * len(ACTIVITIES), -1)


TRANSITIONS = _table()


def start(pocket: float) -> Array:
    """The belief before a stretch, given the chance that the phone is in a pocket."""
    return np.kron(
        [(1 - pocket) * (1 - _ON_END), (1 - pocket) * _ON_END, pocket], _AT_START / _AT_START.sum()
    )

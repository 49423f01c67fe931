"""The model: from windows of many phones to their verdicts, in one pass of array operations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self, cast

import numpy as np
from scipy.special import softmax

from aal.activities import GAITS, LYING, POSTURES
from aal.recognition.model import Follower, Model, Verdict
from aal.recognition.oriented import states
from aal.recognition.oriented.description import describe
from aal.recognition.oriented.follower import Evidence, Wearer, decode
from aal.recognition.oriented.glimpse import glimpse
from aal.recognition.oriented.kernel import Kernel
from aal.recognition.oriented.upright import lean
from aal.samples import Array, Grid, Recording

_CHUNK = 512  # windows at a time; each takes about 50 kB
_CLEARLY_STEPPING = 0.8
# Platt's sigmoid for every class at once: nats for each unit of an SVM's margin.
_MOTION_NATS = 3.5
_POCKET_NATS = 1.0
# No single window rules anything out.
_LEAST_MOTION = 0.003
_LEAST_POSTURE = 0.002
# A thigh is level both on a chair and in bed, and a phone in a pocket is far more often on a chair.
_LYING_IN_A_POCKET = 0.1
# Walking, upstairs, downstairs and jogging: FallAllD's medians, and about its spread.
_CLIMB_MPS = np.array([0.0, 0.2, -0.22, 0.0])
_CLIMB_SPREAD_MPS = 0.12
_BAROMETER_NATS = 2.0


class Sight(NamedTuple):
    """A row for each window."""

    pose: Array
    sway: Array
    climb_mps: Array
    moving: Array
    axes: Array  # up and forward
    margins: Array  # the SVM's, for each motion and then for pocket against waist


@dataclass(frozen=True, eq=False)
class OrientedSvmHmm(Model):
    with_gyro: Kernel
    without_gyro: Kernel
    by_lean: Kernel  # placement and posture, once upright is known
    by_custom: Kernel  # the same before that, from how phones are usually worn

    @classmethod
    def fit(cls, recordings: Sequence[Recording], seed: int = 0) -> Self:
        # Deferred, so that a node does not load what only training needs.
        from aal.recognition.oriented.examples import examples
        from aal.recognition.oriented.training import fit_motions, fit_postures

        rng = np.random.default_rng(seed)
        movements, poses = examples(recordings, rng)
        return cls(*fit_motions(movements, rng), *fit_postures(poses, rng))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        return cls(*(Kernel.from_arrays(arrays, field.name) for field in fields(cls)))

    def to_arrays(self) -> dict[str, Array]:
        parts = [getattr(self, field.name).to_arrays(field.name) for field in fields(self)]
        return {name: array for part in parts for name, array in part.items()}

    def follow(self, placement: str = "auto", memory: Mapping[str, Any] | None = None) -> Follower:
        return Wearer(self._judge, placement, memory or {})

    def feed_many(self, followers: Sequence[Follower], grids: Sequence[Grid]) -> list[list[Verdict]]:
        wearers = cast(Sequence[Wearer], followers)
        return self._judge(wearers, [wearer.cut(grid) for wearer, grid in zip(wearers, grids, strict=True)])

    def _judge(self, wearers: Sequence[Wearer], windows: Sequence[Array]) -> list[list[Verdict]]:
        verdicts: dict[Wearer, list[Verdict]] = {wearer: [] for wearer in wearers}
        queue = [
            (wearer, own[at]) for wearer, own in zip(wearers, windows, strict=True) for at in range(len(own))
        ]
        for start in range(0, len(queue), _CHUNK):
            owners, chunk = zip(*queue[start : start + _CHUNK], strict=True)
            for wearer, verdict in decode(owners, self._weigh(owners, self._see(np.array(chunk, order="C")))):
                verdicts[wearer].append(verdict)
        return list(verdicts.values())

    def _see(self, windows: Array) -> Sight:
        seen = glimpse(windows)
        axes = np.zeros((len(windows), 2, 3), np.float32)
        margins = np.zeros((len(windows), len(states.MOTIONS) + 1))
        if len(moving := np.flatnonzero(seen.moving)):
            axes[moving] = seen.axes[:, :2]
            of_acc, of_gyro = describe(seen.turned)
            if (gyro := seen.has_gyro).any():
                margins[moving[gyro]] = self.with_gyro.decide(np.hstack((of_acc, of_gyro))[gyro])
            if not gyro.all():
                margins[moving[~gyro]] = self.without_gyro.decide(of_acc[~gyro])
        return Sight(seen.pose, seen.sway, seen.climb_mps, seen.moving, axes, margins)

    def _weigh(self, wearers: Sequence[Wearer], sight: Sight) -> Evidence:
        """Each window, in the light of its wearer's upright."""
        motions = np.zeros((len(wearers), states.CALM + 1))
        chances = softmax(_MOTION_NATS * sight.margins[:, :-1], axis=1)
        motions[:, : states.CALM] = (chances + _LEAST_MOTION) * sight.moving[:, None]
        motions[:, states.CALM] = ~sight.moving
        motions[~sight.moving, : len(GAITS)] = _LEAST_MOTION
        stepping = sight.moving & (chances[:, : len(GAITS)].sum(1) > _CLEARLY_STEPPING)

        uprights, oriented = np.zeros_like(sight.axes), np.zeros(len(wearers), bool)
        level = (chances.argmax(1) == 0).tolist()
        for row, (wearer, steps) in enumerate(zip(wearers, stepping.tolist(), strict=True)):
            if steps:
                wearer.upright.step(sight.axes[row], level[row])
            if wearer.upright.axes is not None:
                uprights[row], oriented[row] = wearer.upright.axes, True

        likelihoods = np.ones((len(wearers), len(states.MOUNTS), len(states.ACTIVITIES)))
        pocket = _POCKET_NATS * sight.margins[:, -1].clip(-2, 2)
        likelihoods[..., states.GAIT_STATES] = np.exp(np.minimum(np.outer(pocket, 2 * states.MOUNTS - 1), 0))[
            ..., None
        ]
        likelihoods[..., states.GAIT_STATES] *= _barometer(sight.climb_mps)[:, None]
        return Evidence(likelihoods, self._postures(sight, uprights, oriented), motions, sight.pose, oriented)

    def _postures(self, sight: Sight, uprights: Array, oriented: Array) -> Array:
        """(windows, mount, posture): log-likelihoods, the greatest being about 0."""
        chances = np.empty((len(oriented), len(states.MOUNTS), len(POSTURES)))
        by_place = softmax(self.by_lean.decide(lean(sight.pose, sight.sway, uprights)[oriented]), axis=1)
        chances[oriented] = by_place.reshape(-1, len(states.PLACES), len(POSTURES))[:, states.MOUNTS]
        by_mount = softmax(
            self.by_custom.decide(np.column_stack((sight.pose, sight.sway))[~oriented]), axis=1
        )
        chances[~oriented] = by_mount.reshape(-1, *chances.shape[1:])
        chances[:, -1, POSTURES.index(LYING)] *= _LYING_IN_A_POCKET
        return np.log(chances / chances.max((1, 2), keepdims=True) + _LEAST_POSTURE)


def _barometer(climb_mps: Array) -> Array:
    """How well each gait fits the climb. Bounded, for a door or a draught also moves a barometer."""
    misfit = np.nan_to_num((climb_mps[:, None] - _CLIMB_MPS) / _CLIMB_SPREAD_MPS) ** 2 / 2
    return np.exp(-np.minimum(misfit - misfit.min(1, keepdims=True), _BAROMETER_NATS))

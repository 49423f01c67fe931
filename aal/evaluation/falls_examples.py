"""What the fall model learns from: each recording as it is, and as other phones would feel it."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.spatial.transform import Rotation

from aal.errors import AalError
from aal.evaluation import falls_physics as physics
from aal.evaluation.falls_physics import HZ
from aal.falls.features import ameva_statistics, confirmer_features
from aal.falls.profile import AFTER_S, BEFORE_S, TURN_COSINE, Impact, Profile, cosine, direction
from aal.pooling import alone
from aal.recognition.examples import person_of
from aal.recordings.progress import bar
from aal.samples import G_MPS2, GRID_HZ, Array, Recording, Samples
from aal.signal.resampling import grids

SHORTEST_S = 2
FALL_COPIES = 10
DAILY_COPIES = 5
STRUGGLING_SHARE = 0.2
ENDS_SOON_SHARE = 0.12
BEGINS_LATE_SHARE = 0.06
JUST_RISEN_SHARE = 0.08  # older people often fall just after leaving a bed or a chair
SITE_EVERY_S = 11  # how much of a daily recording gives one piece to vary
TAME_G = 0.03  # a piece with less `_fall_likeness` is varied only once
STEADY_KEPT = 0.05  # the share kept of varied steps and jumps that turn nothing, which teach little
# A fall has several peaks. Those this near its impact are the fall; those a little further get no label.
SAME_FALL_S = 0.8
UNLABELLED_S = 2.5
# Sitting down, gently or not, with the sensor at the waist.
SITTING_DOWN = {"D07", "D08", "D09", "D10", "D11", "A013", "A015"}
RATES_HZ = (20, 25, 30, 50, 50, 100, 200)
RANGES_G = (2, 2, 4, 16)


class Examples(NamedTuple):
    """One row a candidate."""

    statistics: Array
    features: Array  # in the order of `feature_names`
    fall: Array
    recorded: Array  # from a recording as it is
    recording: Array  # its number
    dataset: Array
    person: Array

    def where(self, rows: Array) -> "Examples":
        return Examples(*(column[rows] for column in self))


class _Take(NamedTuple):
    """One playing of a recording, or of a piece of it."""

    samples: Samples
    impact_s: float | None
    recorded: bool = False


def examples(recordings: Sequence[Recording], seed: int = 0) -> Examples:
    """A recording's examples depend only on itself and the seed, so folds can share them."""
    parts = []
    with bar("varying", len(recordings), " recordings", True) as progress:
        for number, recording in enumerate(recordings):
            if found := list(_labelled(recording, seeded(recording, seed))):
                impacts, fall, recorded = zip(*found, strict=True)
                features = np.column_stack([*confirmer_features(impacts).values()])
                whose = ([name] * len(found) for name in (number, recording.dataset, person_of(recording)))
                parts.append((ameva_statistics(impacts), features, fall, recorded, *whose))
            progress.update()
    if not parts:
        raise AalError("these recordings hold no peak of acceleration to learn falls from")
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def seeded(recording: Recording, seed: int) -> Generator:
    """By the samples, not by the file's name, which depends on where the data lie."""
    return np.random.default_rng([seed, zlib.crc32(recording.samples.acc_mps2[:50].round(2).tobytes())])


def _labelled(recording: Recording, rng: Generator) -> Iterator[tuple[Impact, bool, bool]]:
    if np.ptp(recording.samples.t_s) < SHORTEST_S:
        return
    for take in _fall_takes(recording.samples, rng) if recording.fall else _daily_takes(recording, rng):
        for t_s, impact in _candidates(take.samples):
            apart_s = np.inf if take.impact_s is None else abs(t_s - take.impact_s)
            if apart_s <= SAME_FALL_S:
                yield impact, True, take.recorded
            elif apart_s >= UNLABELLED_S and (take.recorded or _turns(impact) or rng.uniform() < STEADY_KEPT):
                yield impact, False, take.recorded


def _candidates(samples: Samples) -> Iterator[tuple[float, Impact]]:
    for grid in grids(samples):
        profile = Profile()
        seconds = (grid.acc_mps2[row : row + GRID_HZ] for row in range(0, len(grid), GRID_HZ))
        for impact in [impact for rows in seconds for impact in alone(profile.add(rows))] + profile.rest():
            yield grid.time_s(impact.row), impact


def impact_time_s(samples: Samples) -> float:
    """When a recording's fall struck: no data set says.

    The plain maximum may be a jogging step or a jump up again, so the search is narrowed to where the posture
    first changes while the phone is shaken hard.
    """
    acc_g = even_g(samples)
    likeness = _fall_likeness(acc_g)
    start = max(min(row for row in _summits(likeness) if likeness[row] > likeness.max() / 2) - HZ * 3 // 4, 0)
    strength = uniform_filter1d(np.linalg.norm(acc_g, axis=1), HZ // 25)
    return float(samples.t_s[0] + (start + strength[start : start + HZ * 3 // 2].argmax()) / HZ)


def as_another_phone(acc_g: Array, rng: Generator, hz: float, range_g: float) -> Samples:
    """As felt by a sensor at any angle, with its own rate, clock, calibration, noise and range."""
    steps = rng.uniform(1 - (jitter := rng.choice([0, 0.1, 0.5])), 1 + jitter, int(len(acc_g) * hz / HZ))
    t_s = np.cumsum(steps) / hz
    t_s = t_s[t_s < len(acc_g) / HZ]
    if rng.uniform() < 0.5:  # some sensors filter before they sample, others do not
        acc_g = uniform_filter1d(acc_g, max(int(HZ / hz), 1), axis=0)
    felt_g = Rotation.from_quat(rng.normal(size=4)).apply(physics.at_rows(acc_g, t_s * HZ))
    felt_g = felt_g * rng.normal(1, 0.02, 3) + rng.normal(0, 0.025, 3)
    felt_g += rng.normal(0, rng.uniform(0.001, 0.012), felt_g.shape)
    return Samples(t_s, felt_g.clip(-range_g, range_g) * G_MPS2)


def _turns(impact: Impact) -> bool:
    ups = [direction(total) for total in impact.acc_g.reshape(-1, GRID_HZ, 3).sum(axis=1)]
    return any(cosine(ups[BEFORE_S - 2], up) < TURN_COSINE for up in ups)


def _fall_takes(samples: Samples, rng: Generator) -> Iterator[_Take]:
    impact_s = impact_time_s(samples)
    yield _Take(samples, impact_s, recorded=True)
    clip, row = _clip(even_g(samples), round((impact_s - samples.t_s[0]) * HZ))
    for _ in range(FALL_COPIES):
        start = row + int(HZ * rng.uniform(0.5, 2))
        struggles = rng.uniform() < STRUGGLING_SHARE and start < len(clip)
        played = physics.struggling(clip, start, rng) if struggles else clip
        if rng.uniform() < JUST_RISEN_SHARE:
            played = physics.with_a_turn(played, row - int(HZ * rng.uniform(1.2, 2.8)), rng)
        yield _Take(*_varied(played, row, rng, vigour=rng.uniform(0.8, 1.15)))


def _daily_takes(recording: Recording, rng: Generator) -> Iterator[_Take]:
    samples = recording.samples
    yield _Take(samples, None, recorded=True)
    acc_g = even_g(samples)
    likeness = _fall_likeness(acc_g)
    for site in _summits(likeness)[: 1 + int(len(acc_g) / HZ / SITE_EVERY_S)]:
        clip, row = _clip(acc_g, site)
        for _ in range(DAILY_COPIES if likeness[site] > TAME_G else 1):
            yield _Take(_varied(clip, row, rng, vigour=rng.uniform(0.9, 1.3))[0], None)
    if recording.task in SITTING_DOWN:
        clip, row = _clip(acc_g, int(np.linalg.norm(acc_g, axis=1).argmax()))
        for _ in range(DAILY_COPIES):
            # As if in a pocket, which turns level and lands more softly than the hip.
            varied, _ = _varied(physics.with_a_turn(clip, row, rng), row, rng, rng.uniform(0.5, 0.9))
            yield _Take(varied, None)
    plays = [physics.SCENES[rng.integers(len(physics.SCENES))]]
    if recording.placement == "pocket":
        plays += physics.POCKET_SCENES
    for play in plays:
        end = int(rng.integers(HZ, len(acc_g)))
        lead_in = acc_g[max(end - BEFORE_S * HZ, 0) : end]
        scene = physics.Scene(lead_in[-HZ // 2 :].mean(axis=0), rng)
        play(scene)
        yield _Take(_any_phone(np.concatenate([lead_in, scene.acc_g]), rng), None)


def _fall_likeness(acc_g: Array) -> Array:
    """For each row, how much the phone is shaken while its posture changes."""
    slow = uniform_filter1d(acc_g, HZ, axis=0, mode="nearest")
    rows, up = np.arange(len(acc_g)), _postures(acc_g, HZ)
    turn = np.linalg.norm(up[np.minimum(rows + HZ, rows[-1])] - up[np.maximum(rows - 3 * HZ // 2, 0)], axis=1)
    return uniform_filter1d(np.linalg.norm(acc_g - slow, axis=1), HZ // 2) * turn**2


def _summits(likeness: Array) -> list[int]:
    rows = np.flatnonzero(likeness == maximum_filter1d(likeness, 4 * HZ))
    return rows[np.argsort(-likeness[rows], kind="stable")].tolist()


def _postures(acc_g: Array, rows: int) -> Array:
    slow = uniform_filter1d(acc_g, rows, axis=0, mode="nearest")
    return slow / np.maximum(np.linalg.norm(slow, axis=1, keepdims=True), 0.5)


def _varied(acc_g: Array, row: int, rng: Generator, vigour: float) -> tuple[Samples, float]:
    """Another person's version, at another pace and vigour, perhaps cut short; and the time of `row`."""
    posture_g = _postures(acc_g, HZ // 2)
    pace = rng.uniform(0.85, 1.15)
    acc_g = physics.at_rows(posture_g + vigour * (acc_g - posture_g), np.arange(0, len(acc_g), pace))
    row = int(row / pace)
    cut = rng.uniform()
    if cut < ENDS_SOON_SHARE:
        acc_g = acc_g[: row + int(HZ * rng.uniform(0.2, 2))]
    elif cut > 1 - BEGINS_LATE_SHARE:
        start = max(row - int(HZ * rng.uniform(0.5, 2)), 0)
        acc_g, row = acc_g[start:], row - start
    return _any_phone(acc_g, rng), row / HZ


def _any_phone(acc_g: Array, rng: Generator) -> Samples:
    return as_another_phone(acc_g, rng, rng.choice(RATES_HZ), rng.choice(RANGES_G))


def _clip(acc_g: Array, row: int) -> tuple[Array, int]:
    start = max(row - (BEFORE_S + 2) * HZ, 0)
    return acc_g[start : row + (AFTER_S + 2) * HZ], row - start


def even_g(samples: Samples) -> Array:
    t_s = np.arange(samples.t_s[0], samples.t_s[-1], 1 / HZ)
    return np.column_stack([np.interp(t_s, samples.t_s, axis) for axis in samples.acc_mps2.T]) / G_MPS2

"""The 561 features of Anguita, Ghio, Oneto, Parra and Reyes-Ortiz (2013), in their published order.

Their code is not public, so three definitions are ours: entropy is Shannon's, of a signal's magnitudes scaled
to sum to one; jerk is the difference within the window; the angles are given as cosines. Every signal of
every window goes through one sort, one FFT and one pass of Burg's recursion.
"""

import numpy as np
from scipy.fft import rfft

from aal.samples import GRID_HZ, Array
from aal.signal.windows import WINDOW_ROWS

COUNT = 561

_TRIAXIAL = ("BodyAcc", "GravityAcc", "BodyAccJerk", "BodyGyro", "BodyGyroJerk")
_SPECTRAL = [0, 1, 2, 6, 7, 8, 9, 10, 11, 15, 17, 18, 19]  # among the 15 axes and then the 5 magnitudes
_BINS = WINDOW_ROWS // 2
_BANDS = [(start, start + width) for width in (8, 16, 24) for start in range(0, _BINS - width + 1, width)]
_BAND_MEANS = np.array([[(lo <= k < hi) / (hi - lo) for lo, hi in _BANDS] for k in range(_BINS)], np.float32)
_BIN_HZ = np.arange(1, _BINS + 1, dtype=np.float32) * GRID_HZ / WINDOW_ROWS
_AR_ORDER = 4
_TINY = np.float32(1e-12)
_CHUNK = 160  # windows at a time; each takes about 80 kB


def features(windows: Array) -> Array:
    """(windows, 9, 128) of body acceleration, gravity and rotation -> (windows, 561), float32."""
    found = np.empty((len(windows), COUNT), np.float32)
    for start in range(0, len(windows), _CHUNK):
        found[start : start + _CHUNK] = _features(windows[start : start + _CHUNK])
    return found


def names() -> list[str]:
    def axes(signal: str, *measures: str) -> list[str]:
        return [f"{signal}-{measure}-{axis}" for measure in measures for axis in "XYZ"]

    first, then = ("mean", "std", "mad", "max", "min"), ("energy", "iqr", "entropy")
    orders = [f"arCoeff{order + 1}" for order in range(_AR_ORDER)]
    found = []
    for signal in (f"t{name}" for name in _TRIAXIAL):
        found += [*axes(signal, *first), f"{signal}-sma", *axes(signal, *then)]
        found += [f"{signal}-{order}-{axis}" for axis in "XYZ" for order in orders]
        found += [f"{signal}-correlation-{pair}" for pair in ("XY", "XZ", "YZ")]
    found += [f"t{name}Mag-{measure}" for name in _TRIAXIAL for measure in (*first, "sma", *then, *orders)]
    for signal in ("fBodyAcc", "fBodyAccJerk", "fBodyGyro"):
        found += [*axes(signal, *first), f"{signal}-sma", *axes(signal, *then, "maxInds", "meanFreq")]
        found += [f"{signal}-{shape}-{axis}" for axis in "XYZ" for shape in ("skewness", "kurtosis")]
        found += [f"{signal}-bandsEnergy{lo + 1}to{hi}-{axis}" for axis in "XYZ" for lo, hi in _BANDS]
    spectral = (*first, "sma", *then, "maxInds", "meanFreq", "skewness", "kurtosis")
    moving = [name for name in _TRIAXIAL if name != "GravityAcc"]
    found += [f"f{name}Mag-{measure}" for name in moving for measure in spectral]
    return found + [f"angle-{name}" for name in (*moving, "X", "Y", "Z")]


def _features(windows: Array) -> Array:
    n = len(windows)
    signals = np.empty((n, 20, WINDOW_ROWS), np.float32)
    signals[:, :6], signals[:, 9:12] = windows[:, :6], windows[:, 6:9]
    for source, jerk in ((0, 6), (9, 12)):
        signals[:, jerk : jerk + 3, 1:] = np.diff(signals[:, source : source + 3]) * GRID_HZ
        signals[:, jerk : jerk + 3, 0] = signals[:, jerk : jerk + 3, 1]
    vectors = signals[:, :15].reshape(n, 5, 3, WINDOW_ROWS)
    signals[:, 15:] = np.sqrt(np.einsum("nvat,nvat->nvt", vectors, vectors))

    stats, centred = _statistics(signals)
    burg = _burg(centred)
    by_axis = centred[:, :15].reshape(n, 5, 3, WINDOW_ROWS)
    spread = stats[:, :15, 1].reshape(n, 5, 3)
    correlation = np.stack(
        [
            np.vecdot(by_axis[:, :, a], by_axis[:, :, b])
            / (WINDOW_ROWS * spread[:, :, a] * spread[:, :, b] + _TINY)
            for a, b in ((0, 1), (0, 2), (1, 2))
        ],
        axis=-1,
    )

    spectra = np.abs(rfft(centred[:, _SPECTRAL])[..., 1:]) / np.float32(_BINS)
    spectral_stats, deviations = _statistics(spectra)
    squares, variance = deviations * deviations, spectral_stats[..., 1] ** 2 + _TINY
    peak_and_mean_hz = (_BIN_HZ[spectra.argmax(-1)], np.vecdot(spectra, _BIN_HZ) / (spectra.sum(-1) + _TINY))
    spectral_stats = np.concatenate((spectral_stats, np.stack(peak_and_mean_hz, -1)), -1)
    skewness = np.vecdot(squares, deviations) / (_BINS * variance**1.5)
    shapes = np.stack((skewness, np.vecdot(squares, squares) / (_BINS * variance**2) - 3), -1)
    bands = (spectra[:, :9] ** 2) @ _BAND_MEANS

    means = stats[:, :15, 0].reshape(n, 5, 3)
    directions = means / (np.linalg.norm(means, axis=-1, keepdims=True) + _TINY)
    blocks = (
        np.concatenate((_by_measure(stats[:, :15]), burg[:, :15].reshape(n, 5, -1), correlation), -1),
        np.concatenate((stats[:, 15:], burg[:, 15:]), -1),
        np.concatenate(
            (_by_measure(spectral_stats[:, :9]), shapes[:, :9].reshape(n, 3, -1), bands.reshape(n, 3, -1)), -1
        ),
        np.concatenate((spectral_stats[:, 9:], shapes[:, 9:]), -1),
        np.vecdot(directions[:, [0, 2, 3, 4]], directions[:, 1:2]),
        directions[:, 1],
    )
    return np.concatenate([block.reshape(n, -1) for block in blocks], axis=1)


def _statistics(signals: Array) -> tuple[Array, Array]:
    """Mean, std, mad, max, min, sma, energy, iqr and entropy along the last axis, and the centred signals."""
    length = signals.shape[-1]
    ordered = np.sort(signals)
    mean = signals.mean(-1)
    centred = signals - mean[..., None]
    variance = np.vecdot(centred, centred) / length
    highest, lowest = ordered[..., -1].copy(), ordered[..., 0].copy()
    iqr = _quantile(ordered, 0.75) - _quantile(ordered, 0.25)
    # One array serves in turn for the deviations and the sizes, since fresh memory is slow.
    ordered -= _quantile(ordered, 0.5)[..., None]
    deviations = np.abs(ordered, out=ordered)
    deviations.sort()
    mad = _quantile(deviations, 0.5)
    sizes = np.abs(signals, out=ordered)
    sizes += _TINY
    total = sizes.sum(-1)
    measures = (
        mean,
        np.sqrt(variance),
        mad,
        highest,
        lowest,
        total / length,
        variance + mean * mean,
        iqr,
        np.log(total) - np.vecdot(sizes, np.log(sizes)) / total,
    )
    return np.stack(measures, -1), centred


def _quantile(ordered: Array, share: float) -> Array:
    below, weight = divmod(share * (ordered.shape[-1] - 1), 1)
    return ordered[..., int(below)] * (1 - weight) + ordered[..., int(below) + 1] * weight


def _by_measure(stats: Array) -> Array:
    """(n, each vector's 3 axes, measures) -> (n, vectors, each measure's X, Y, Z), with one sma a vector."""
    table = stats.reshape(len(stats), -1, 3, stats.shape[-1]).swapaxes(2, 3)
    flat = table.reshape(*table.shape[:2], -1)
    return np.concatenate((flat[..., :15], table[:, :, 5].sum(-1, keepdims=True), flat[..., 18:]), -1)


def _burg(centred: Array) -> Array:
    coefficients = np.zeros((*centred.shape[:-1], _AR_ORDER), np.float32)
    forward, backward = centred[..., 1:], centred[..., :-1]
    for order in range(_AR_ORDER):
        power = np.vecdot(forward, forward) + np.vecdot(backward, backward) + _TINY
        reflection = (-2 * np.vecdot(forward, backward) / power)[..., None]
        coefficients[..., :order] += reflection * coefficients[..., :order][..., ::-1]
        coefficients[..., order : order + 1] = reflection
        if order + 1 < _AR_ORDER:
            ahead, behind = reflection * backward[..., 1:], reflection * forward[..., :-1]
            ahead += forward[..., 1:]
            behind += backward[..., :-1]
            forward, backward = ahead, behind
    return coefficients

"""Tell a waggle from other quick movement, by its spectrum."""

from dataclasses import dataclass

import numpy as np

from bee_tracking.arrays import Array, Floats
from bee_tracking.dance.detection.rhythm import BEE, least_noise, tuned

_FREQUENCIES = np.arange(9.0, 16.6, 0.5)
_WINDOW = 0.1  # seconds
_FLANK = 0.6  # of the waggle's frequency


@dataclass(frozen=True, slots=True)
class Signature:
    frequency: float
    prominence: float
    """Power at that frequency over the power well below it. Walking has more below."""
    overtone: float
    """Power at twice that frequency over the noise. Only a swing as wide as the body has an overtone."""


def signature_of(times: Floats, images: Array, path: Floats) -> Signature:
    """`images` are `body_sized` crops, and `path` (n, 3) has the time, x and y at which to look."""
    rows, columns = np.indices(images.shape[1:])
    frequencies = np.concatenate([_FREQUENCIES, _FLANK * _FREQUENCIES, 2 * _FREQUENCIES])
    powers, noise = np.zeros(len(frequencies)), np.zeros(len(frequencies))
    for time, x, y in path:
        near = np.abs(times - time) < 2.5 * _WINDOW
        weights = tuned(times[near] - time, frequencies, _WINDOW).astype(np.complex64)
        power = np.abs(weights @ images[near].reshape(near.sum(), -1)) ** 2
        focus = np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / (2 * (0.3 * BEE) ** 2)).ravel()
        powers += power @ focus / focus.sum()
        noise += np.maximum(np.median(power, axis=1), 0.3 * least_noise(images[0]))
    band, flank, overtone = powers.reshape(3, -1)
    best = np.argmax(band * _FREQUENCIES)  # The slope of ordinary movement would pull the peak down.
    overtone /= noise.reshape(3, -1)[2]
    return Signature(float(_FREQUENCIES[best]), float(band[best] / flank[best]), float(overtone[best]))

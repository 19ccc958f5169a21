"""Small operations on images, and on samples of them, that several stages need."""

import math
from collections.abc import Sequence
from typing import TypeVar

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image
from bee_tracking.compiled import kernel
from bee_tracking.frames import halved

Item = TypeVar("Item")

_GAINS = (0.4, 2.5)
"""The bounds of a change of exposure, lest night become day."""
_GAIN_STEP = 0.001
_STRIDES, _LARGE = (37, 101), 50_000
"""Every so many values of a small and of a large picture are sampled. Primes keep out of step with rows."""


def disc(radius: float) -> Array:
    """A structuring element of so many pixels' radius."""
    span = np.arange(-int(radius), int(radius) + 1)
    return np.asarray(np.hypot(*np.meshgrid(span, span)) <= radius + 0.3, np.uint8)


def shrunk(image: Image, longest: int) -> tuple[Image, float]:
    """The image, reduced by a whole number until no side is above `longest`, and the factor."""
    step = math.ceil(max(image.shape[:2]) / longest)
    if step == 1 or min(image.shape[:2]) < step:
        return image, 1.0
    height, width = (side // step for side in image.shape[:2])
    whole = image[: height * step, : width * step]
    # OpenCV halves an image several times faster than it reduces it by any other factor.
    while whole.shape[0] % (2 * height) == 0 and whole.shape[0] > 2 * height:
        whole = halved(whole)
    return cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA), 1 / step


def spread(items: Sequence[Item], count: int) -> list[Item]:
    """At most `count` items, evenly from the first to the last."""
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(count, len(items)))]


def quantile(images: Sequence[Array], share: float) -> Array:
    """Of each pixel over a few images. Swapping whole images is much faster than NumPy's sorting."""
    wanted = round((1 - share) * (len(images) - 1)) + 1
    brightest: list[Array] = []
    for image in images:
        for place, other in enumerate(brightest):
            brightest[place], image = np.maximum(other, image), np.minimum(other, image)
        brightest = [*brightest, image][:wanted]
    return brightest[-1]


def shifted(image: Array, shift: complex) -> Array:
    """What lies at x + shift in the image lies at x in the result."""
    if not shift:
        return image
    matrix, flags = (
        np.array([[1, 0, shift.real], [0, 1, shift.imag]]),
        cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
    )
    return cv2.warpAffine(image, matrix, image.shape[1::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)


def exposure(picture: Array, reference: Array) -> np.float32:
    """The factor that makes a picture as bright as another: the median of their pixels' ratios."""
    stride = _STRIDES[picture.size > _LARGE]
    values, wanted = picture.ravel()[::stride], reference.ravel()[::stride]
    return np.float32(_median_ratio(values.astype(np.float32), wanted.astype(np.float32)))


@kernel
def _median_ratio(values: Array, reference: Array) -> float:
    counts = np.zeros(int((_GAINS[1] - _GAINS[0]) / _GAIN_STEP) + 2, np.int32)
    for n in range(len(values)):
        ratio = min(max((reference[n] + 1) / (values[n] + 1), _GAINS[0]), _GAINS[1])
        counts[int((ratio - _GAINS[0]) / _GAIN_STEP + 0.5)] += 1
    step, below = 0, counts[0]
    while below <= len(values) // 2:
        step += 1
        below += counts[step]
    return _GAINS[0] + step * _GAIN_STEP

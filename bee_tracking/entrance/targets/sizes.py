"""How large bees look, learnt from the bees seen."""

from typing import Any

import cv2
import numpy as np

from bee_tracking.arrays import Floats, Image
from bee_tracking.entrance.targets.samples import ranked

_MEMORY = 3000  # Bees.
_PRIOR_WEIGHT = 3.0
_PRIOR_SPREAD = 0.15
_PRIOR_SLIMNESS = 0.45
_SPREAD_LIMITS = (0.08, 0.4)
_MAX_SURPRISE = 2.0
_NO_DEPTH_CONFIDENCE = 0.5

_UNSEEN_LENGTH = 0.04  # Of the image's width, until a bee has been seen.
_SURVEY_ENOUGH = 10
_SURVEY_WIDTH = 1000
_SURVEY_SHADE = 0.6
_SURVEY_MIN_LEVELS = 12
_SURVEY_MIN_AREA = 12


class SizeModel:
    """The major axis against depth: Chiron et al., section 3.2.

    A body's image grows with its disparity, so the mean is `length * disparity` and the deviation a share of
    the mean. With one camera, every disparity counts as 1.
    """

    def __init__(self, length: float) -> None:
        self.length = length
        self.slimness = _PRIOR_SLIMNESS
        self.spread = _PRIOR_SPREAD
        self._seen = _PRIOR_WEIGHT

    def area(self, disparity: Any) -> Any:
        """The pixels that a bee covers at a disparity, or at each of an array of them."""
        return np.pi / 4 * self.slimness * (self.length * disparity) ** 2

    def learn(self, major: Floats, minor: Floats, disparity: Floats) -> None:
        """Take in some bees. Outliers count as if they were only unusual."""
        count = len(major)
        if count == 0:
            return
        self._seen = min(self._seen + count, max(_MEMORY, count))
        limit = _MAX_SURPRISE * self.spread
        errors = np.log(major / (self.length * disparity)).clip(-limit, limit)
        self.length *= float(np.exp(errors.sum() / self._seen))
        self.slimness += float((minor / major).sum() - count * self.slimness) / self._seen
        variance = self.spread**2 + float(errors @ errors - count * self.spread**2) / self._seen
        self.spread = min(max(variance**0.5, _SPREAD_LIMITS[0]), _SPREAD_LIMITS[1])

    def confidence(self, major: Floats, disparity: Floats) -> Floats:
        """One minus the false-alarm membership of formula (13); neutral where the disparity is 0."""
        mean = self.length * np.maximum(disparity, 1e-9)
        likeness = np.exp(-0.5 * ((major - mean) / (self.spread * mean)) ** 2)
        return np.where(disparity > 0, likeness, _NO_DEPTH_CONFIDENCE)


class LengthSurvey:
    """Finds a bee's length in pixels where no depth tells it."""

    def __init__(self) -> None:
        self._found: list[tuple[float, float]] = []

    @property
    def settled(self) -> bool:
        return len(self._found) >= _SURVEY_ENOUGH

    def add(self, images: list[Image]) -> float:
        """Look at some more frames, and return the best estimate so far."""
        self._found += _visitors(images)
        if not self._found:
            return _UNSEEN_LENGTH * float(images[0].shape[1])
        # Weighted by area, so that specks do not outvote the bees.
        lengths, areas = np.array(sorted(self._found)).T
        return float(lengths[np.searchsorted(areas.cumsum(), areas.sum() / 2)])


def _visitors(images: list[Image]) -> list[tuple[float, float]]:
    """Length and area of the compact, dark things that come and go in `images`, of whatever size."""
    scale = -(-images[0].shape[1] // _SURVEY_WIDTH)
    images = [cv2.blur(image, (2 * scale + 1,) * 2)[::scale, ::scale] for image in images]
    levels = [max(float(np.median(image[::8, ::8])), 1.0) for image in images]
    images = [
        cv2.convertScaleAbs(image, alpha=min(levels) / level)
        for image, level in zip(images, levels, strict=True)
    ]
    empty = ranked(images)[len(images) * 2 // 3]
    limit = np.minimum(empty * _SURVEY_SHADE, empty - np.float32(_SURVEY_MIN_LEVELS))
    found = []
    for image in images:
        outlines = cv2.findContours((image < limit).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[
            0
        ]
        for outline in outlines:
            area = cv2.contourArea(outline)
            if area >= _SURVEY_MIN_AREA:
                minor, major = sorted(cv2.fitEllipse(outline)[1])
                if major < 4 * minor and area > major * minor / 2 and major < image.shape[0] / 2:
                    found.append((scale * (major + 1), area))
    return found

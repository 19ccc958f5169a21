"""Find how long the bees are in an image, from 10 to 300 pixels, by looking at it at several sizes.

At each size the network tells each bee's length. The lengths of its sure findings vote, and the bees' length
is where the votes are densest. In a photo the verifier weighs each vote.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from bee_tracking.arrays import Image
from bee_tracking.entrance.segmentation.learnt.background import difference
from bee_tracking.entrance.segmentation.learnt.detector import FOUND, SURE, Detector, Zoom
from bee_tracking.entrance.segmentation.learnt.encoding import Picture
from bee_tracking.entrance.segmentation.learnt.verifier import Verifier
from bee_tracking.frames import halved

_FACTORS = (1.7, 1.0, 0.55, 0.3, 0.16, 0.09)
_BEST_SEEN = (15.0, 36.0)  # Pixels. Each length falls into this band at one of the factors at least.
_MOST_PIXELS = 2.2e6  # Of one look. In a larger image bees of 10 px would be beyond any lens.
_LEAST_SIDE = 12  # Pixels, of a look. A crop of one bee is hardly wider than she is.
_SPREAD = 0.2  # Of the logarithm of the length, among the bees of one scene.
# A finer look has more places in which to be wrong, so a vote counts by this power of the length.
_LENGTH_POWER = 0.4
_SPECKS = 18.0  # Pixels. Below this, crumbs look like bees, and a vote counts by the cube of the length too.
_ENOUGH = 0.8  # Votes: about eight clear bees.


class SizeSearch:
    """Collects votes from any number of images of one scene."""

    def __init__(self, detector: Detector, verifier: Verifier | None = None) -> None:
        self._detector, self._verifier = detector, verifier
        self._found = np.empty(0, FOUND)

    def look(self, image: Image, background: Image | None = None) -> None:
        for zoom in _zooms(image.shape):
            coded = zoom.coded(image)
            change = None if background is None else difference(halved(coded), halved(zoom.coded(background)))
            found = self._detector.find(Picture(coded, None, change).cells())
            is_well_seen = (found["major"] > _BEST_SEEN[0]) & (found["major"] < _BEST_SEEN[1])
            found = zoom.to_image(found[is_well_seen & (found["score"] > SURE)])
            if self._verifier:
                chances = expit(self._verifier.log_odds(image, found, None, 2))
                found["score"] = SURE + (found["score"] - SURE) * np.sqrt(chances)
            self._found = np.concatenate([self._found, found])

    @property
    def length(self) -> float | None:
        """In pixels; None until something like a bee has been seen."""
        return self._vote()[0] if len(self._found) else None

    @property
    def is_settled(self) -> bool:
        return len(self._found) > 0 and self._vote()[1] >= _ENOUGH

    def _vote(self) -> tuple[float, float]:
        logs, votes = np.log(self._found["major"]), (self._found["score"] - SURE) ** 2
        trials = np.arange(logs.min(), logs.max() + _SPREAD / 4, _SPREAD / 4)
        shares = np.exp(-0.5 * ((trials[:, None] - logs) / _SPREAD) ** 2) * votes
        best = shares[
            np.argmax(
                shares.sum(axis=1)
                * np.exp(_LENGTH_POWER * trials)
                * np.minimum(np.exp(trials) / _SPECKS, 1) ** 3
            )
        ]
        return math.exp(best @ logs / best.sum()), float(best.sum())


def _zooms(shape: tuple[int, ...]) -> Iterator[Zoom]:
    height, width = shape[:2]
    largest = math.sqrt(_MOST_PIXELS / (height * width))
    for factor in sorted({min(factor, largest) for factor in _FACTORS}):
        if factor * min(height, width) >= _LEAST_SIDE or factor >= 1:
            yield Zoom(shape, factor)

"""Find the bees in a single photo, of which nothing else is known."""

import math
from collections.abc import Sequence

import numpy as np

from bee_tracking.arrays import Image
from bee_tracking.entrance.segmentation.learnt.detector import (
    FOUND,
    Detector,
    Found,
    Zoom,
    distances,
    distinct,
    plausible,
)
from bee_tracking.entrance.segmentation.learnt.encoding import Picture
from bee_tracking.entrance.segmentation.learnt.large_insects import with_wholes
from bee_tracking.entrance.segmentation.learnt.looks import measure_looks
from bee_tracking.entrance.segmentation.learnt.photo_odds import chances
from bee_tracking.entrance.segmentation.learnt.size_search import SizeSearch
from bee_tracking.entrance.segmentation.learnt.verifier import CANDIDATE, LENGTH, Verifier
from bee_tracking.tracking.assignment import assign

_SEEN_AT = (20.0, 26.0, 33.0)  # Pixels. A bee is one at each of these lengths, and a knot in the wood at few.
_NEAR_SEEN_AT = 14.0  # Pixels. Then a hornet, or a bee near the camera, has the usual length.
_SAME_PLACE = 0.3  # Of her length.
_UNSEEN = 0.09  # The score that stands for one too low to be reported.
_LARGEST_ZOOM, _MOST_PIXELS = 2.0, 8e6
_SURE = 0.52  # A probability.
_SURELY_NEAR = 0.45  # The score that such a large finding needs. Few bees are so near the camera.
_BETTER = 1.05  # Times the score of its best part.
_VIEWS = 4


def find_in_photo(
    detector: Detector, image: Image, length: float | None = None, verifier: Verifier | None = None
) -> Found:
    """The sure findings in a grey or BGR image, each with a probability as her score.

    `length` is a bee's, in pixels, where it is known.
    """
    if not length:
        search = SizeSearch(detector, verifier)
        search.look(image)
        length = search.length
    found = _candidates(detector, image, length) if length else np.empty(0, FOUND)
    if not (length and len(found)):
        return found
    zoom = Zoom(image.shape, min(LENGTH / length, 1))
    looks = measure_looks(zoom.from_image(found), Picture(zoom.coded(image), None))
    verified = verifier.log_odds(image, found, length, _VIEWS) if verifier else None
    found["score"] = chances(found, looks, verified, length)
    return found[np.argsort(-found["score"], kind="stable")[: np.count_nonzero(found["score"] > _SURE)]]


def _candidates(detector: Detector, image: Image, length: float) -> Found:
    largest = min(_LARGEST_ZOOM, math.sqrt(_MOST_PIXELS / math.prod(image.shape[:2])))
    factors = sorted({min(seen / length, largest) for seen in _SEEN_AT})
    usual = consensus([plausible(_look(detector, image, each, length * each), length) for each in factors])
    near = _look(detector, image, min(_NEAR_SEEN_AT / length, largest / 2), None)
    return with_wholes(usual[usual["score"] > CANDIDATE], near[near["score"] > _SURELY_NEAR], length, _BETTER)


def consensus(looks: Sequence[Found]) -> Found:
    """What any of several looks at one image has found, with the mean of their scores."""
    found = distinct(np.concatenate(looks))
    scores = np.full((len(looks), len(found)), _UNSEEN)
    for row, look in zip(scores, looks, strict=True):
        apart = distances(found, look)
        rows, columns = assign(np.where(apart < _SAME_PLACE * found["major"][:, None], apart, np.inf))
        row[rows] = look["score"][columns]
    found["score"] = scores.mean(axis=0)
    return found


def _look(detector: Detector, image: Image, factor: float, length: float | None) -> Found:
    zoom = Zoom(image.shape, factor)
    return zoom.to_image(detector.find(Picture(zoom.coded(image), length).cells(), _VIEWS, CANDIDATE))

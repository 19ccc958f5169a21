"""Find the bees in a single photo, of which nothing else is known."""

import math
from collections.abc import Sequence

import numpy as np

from bee_tracking.arrays import Floats, Image
from bee_tracking.entrance.segmentation.learnt.calibration import BEST_POWER, score_gain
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
from bee_tracking.entrance.segmentation.learnt.size_search import SizeSearch
from bee_tracking.tracking.assignment import assign

_SEEN_AT = (20.0, 26.0, 33.0)  # Pixels. A bee is one at each of these lengths, and a knot in the wood at few.
_NEAR_SEEN_AT = 14.0  # Pixels. Then a hornet, or a bee near the camera, has the usual length.
_SAME_PLACE = 0.3  # Of her length.
_UNSEEN = 0.17  # The score that stands for one too low to be reported.
_LARGEST_ZOOM, _MOST_PIXELS = 2.0, 8e6
_SURE = 0.41  # It is higher than in video, where the background speaks against dirt.
_SURELY_NEAR = 0.45  # The score that such a large finding needs. Few bees are so near the camera.
_PLAIN, _PLAIN_COST = (0.4, 0.7), 0.12  # Shares of the usual roughness, with the full cost and with none.
_VIEWS = 4


def find_in_photo(detector: Detector, image: Image, length: float | None = None) -> Found:
    """The sure findings in a grey or BGR image. `length` is a bee's, in pixels, where it is known."""
    if not length:
        search = SizeSearch(detector)
        search.look(image)
        length = search.length
    if not length:
        return np.empty(0, FOUND)
    largest = min(_LARGEST_ZOOM, math.sqrt(_MOST_PIXELS / math.prod(image.shape[:2])))
    factors = sorted({min(seen / length, largest) for seen in _SEEN_AT})
    usual = consensus([plausible(_look(detector, image, each, length * each), length) for each in factors])
    near = _look(detector, image, min(_NEAR_SEEN_AT / length, largest / 2), None)
    gain, found = score_gain(usual["score"]), with_wholes(usual, near[near["score"] > _SURELY_NEAR], length)
    found["score"] = np.minimum(gain * found["score"], 1)
    found["score"] -= _PLAIN_COST * _plainness(image, found, min(factors[-1], 1))
    return found[found["score"] > _SURE]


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


def _plainness(image: Image, found: Found, factor: float) -> Floats:
    """From 0 to 1: how much smoother each is than the photo's best findings. A stain has no stripes."""
    if not len(found):
        return np.empty(0)
    zoom = Zoom(image.shape, factor)
    roughness = measure_looks(zoom.from_image(found), Picture(zoom.coded(image), None))["roughness"]
    usual = np.average(roughness, weights=found["score"] ** BEST_POWER)
    return np.asarray(np.interp(roughness / max(usual, 1), _PLAIN, (1, 0)))


def _look(detector: Detector, image: Image, factor: float, length: float | None) -> Found:
    zoom = Zoom(image.shape, factor)
    return zoom.to_image(detector.find(Picture(zoom.coded(image), length).cells(), _VIEWS))

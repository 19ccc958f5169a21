"""Find the bees who sat still while the scene was learnt, and so have become a part of its picture."""

import numpy as np

from bee_tracking.arrays import Image
from bee_tracking.entrance.segmentation.learnt.detector import Detector, Found, Zoom
from bee_tracking.entrance.segmentation.learnt.encoding import Picture
from bee_tracking.entrance.segmentation.learnt.verifier import Verifier

# The detector's score and the verifier's log-odds. Both are strict, since a knot would be a bee for a minute.
_LEAST_SCORE, _LEAST_ODDS = 0.55, 1.5
_MOST, _VIEWS = 100, 2


def find_sitters(detector: Detector, verifier: Verifier, scene: Image, length: float, zoom: Zoom) -> Found:
    """In the pixels of `scene`, which the detector sees at `zoom`."""
    found = zoom.to_image(detector.find(Picture(zoom.coded(scene), length * zoom.factor).cells(), _VIEWS))
    found = found[: min(np.count_nonzero(found["score"] > _LEAST_SCORE), _MOST)]
    return found[verifier.log_odds(scene, found, length, _VIEWS) > _LEAST_ODDS]

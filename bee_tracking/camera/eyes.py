"""Check from one rectified pair that the eyes are the right way round and their rows agree."""

from dataclasses import dataclass

import cv2
import numpy as np

from bee_tracking.arrays import Floats, Image

MIN_MATCHES = 20
_WORKING_WIDTH = 1000
_FEATURES = 600
# Lowe's test: the best match must be clearly better than the next, which wood grain often is not.
_RATIO = 0.75
_MAX_REFINEMENT = 3.0
_MAJORITY = 0.75


@dataclass(frozen=True, slots=True)
class EyeCheck:
    """What the features that both eyes see say, in pixels."""

    matches: int
    disparity: float
    """The median, which is positive for a proper pair."""
    vertical_error: float
    """The median distance between a feature's rows in the two eyes."""
    swapped: bool
    identical: bool
    """The two images are from the same eye."""


def check_eyes(left: Image, right: Image, disparity_offset: float = 0.0) -> EyeCheck | None:
    """None where the pair shows too little to judge, as at night."""
    scale = min(1.0, _WORKING_WIDTH / left.shape[1])
    if scale < 1:
        left, right = (
            cv2.resize(eye, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for eye in (left, right)
        )
    shifts = _feature_shifts(left, right) / scale
    if len(shifts) < MIN_MATCHES:
        return None
    disparity = shifts[:, 0] - disparity_offset
    return EyeCheck(
        matches=len(shifts),
        disparity=float(np.median(disparity)),
        vertical_error=float(np.median(np.abs(shifts[:, 1]))),
        swapped=bool(np.mean(disparity < -1) > _MAJORITY),
        identical=bool(np.mean(np.hypot(*shifts.T) < 0.05) > _MAJORITY),
    )


def _feature_shifts(left: Image, right: Image) -> Floats:
    """Left minus right position (n, 2) of ORB matches, refined to a fraction of a pixel."""
    if min(left.shape) < 64:
        return np.empty((0, 2))
    left, right = cv2.equalizeHist(left), cv2.equalizeHist(right)
    detector = cv2.ORB.create(_FEATURES, nlevels=3, edgeThreshold=19, patchSize=19)
    (left_points, left_codes), (right_points, right_codes) = (
        detector.detectAndCompute(eye, np.full_like(eye, 255)) for eye in (left, right)
    )
    if min(len(left_points), len(right_points)) < MIN_MATCHES:
        return np.empty((0, 2))
    nearest = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(left_codes, right_codes, k=2)
    matches = [best for best, second in nearest if best.distance < _RATIO * second.distance]
    if not matches:
        return np.empty((0, 2))
    start = np.array([left_points[match.queryIdx].pt for match in matches], np.float32)
    guess = np.array([right_points[match.trainIdx].pt for match in matches], np.float32)
    end, found, _ = cv2.calcOpticalFlowPyrLK(
        left, right, start, guess.copy(), winSize=(21, 21), maxLevel=0, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
    )
    kept = found.ravel().astype(bool) & (np.hypot(*(end - guess).T) < _MAX_REFINEMENT)
    return np.asarray((start - end)[kept], float)

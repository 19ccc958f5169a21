"""Find the insects that are far larger than the bees on the board: hornets, and flyers near the camera.

At the usual size the network is apt to take their head and abdomen for two bees. So they are sought at
half the size, where one good finding replaces its worse parts.
"""

import numpy as np

from bee_tracking.arrays import Image
from bee_tracking.entrance.segmentation.learnt.detector import FOUND, Detector, Found, distinct
from bee_tracking.entrance.segmentation.learnt.encoding import Picture
from bee_tracking.frames import halved

_LARGE = 1.7  # Times the usual length.
_BETTER = 1.25  # Times the score of the best part. Two bees in file also look like one large insect.
_REACH = 1.25  # Of her half axes, within which a finding is a part of her.
_SUSPECT_LENGTH, _SUSPECT_SCORES = 1.25, (0.3, 0.6)  # A finding that is long and unsure may be such a part.
_MOST_SUSPECTS = 2
_SIDE = 128  # Pixels around a suspect.


def look_closer(detector: Detector, found: Found, length: float, coded: Image, change: Image | None) -> Found:
    """`found` in a coded image, after a look at half the size around each finding that may be a part."""
    is_unsure = (found["score"] > _SUSPECT_SCORES[0]) & (found["score"] < _SUSPECT_SCORES[1])
    suspects, wholes = found[is_unsure & (found["major"] > _SUSPECT_LENGTH * length)], []
    if not len(suspects) or min(coded.shape[:2]) < _SIDE:
        return found
    for u, v in suspects[["u", "v"]][np.argsort(-suspects["major"])[:_MOST_SUSPECTS]].tolist():
        left = min(max(int(u - _SIDE / 2), 0), coded.shape[1] - _SIDE) // 2 * 2
        top = min(max(int(v - _SIDE / 2), 0), len(coded) - _SIDE) // 2 * 2
        cells = np.s_[top // 2 : (top + _SIDE) // 2, left // 2 : (left + _SIDE) // 2]
        piece = halved(coded[top : top + _SIDE, left : left + _SIDE])
        near = detector.find(Picture(piece, None, None if change is None else halved(change[cells])).cells())
        if not (2 * near["major"] > _LARGE * length).any():
            continue
        near["u"], near["v"] = 2 * near["u"] + left + 0.5, 2 * near["v"] + top + 0.5
        near["major"], near["minor"] = 2 * near["major"], 2 * near["minor"]
        wholes.append(near[np.hypot(near["u"] - u, near["v"] - v) < near["major"] / 2])
    return (
        with_wholes(found, distinct(np.concatenate(wholes, dtype=FOUND)), length, _BETTER)
        if wholes
        else found
    )


def with_wholes(found: Found, near: Found, length: float, better: float) -> Found:
    """`found`, with the large ones among `near` in the place of parts that they are `better` than."""
    for whole in near[near["major"] > _LARGE * length]:
        du, dv, cos, sin = (
            found["u"] - whole["u"],
            found["v"] - whole["v"],
            np.cos(whole["angle"]),
            np.sin(whole["angle"]),
        )
        is_part = (
            2 * np.hypot((du * cos + dv * sin) / whole["major"], (dv * cos - du * sin) / whole["minor"])
            < _REACH
        )
        if whole["score"] > better * found["score"][is_part].max(initial=0):
            found = np.append(found[~is_part], whole)
    return found[np.argsort(-found["score"], kind="stable")]

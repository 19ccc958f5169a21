"""What segmentation hands to the tracker for one frame."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from bee_tracking.arrays import Array
from bee_tracking.camera.model import Plane

ELLIPSE = np.dtype(
    [
        ("detection_id", np.int64),
        ("u", np.float64),
        ("v", np.float64),
        ("depth", np.float64),
        ("major", np.float64),
        ("minor", np.float64),
        ("angle", np.float64),
        ("confidence", np.float64),
    ]
)

Ellipses: TypeAlias = Array
"""(n,) of `ELLIPSE`. Pixels, full axis lengths, metres and radians; NaN is unknown, but never in u or v."""


class Sight(IntEnum):
    """Whether a frame could show bees. Only `WATCHING` counts as time observed."""

    WATCHING = 0
    LEARNING = 1
    DARK = 2


@dataclass(frozen=True, slots=True)
class Detections:
    """The bees seen in one frame."""

    frame: int
    time: float
    ellipses: Ellipses
    board: Plane | None = None
    """The flight board, where depth shows one."""
    sight: Sight = Sight.WATCHING

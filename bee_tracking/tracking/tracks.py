"""What the tracker hands on: rows of tracks, a piece at a time."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bee_tracking.arrays import Array, Ints

NO_DETECTION = -1

TRACK_ROW = np.dtype(
    [
        ("track_id", np.int64),
        ("frame", np.int64),
        ("t", np.float64),
        ("detection_id", np.int64),
        *((name, np.float64) for name in ("u", "v", "x", "y", "z", "vx", "vy", "vz")),
        ("depth_measured", np.bool_),
        ("major", np.float64),
        ("minor", np.float64),
        ("covariance", np.float32, (6, 6)),
    ]
)

TrackRows: TypeAlias = Array
"""(n,) of `TRACK_ROW`. `covariance` is that of x, y, z, vx, vy, vz; in 2D all of these are NaN.

In a gap, `detection_id` is `NO_DETECTION` and the axes are NaN.
"""


@dataclass(frozen=True, slots=True)
class Settled:
    """Rows that will not change any more.

    Each track's rows come in order of time, and are handed on once. A bee that stays for minutes is thus
    stored as it goes, not when it leaves.
    """

    rows: TrackRows
    ended: Ints
    """The tracks whose last row has now been handed on."""

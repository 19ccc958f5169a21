"""Build the rows of tracks."""

import numpy as np

from bee_tracking.arrays import Floats
from bee_tracking.tracking.tracks import NO_DETECTION, TRACK_ROW, Settled, TrackRows

_BLANK = np.zeros(1, TRACK_ROW)
_BLANK["detection_id"] = NO_DETECTION
for _name in ("u", "v", "x", "y", "z", "vx", "vy", "vz", "major", "minor", "covariance"):
    _BLANK[_name] = np.nan


def blank_rows(count: int) -> TrackRows:
    """Rows in which nothing is known yet."""
    return _BLANK.repeat(count)


def nothing_settled() -> Settled:
    return Settled(blank_rows(0), np.zeros(0, np.int64))


def set_motion(rows: TrackRows, positions: Floats, velocities: Floats, covariances: Floats) -> None:
    """Fill in the 3D columns from arrays (n, 3), (n, 3) and (n, 6, 6)."""
    rows["x"], rows["y"], rows["z"] = positions.T
    rows["vx"], rows["vy"], rows["vz"] = velocities.T
    rows["covariance"] = covariances

"""A bee as three ellipses on two joints (the paper's section 3.1).

A pose is a row of `X, Y, HEADING, HEAD, ABDOMEN, LOG_SCALE`: the thorax's middle in pixels and its angle,
the angles of the two joints, and the log of her size over that of her `Shape`.
"""

from dataclasses import dataclass

import numpy as np

from bee_tracking.arrays import Array, Floats, Ints

X, Y, HEADING, HEAD, ABDOMEN, LOG_SCALE = range(6)
POSE_SIZE = 6
LIMITS = {HEAD: 0.6, ABDOMEN: 0.9, LOG_SCALE: 0.7}

# Half the length and half the width of a worker's head, thorax and abdomen, in body lengths.
_WORKER = np.array([[0.08, 0.125], [0.155, 0.15], [0.265, 0.16]])
_SPACING = 0.05  # body lengths between the points at which she is looked at


@dataclass(frozen=True, slots=True)
class Shape:
    axes: Floats
    """(3, 2): the half-axes of the head, thorax and abdomen in pixels, along the body and across."""

    @classmethod
    def worker(cls, length: float) -> "Shape":
        return cls(_WORKER * length)

    @property
    def length(self) -> float:
        return float(2 * self.axes[:, 0].sum())

    @property
    def front(self) -> float:
        """From the thorax's middle to the tip of the head."""
        return float(self.axes[1, 0] + 2 * self.axes[0, 0])

    def frames(self, poses: Floats) -> tuple[Array, Array]:
        """(..., 3) complex each: the middle of each part, and its heading times her scale."""
        pose = np.moveaxis(poses, -1, 0)
        thorax = np.exp(pose[LOG_SCALE] + 1j * pose[HEADING])
        head, abdomen = thorax * np.exp(1j * pose[HEAD]), thorax * np.exp(1j * pose[ABDOMEN])
        middle, half = pose[X] + 1j * pose[Y], self.axes[:, 0]
        middles = (middle + half[1] * thorax + half[0] * head, middle, middle - half[1] * thorax - half[2] * abdomen)
        return np.stack(middles, axis=-1), np.stack([head, thorax, abdomen], axis=-1)

    def points(self) -> tuple[Array, Ints]:
        """Places all over her, each as a complex offset from the middle of a part, and that part.

        They are as many for any size, and the second half of them mirrors the first.
        """
        offsets, parts = [], []
        for part, (along, across) in enumerate(_WORKER):
            grid = (np.arange(-8, 9)[:, None] + 1j * (np.arange(5) + 0.5)).ravel() * _SPACING
            unit = grid.real / along + 1j * grid.imag / across
            unit = unit[np.abs(unit) < 1]
            offsets += list(unit.real * self.axes[part, 0] + 1j * unit.imag * self.axes[part, 1])
            parts += [part] * len(unit)
        return np.concatenate([offsets, np.conj(offsets)]), np.array(parts + parts)


def within_limits(poses: Floats) -> Floats:
    """Bend no joint further than a bee can. This changes `poses`."""
    for column, limit in LIMITS.items():
        poses[..., column] = np.minimum(np.maximum(poses[..., column], -limit), limit)
    return poses


def straight_pose(place: complex, heading: float) -> Floats:
    return np.array([place.real, place.imag, heading, 0, 0, 0], float)

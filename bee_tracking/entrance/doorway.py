"""Where the hive's entrance is in the image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bee_tracking.arrays import Floats

Rectangle: TypeAlias = tuple[float, float, float, float]
"""Left, top, right and bottom, in pixels of the left image."""

LAST_SEEN = 0.15
"""Body lengths before the threshold lies the centre of what still shows of a vanishing bee."""


@dataclass(frozen=True, slots=True)
class Doorway:
    """A rectangle of the image that counts as inside the hive. It may be turned."""

    u: float
    v: float
    half_width: float
    half_depth: float
    inward: tuple[float, float] = (0.0, -1.0)
    """The unit vector along its depth."""

    @classmethod
    def of(cls, rectangle: Sequence[float]) -> "Doorway":
        left, top, right, bottom = rectangle
        return cls((left + right) / 2, (top + bottom) / 2, (right - left) / 2, (bottom - top) / 2)

    def distance(self, u: float, v: float) -> float:
        """Pixels to the nearest edge; negative inside."""
        du, dv = u - self.u, v - self.v
        aside = abs(dv * self.inward[0] - du * self.inward[1]) - self.half_width
        before = abs(du * self.inward[0] + dv * self.inward[1]) - self.half_depth
        return math.hypot(aside, before) if aside > 0 and before > 0 else max(aside, before)

    def corners(self) -> Floats:
        """(4, 2) in pixels."""
        inward = np.array(self.inward)
        sides = np.array([[-inward[1], inward[0]], inward]) * [[self.half_width], [self.half_depth]]
        return np.asarray(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ sides + (self.u, self.v))

    def bounds(self, image_size: tuple[int, int]) -> Rectangle:
        """The upright rectangle around its part of the image."""
        corners = np.clip(self.corners(), 0, image_size)
        (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return left, top, right, bottom

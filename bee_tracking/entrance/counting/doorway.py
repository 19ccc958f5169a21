"""Where the hive's entrances are in the image."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import cv2
import numpy as np

from bee_tracking.arrays import Floats

Rectangle: TypeAlias = tuple[float, float, float, float]
"""Left, top, right and bottom, in pixels of the left image."""

LAST_SEEN = 0.15
"""Body lengths before the threshold lies the centre of what still shows of a vanishing bee."""

_FAR = 10_000.0  # pixels


class Doorway:
    """The polygons of the image that count as inside the hive."""

    def __init__(
        self,
        polygons: Iterable[Floats],
        image_size: tuple[int, int],
        is_zone: bool = False,
        front: Floats | None = None,
        is_slot: bool = False,
    ) -> None:
        """Each polygon is (corners, 2), and `image_size` is width and height.

        `front` is (a, b, c) where bees come from one side only. a u + b v + c is then the way before it.
        """
        self._front = None if front is None else front.tolist()
        self.polygons = [np.asarray(polygon, float) for polygon in polygons]
        self.is_zone = is_zone
        """Whether bees vanish anywhere within, and not at the edge."""
        self.is_slot = is_slot
        """Whether bees have shown that they vanish right at the edge. What is seen beyond it is wall."""
        self._image_size = image_size
        self._outlines = [_opened(polygon, image_size).astype(np.float32) for polygon in self.polygons]

    def distance(self, u: float, v: float) -> float:
        """Pixels to the nearest threshold; negative inside."""
        return -max(cv2.pointPolygonTest(outline, (u, v), True) for outline in self._outlines)

    def clearance(self, u: float, v: float) -> float:
        """Pixels by which a place is away from the doorway. To go along the wall is not to get away."""
        return (
            float(self._front[0] * u + self._front[1] * v + self._front[2])
            if self._front
            else self.distance(u, v)
        )

    def is_in_view(self, u: float, v: float, margin: float = 0.0) -> bool:
        return margin <= u < self._image_size[0] - margin and margin <= v < self._image_size[1] - margin

    @property
    def bounds(self) -> Rectangle:
        """The upright rectangle around its part of the image."""
        corners = np.concatenate(self.polygons).clip(0, self._image_size)
        (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return left, top, right, bottom


def polygon_of(numbers: Sequence[float]) -> Floats:
    """From left, top, right and bottom, or from the x and y of three corners or more."""
    if len(numbers) == 4:
        left, top, right, bottom = numbers
        if left >= right or top >= bottom:
            raise ValueError(
                "expected left, top, right, bottom in pixels, with left < right and top < bottom"
            )
        return np.array([(left, top), (right, top), (right, bottom), (left, bottom)], float)
    if len(numbers) < 6 or len(numbers) % 2 or not all(map(math.isfinite, numbers)):
        raise ValueError("expected left, top, right, bottom in pixels, or x, y of three corners or more")
    polygon = np.array(numbers, float).reshape(-1, 2)
    if cv2.contourArea(polygon.astype(np.float32)) < 1:
        raise ValueError("the corners enclose nothing; give them in order around the entrance")
    return polygon


def _opened(polygon: Floats, image_size: tuple[int, int]) -> Floats:
    """An edge along the image's border is no threshold, since the hive goes on behind it: move it out."""
    corners: list[Floats] = []
    for corner, following in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        ends = np.array([corner, following])
        outward = (ends >= np.subtract(image_size, 1)).all(axis=0).astype(float) - (ends <= 0).all(axis=0)
        corners += [corner, *(ends + _FAR * outward if outward.any() else ())]
    return np.array(corners)

"""Where the hive's entrance is in the image: given as a rectangle, or learnt from the ends of tracks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from bee_tracking.arrays import Floats

Rectangle: TypeAlias = tuple[float, float, float, float]
"""Left, top, right and bottom, in pixels of the left image."""

# In body lengths.
SCATTER = 0.35  # of the places where bees are last seen, across the threshold
LAST_SEEN = 0.2  # what is still visible of a vanishing bee has its centre this far before the threshold
SIDE_MARGIN = 3.0  # beyond the outermost bee seen so far
DEPTH = 4.0  # of a learnt doorway, from its threshold into the hive

DIRECTIONS = np.radians(np.arange(0, 360, 2))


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

    def bounds(self) -> Rectangle:
        corners = self.corners()
        (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return left, top, right, bottom


class Vanishing(NamedTuple):
    """A walking bee's last step, or her first one played backwards."""

    u: float
    v: float
    heading: float
    length: float


def fit_doorway(vanishings: Sequence[Vanishing]) -> tuple[Doorway, int]:
    """The doorway whose threshold most bees walk across as they vanish, and how many do.

    Tracks that merely break lie anywhere and head anywhere, so a Hough vote passes over them.
    """
    table = np.array(vanishings)
    places, headings, length = table[:, :2], table[:, 2], float(np.median(table[:, 3]))
    votes = [_best_threshold(places, headings, direction, SCATTER * length) for direction in DIRECTIONS]
    best = int(np.argmax([weights.sum() for weights in votes]))
    crossing = places[votes[best] > 0]
    inward = np.array([math.cos(DIRECTIONS[best]), math.sin(DIRECTIONS[best])])
    sideways = np.array([-inward[1], inward[0]])
    along = crossing @ sideways
    depth = float(np.median(crossing @ inward)) + (LAST_SEEN + DEPTH / 2) * length
    u, v = (depth * inward + (along.min() + along.max()) / 2 * sideways).tolist()
    half_width = float(np.ptp(along)) / 2 + SIDE_MARGIN * length
    return Doorway(u, v, half_width, DEPTH / 2 * length, tuple(inward.tolist())), len(crossing)


def _best_threshold(places: Floats, headings: Floats, direction: float, scatter: float) -> Floats:
    """Each bee's vote for the best line that is crossed in `direction`."""
    depths = places @ (math.cos(direction), math.sin(direction))
    squarely = np.maximum(np.cos(headings - direction), 0)
    votes = np.maximum(1 - ((depths[:, None] - depths) / scatter) ** 2, 0) * squarely
    return np.asarray(votes[np.argmax(votes.sum(axis=1))])

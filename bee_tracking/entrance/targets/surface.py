"""The depth background, and the flight board in it."""

from collections import deque

import cv2
import numpy as np

from bee_tracking.arrays import Disparity, Floats
from bee_tracking.camera.model import Camera, Plane
from bee_tracking.camera.planes import MIN_POINTS, TOLERANCE, fit_plane, grid_points, plane_disparity
from bee_tracking.entrance.targets.samples import CELL, ranked

_MIN_BOARD_SHARE = 0.3  # Of the image. A smaller plane may be the wall or the ground beside a blank board.
_MIN_VISITOR_SHARE = 0.3
_MAX_VISITORS = 1000
_REFIT_TIME = 0.5
_SPREAD_FACTOR = 2.0
_NEIGHBOURS = np.ones((3, 3), np.uint8)


class Surface:
    """The still scene's disparity in each cell; 0 where it is unknown."""

    median: Disparity
    """The temporal median, DBG in Chiron et al., formula (4)."""
    walking: Disparity
    """The disparity that a walking bee would have."""
    airborne: Disparity
    """The disparity beyond which a pixel is off the surface; infinite where that cannot be told."""
    board: Plane | None = None

    def __init__(self, camera: Camera, samples: list[Disparity], clearance: float) -> None:
        self._camera = camera
        self._clearance = clearance
        self.median, self._spread = _median_and_spread(samples)
        found = fit_plane(camera, grid_points(self.median, CELL))
        self._blank = found is None or found[1] * (self.median > 0).mean() < _MIN_BOARD_SHARE
        self._visitors: deque[Floats] = deque(maxlen=_MAX_VISITORS)
        self._fitted_at = -np.inf
        self._lay(found[0] if found else None)

    def observe(self, time: float, points: Floats) -> None:
        """Take note of things seen at `points` (u, v, disparity).

        A board without texture has no depth of its own, but walking bees and shadows lie on it.
        """
        if not self._blank:
            return
        self._visitors.extend(points[points[:, 2] > 0])
        # Less often as the points add up: the first fits are the ones that matter.
        pause = _REFIT_TIME * (1 + len(self._visitors) / (2 * MIN_POINTS))
        if abs(time - self._fitted_at) >= pause and len(self._visitors) >= MIN_POINTS:
            self._fitted_at = time
            found = fit_plane(self._camera, np.array(self._visitors))
            if found and found[1] >= _MIN_VISITOR_SHARE:
                self._lay(found[0])

    def _lay(self, board: Plane | None) -> None:
        self.board = board
        plane = plane_disparity(self._camera, board, self.median.shape, CELL) if board else np.float32(0)
        self.walking = np.maximum(self.median, plane)
        # Matching smears an edge of the scene over its neighbours.
        nearest = cv2.dilate(np.where(self.median > 0, self.median, plane), _NEIGHBOURS)
        lift = np.maximum(nearest**2 * (self._clearance / self._camera.focal_baseline), TOLERANCE)
        limit = nearest + np.maximum(lift, _SPREAD_FACTOR * self._spread)
        self.airborne = np.where(nearest > 0, limit, np.inf).astype(np.float32)


def usual_disparity(samples: list[Disparity]) -> float | None:
    """The disparity of the scene's nearer half, where the board is, or None if next to nothing has depth."""
    known = np.concatenate([sample[sample > 0] for sample in samples] or [np.empty(0)])
    return float(np.quantile(known, 0.6)) if len(known) >= MIN_POINTS * max(len(samples), 1) else None


def _median_and_spread(samples: list[Disparity]) -> tuple[Disparity, Disparity]:
    """Median and interquartile range of the known values; 0 where fewer than half are known."""
    order = np.stack(ranked(samples))
    known = (order > 0).sum(axis=0)

    def quantile(share: float) -> Disparity:
        index = np.minimum(len(order) - known + (share * (known - 1)).astype(int), len(order) - 1)
        return np.where(2 * known >= len(order), np.take_along_axis(order, index[None], 0)[0], np.float32(0))

    return quantile(0.5), quantile(0.75) - quantile(0.25)

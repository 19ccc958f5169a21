"""The scene without its bees, as the network is shown it: coded, and at half the resolution."""

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image
from bee_tracking.entrance.segmentation.learnt.detector import Found
from bee_tracking.entrance.segmentation.learnt.encoding import NEUTRAL

_SAMPLE_STEP = 8  # Cells between those from which the exposure is judged.
_MAX_RATE = 0.2  # Of the way to a single frame, however long ago the last one was.
_HELD = 1.5  # Times a bee's axes, for her legs, wings and nearest shadow.


def difference(cells: Image, background: Image) -> Image:
    """`cells` less `background`, plus `NEUTRAL`, without the change of light that most cells share."""
    now, usual = (
        image[::_SAMPLE_STEP, ::_SAMPLE_STEP].reshape(-1, *image.shape[2:]) for image in (cells, background)
    )
    changes = np.subtract(now, usual, dtype=np.int16)
    shared = np.partition(changes, len(changes) // 2, axis=0)[len(changes) // 2]
    if cells.ndim == 2:
        return cv2.addWeighted(cells, 1, background, -1, NEUTRAL - float(shared))
    change = cv2.addWeighted(cells, 1, background, -1, NEUTRAL - float(shared[1]))
    # A transform adds to each channel ten times as fast as `cv2.add` does.
    return cv2.transform(change, np.column_stack([np.eye(3), shared[1] - shared]))


class Background:
    """A running mean that follows the scene quickly, and slowly where a bee stands."""

    def __init__(self, cells: Image, adapt_time: float, still_time: float) -> None:
        self.cells = cells
        self._mean: Array = cells.astype(np.float32)
        self._times = adapt_time, still_time

    def paint_over(self, bees: Found) -> None:
        """Fill their places in from the ground around them."""
        if len(bees):
            self.cells = cv2.inpaint(self.cells, _covered(bees, self.cells.shape[:2]), 2, cv2.INPAINT_TELEA)
            self._mean = self.cells.astype(np.float32)

    def adapt(self, cells: Image, bees: Found, elapsed: float, in_view: Image | None = None) -> None:
        """`bees` are in the pixels of the working image, of which a cell has two each way."""
        held = _covered(bees, cells.shape[:2])
        for mask, span in zip((1 - held, held), self._times, strict=True):
            rate = min(elapsed, _MAX_RATE * self._times[0]) / span
            cv2.accumulateWeighted(cells, self._mean, rate, mask if in_view is None else mask & in_view)
        self.cells = cv2.convertScaleAbs(self._mean)


def _covered(bees: Found, shape: tuple[int, ...]) -> Image:
    """1 in the cells under them."""
    covered = np.zeros(shape, np.uint8)
    for u, v, major, minor, angle in bees[["u", "v", "major", "minor", "angle"]].tolist():
        axes = (_HELD * major / 2, _HELD * max(minor, major / 2) / 2)
        cv2.ellipse(covered, ((u / 2, v / 2), axes, np.degrees(angle)), 1, -1)
    return covered

"""The scene without its bees, as the network is shown it: coded, and at half the resolution."""

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image
from bee_tracking.compiled import kernel, read_only
from bee_tracking.entrance.segmentation.learnt.detector import Found
from bee_tracking.entrance.segmentation.learnt.encoding import NEUTRAL

_SAMPLE_STEP = 8  # Cells between those from which the exposure is judged.
_MAX_RATE = 0.2  # Of the way to a single frame, however long ago the last one was.
_HELD = 1.5  # Times a bee's axes, for her legs, wings and nearest shadow.


def difference(cells: Image, background: Image) -> Image:
    """`cells` less `background`, plus `NEUTRAL`, without the change of light that most cells share."""
    change, channels = np.empty(cells.shape, np.uint8), cells.size // (len(cells) * cells.shape[1])
    rows = (read_only(image).reshape(len(cells), -1) for image in (cells, background))
    counts, offsets = np.zeros((channels, 512), np.int32), np.empty(cells.shape[1] * channels, np.int16)
    _subtract(next(rows), next(rows), counts, offsets, change.reshape(len(cells), -1))
    return change


@kernel
def _subtract(cells: Image, background: Image, counts: Array, offsets: Array, change: Image) -> None:
    """The shared change of each channel is the median of a sample."""
    channels = len(counts)
    for channel in range(channels):
        wanted = 0
        for y in range(0, len(cells), _SAMPLE_STEP):
            for x in range(channel, len(offsets), _SAMPLE_STEP * channels):
                counts[channel, 255 + cells[y, x] - background[y, x]] += 1
                wanted += 1
        level, wanted = 0, wanted // 2 - counts[channel, 0]
        while wanted >= 0:
            level += 1
            wanted -= counts[channel, level]
        for x in range(channel, len(offsets), channels):
            offsets[x] = NEUTRAL + 255 - level
    for y in range(len(cells)):
        for x in range(len(offsets)):
            value = np.int16(offsets[x] + cells[y, x] - background[y, x])
            change[y, x] = 0 if value < 0 else 255 if value > 255 else value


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

"""The intensity background, kept apart from the light that falls on it.

Each image is divided by its own white level: the image with everything dark and no wider than a few bees
filled in. Clouds and large moving shade drop out of that quotient in the very frame in which they appear.
"""

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image
from bee_tracking.camera.shrinking import halved_bytes
from bee_tracking.compiled import kernel
from bee_tracking.entrance.segmentation.samples import CELL, cell_centres, ranked

_FILLED_LENGTHS = 1.75
_UNIT = 128  # While learning, quotients are bytes with this value for 1.
_RANKS = (1.0, 0.8, 0.5)  # Bees are dark, so the high ranks see the board even where one mostly stood.
_NOISE_PER_SPREAD = 1.2  # From the gap between the first two ranks to a mean deviation, generously.
_NOISE_GROWTH = 0.03
_MIN_WHITE = 8
_MIN_PATTERN = 0.02
_KNOCK_STEP = 5


def white_level(image: Image, bee_length: float) -> Image:
    """The local brightness of the bare scene. The image is of whole cells."""
    cells = halved_bytes(halved_bytes(image))
    side = 2 * round(_FILLED_LENGTHS * bee_length / CELL / 2) + 1
    square = np.ones((side, side), np.uint8)
    # The outside counts as bright, so that a huddle at the image's edge is not taken for wide shade.
    filled = cv2.erode(cv2.dilate(cells, square, borderValue=(255,)), square)
    white, wide = np.empty(image.shape, np.uint8), np.empty((len(cells), image.shape[1]), np.uint16)
    _enlarge(
        cv2.copyMakeBorder(np.maximum(filled, _MIN_WHITE), 0, 0, 1, 1, cv2.BORDER_REPLICATE), wide, white
    )
    return white


@kernel
def _enlarge(cells: Image, wide: Array, image: Image) -> None:
    """Bilinear, in a third of the time that `cv2.resize` takes. `cells` has a spare column on each side."""
    for y in range(len(cells)):
        for x in range(cells.shape[1] - 2):
            before, own, after = cells[y, x], cells[y, x + 1], cells[y, x + 2]
            wide[y, 4 * x], wide[y, 4 * x + 1] = 3 * before + 5 * own, before + 7 * own
            wide[y, 4 * x + 2], wide[y, 4 * x + 3] = 7 * own + after, 5 * own + 3 * after
    for y in range(len(image)):
        upper, lower = wide[max((y - 2) // 4, 0)], wide[min((y + 2) // 4, len(wide) - 1)]
        down = np.uint16(2 * ((y - 2) % 4) + 1)
        for x in range(image.shape[1]):
            sums = np.uint16(np.uint16((8 - down) * upper[x]) >> 4) + np.uint16(
                np.uint16(down * lower[x]) >> 4
            )
            image[y, x] = np.uint16(sums + 2) >> 2


class Albedo:
    """What share of the white level each pixel shows without bees, and how much that varies."""

    def __init__(self, images: list[Image], bee_length: float) -> None:
        order = ranked([cv2.divide(image, white_level(image, bee_length), scale=_UNIT) for image in images])
        brightest, empty, middle = (order[round(rank * (len(order) - 1))] for rank in _RANKS)
        # Only a wide restless area, such as grass, is noise: a small one is a place where bees were.
        spread = cv2.medianBlur(
            cell_centres(cv2.blur(cv2.subtract(brightest, empty), (CELL, CELL))).copy(), 9
        )
        noise = spread.repeat(CELL, 0).repeat(CELL, 1) * np.float32(_NOISE_PER_SPREAD)
        self.noise: Array = noise / _UNIT
        self.mean: Array = np.maximum(
            middle, cv2.addWeighted(brightest, 0.5, empty, 0.5, 0) - 2 * noise
        ) / np.float32(_UNIT)

    def adapt(self, image: Image, white: Image, rates: Array) -> None:
        """Move towards the image, in each cell at its rate: Chiron et al., formula (12)."""
        adapt(image, white, rates, self.mean, self.noise)

    def still_in_place(self, image: Image, white: Image) -> float:
        """How much of the background's pattern is where it was: about 1, and about 0 after a knock."""
        mean, seen, light = (array[::_KNOCK_STEP, ::_KNOCK_STEP] for array in (self.mean, image, white))
        pattern = mean - mean.mean()
        variance = float((pattern * pattern).mean())
        return float((pattern * seen / light).mean()) / variance if variance > _MIN_PATTERN**2 else 1.0


@kernel
def adapt(image: Image, white: Image, rates: Array, mean: Array, noise: Array) -> None:
    row_rates = np.empty(image.shape[1], np.float32)
    for y in range(image.shape[0]):
        if y % CELL == 0:
            for x in range(image.shape[1]):
                row_rates[x] = rates[y // CELL, x // CELL]
        for x in range(image.shape[1]):
            change = np.float32(image[y, x]) / np.float32(white[y, x]) - mean[y, x]
            mean[y, x] += row_rates[x] * change
            # Bees and shadows only darken, so the brighter half of the changes is the scene's own.
            brighter = min(
                max(change + change, np.float32(0)), np.float32(6) * noise[y, x] + np.float32(_NOISE_GROWTH)
            )
            noise[y, x] += row_rates[x] * (brighter - noise[y, x])

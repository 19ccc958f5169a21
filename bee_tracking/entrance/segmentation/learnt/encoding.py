"""What goes into the detector's network, and what comes out of it. Training and use share these.

Brightness is coded by its logarithm. A change of exposure or a shadow then adds a constant, whatever it falls
on, and bees in the dark slot have as much contrast as bees in the sun.

The input has one cell for each 2x2 pixels, of 16 bytes: the four pixels' blue, green and red; the cell's
difference from the background in green, and in blue less red; whether the background is known there; and how
long the bees are, which tells one bee from two that touch.

The output has one cell for each 4x4 pixels. It holds the logits that a bee's centre lies in each of its four
quarters, and the shape and kind of that bee.
"""

import math

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image, Ints
from bee_tracking.compiled import kernel, read_only
from bee_tracking.networks.model_file import ModelKind
from bee_tracking.vectors import as_type, load, maximum, minimum, shuffle, store

DETECTOR = ModelKind("entrance detector", version=1)

INPUT_CHANNELS = 16
SIDE_STEP = 16
"""The network halves an image four times, so its sides are multiples of this."""
HEAT_STRIDE, SHAPE_STRIDE = 2, 4
MAJOR, MINOR, COSINE, SINE, HORNET, OUTPUT_CHANNELS = range(4, 10)
"""After the four logits: the axes' logarithms, cosine and sine of twice the angle, and a hornet's logit."""
SHAPE_GAIN = 4.0
"""Shapes are given this many times too large, so that 8 bits resolve them as finely as the logits."""
UNIT_MAJOR, UNIT_MINOR = 24.0, 10.0
"""Pixels: the axes whose logarithms are coded as 0."""

NEUTRAL, _KNOWN = 128, 192
# The codes of an unknown length, of the shortest, of UNIT_MAJOR, and the step for each doubling.
_UNTOLD, _LEAST_TOLD, _TOLD, _TOLD_STEP = 40, 90, 165, 80
_PEDESTAL = 12  # Grey levels added before the logarithm, which would blow the noise of black up.
CODES = np.rint(255 * np.log1p(np.arange(256) / _PEDESTAL) / np.log1p(255 / _PEDESTAL)).astype(np.uint8)

_RUN, _RUN_PIXELS = 8, 16  # The cells that are packed at once, and their pixels in a row.
_RUN_COLOURS, _RUN_PIXEL_COLOURS = 3 * _RUN, 3 * _RUN_PIXELS
_in_colour = shuffle(np.arange(_RUN_PIXEL_COLOURS) // 3)
_blue, _green, _red = (shuffle(range(colour, _RUN_COLOURS, 3)) for colour in range(3))
_interleaved = shuffle(
    np.column_stack(
        [*np.arange(12 * _RUN).reshape(2, _RUN, 6), *12 * _RUN + np.arange(4 * _RUN).reshape(4, -1)]
    ).ravel()
)


def logarithmic(image: Image) -> Image:
    """A grey or BGR image, coded."""
    return cv2.LUT(image, CODES)


class Picture:
    """A coded image with all else that the network is told of it."""

    def __init__(
        self, coded: Image, length: float | None, change: Image | None = None, known: Image | None = None
    ) -> None:
        """Its bees are `length` pixels long, if that is known.

        `change` is the halved image less the background, plus `NEUTRAL`. It counts where `known` is not 0, or
        everywhere without that.
        """
        self.shape = coded.shape[0] // 2, coded.shape[1] // 2
        """In cells."""
        if change is None:
            change, known = np.full(self.shape, NEUTRAL, np.uint8), np.zeros(self.shape, np.uint8)
        elif known is not None:
            change = cv2.copyTo(change, known, np.full_like(change, NEUTRAL))
        self.coded, self.change = read_only(np.atleast_3d(coded)), read_only(np.atleast_3d(change))
        self._known = read_only(np.ones(self.shape, np.uint8) if known is None else known)
        self.length, self._told = length, _UNTOLD
        if length is not None:
            self._told = round(
                min(max(_TOLD + _TOLD_STEP * math.log2(length / UNIT_MAJOR), _LEAST_TOLD), 255)
            )

    def cells(self) -> Array:
        """The network's input."""
        return self.sheet(np.array([(0, 0, *self.shape[::-1], 0, 0)]), self.shape)

    def sheet(self, boxes: Ints, shape: tuple[int, int]) -> Array:
        """An input of this `shape`, put together from parts of the picture, and blank between them.

        `boxes` are (n, 6) in cells: left, top, width and height in the picture, then their place on it.
        """
        if min(boxes[:, 2].tolist()) < _RUN:
            raise ValueError(f"a picture is at least {2 * _RUN} pixels wide")
        cells = np.full((*shape, INPUT_CHANNELS), NEUTRAL, np.uint8)
        _pack(self.coded, self.change, self._known, self._told, boxes, cells)
        return cells


@kernel
def _pack(coded: Array, change: Array, known: Array, told: int, boxes: Ints, sheet: Array) -> None:
    """A grey image's one channel serves as all three colours."""
    for box in range(len(boxes)):
        left, top, width = boxes[box, 0], boxes[box, 1], boxes[box, 2]
        for down in range(boxes[box, 3]):
            for start in range(0, width, _RUN):
                across = min(start, width - _RUN)
                y, x = top + down, left + across
                flags = minimum(load(known, (y, x), _RUN), 1)
                nought = flags & 0
                if coded.shape[2] == 1:
                    upper = _in_colour((load(coded, (2 * y, 2 * x, 0), _RUN_PIXELS),))
                    lower = _in_colour((load(coded, (2 * y + 1, 2 * x, 0), _RUN_PIXELS),))
                else:
                    upper = load(coded, (2 * y, 2 * x, 0), _RUN_PIXEL_COLOURS)
                    lower = load(coded, (2 * y + 1, 2 * x, 0), _RUN_PIXEL_COLOURS)
                if change.shape[2] == 1:
                    green, bluer = load(change, (y, x, 0), _RUN), nought + NEUTRAL
                else:
                    changes = (as_type(load(change, (y, x, 0), _RUN_COLOURS), np.int16),)
                    shifted = (_blue(changes) - _red(changes)) * 2 + NEUTRAL
                    green = as_type(_green(changes), np.uint8)
                    bluer = as_type(minimum(maximum(shifted, 0), 255), np.uint8)
                cells = _interleaved(
                    (upper, lower, green, bluer, flags * (_KNOWN - NEUTRAL) + NEUTRAL, nought + told)
                )
                store(sheet, (boxes[box, 5] + down, boxes[box, 4] + across, 0), cells)

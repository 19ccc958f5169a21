"""Read an image at the points of many poses at once."""

import math

import cv2
import numpy as np

from bee_tracking.arrays import Array, Floats, Image, Ints
from bee_tracking.compiled import kernel
from bee_tracking.dance.tracking.shape import LOG_SCALE, Shape, X, Y

_LONGEST = 36.0  # pixels of a bee that are worth keeping
_BLUR = 0.02  # body lengths
_REACH = 1.1  # body lengths beyond any thorax


class View:
    """The part of an image around some poses, smoothed to the spacing of a bee's points."""

    def __init__(self, image: Image, poses: Floats, length: float) -> None:
        reach = _REACH * length * math.exp(poses[:, LOG_SCALE].max())
        sides = np.array(image.shape[1::-1])
        left, top = low = np.clip(poses[:, [X, Y]].min(axis=0) - reach, 0, sides - 2).astype(int)
        right, bottom = np.clip(poses[:, [X, Y]].max(axis=0) + reach, low + 2, sides).astype(int)
        patch = image[top:bottom, left:right]
        step = max(1, min(int(length / _LONGEST + 0.25), min(patch.shape[:2]) // 2))
        if step > 1:
            patch = cv2.resize(patch, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA)
        patch = cv2.GaussianBlur(patch.astype(np.float32), (0, 0), _BLUR * length / step)
        self._pixels = patch.reshape(*patch.shape[:2], -1)
        self._origin = complex(left, top) + (step - 1) / 2 * (1 + 1j)
        self._step = step

    def read(self, shape: Shape, poses: Floats, offsets: Array, parts: Ints) -> Array:
        """float32 (poses, channels, points). Beyond the image, its border goes on."""
        middles, turns = shape.frames(poses)
        values = np.empty((len(poses), self._pixels.shape[2], len(offsets)), np.float32)
        _read(self._pixels, (middles - self._origin) / self._step, turns / self._step, offsets, parts, values)
        return values


@kernel
def _read(pixels: Array, middles: Array, turns: Array, offsets: Array, parts: Ints, values: Array) -> None:
    height, width, channels = pixels.shape
    for pose in range(len(middles)):
        for point in range(len(offsets)):
            place = middles[pose, parts[point]] + turns[pose, parts[point]] * offsets[point]
            x, y = min(max(place.real, 0.0), width - 1.001), min(max(place.imag, 0.0), height - 1.001)
            column, row = np.uint32(x), np.uint32(y)
            right, below = column + np.uint32(1), row + np.uint32(1)
            a, b = np.float32(x - column), np.float32(y - row)
            for c in range(channels):
                upper = pixels[row, column, c] + a * (pixels[row, right, c] - pixels[row, column, c])
                lower = pixels[below, column, c] + a * (pixels[below, right, c] - pixels[below, column, c])
                values[pose, c, point] = upper + b * (lower - upper)

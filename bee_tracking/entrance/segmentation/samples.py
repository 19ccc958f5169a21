"""The frames that the backgrounds are learnt from."""

import numpy as np

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.frames import Frame

COUNT = 15
CELL = 4
"""Light and background depth vary slowly, so they are kept on a grid of cells this many pixels wide."""


def cell_centres(array: Array) -> Array:
    """One value from the middle of each whole cell."""
    rows, columns = array.shape[0] // CELL, array.shape[1] // CELL
    return array[CELL // 2 :: CELL, CELL // 2 :: CELL][:rows, :columns]


class Samples:
    """`COUNT` frames spread over at least `duration` seconds."""

    def __init__(self, duration: float) -> None:
        self._interval = duration / (COUNT - 1)
        self._start = 0.0
        self.times: list[float] = []
        self.images: list[Image] = []
        self.pictures: list[Image] = []
        """In colour where all the frames have it, and otherwise the same as `images`."""
        self.disparities: list[Disparity] = []
        """At the cells' centres."""

    @property
    def complete(self) -> bool:
        return len(self.images) == COUNT

    def offer(self, frame: Frame) -> None:
        """Keep the frame if the next sample is due."""
        if not self.images:
            self._start = frame.time
        if frame.time - self._start >= len(self.images) * self._interval:
            self.times.append(frame.time)
            self.images.append(frame.left.copy())
            if (frame.colour is None and frame.planar is None) or self.pictures is self.images:
                self.pictures = self.images
            else:
                self.pictures.append(frame.planar.bgr() if frame.planar else np.array(frame.colour))
            if frame.disparity is not None:
                self.disparities.append(cell_centres(frame.disparity).copy())


def ranked(layers: list[Array]) -> list[Array]:
    """The layers sorted pixel by pixel, lowest first. For a few layers this is far faster than np.sort."""
    layers, spare = [layer.copy() for layer in layers], layers[0].copy()
    for sweep in range(len(layers)):
        for i in range(sweep % 2, len(layers) - 1, 2):
            np.minimum(layers[i], layers[i + 1], out=spare)
            np.maximum(layers[i], layers[i + 1], out=layers[i + 1])
            layers[i], spare = spare, layers[i]
    return layers

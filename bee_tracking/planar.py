"""A colour picture as video stores it. Making BGR of a large one takes a third as long as decoding it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np

from bee_tracking.arrays import Floats, Image

LARGE = 1280 * 720
"""Pixels. From this size on, the planes save the entrance's detector time."""


@dataclass(frozen=True, slots=True)
class PlanarImage:
    """Grey, and at half its size each way grey again and two planes of colour."""

    grey: Image
    half_grey: Image
    chroma: tuple[Image, Image]
    mixing: Floats
    """(3, 2): what each plane, less 128, adds to the grey for blue, green and red."""
    bgr: Callable[[], Image]
    """Converts the whole picture."""

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.grey.shape, 3)

    @property
    def ndim(self) -> int:
        return 3

    def mixed(self, grey: Image, first: Image, second: Image) -> Image:
        """BGR from planes of one size, which were cut or shrunk from this picture's."""
        matrix = np.column_stack([np.ones(3), self.mixing, -128 * self.mixing.sum(axis=1)])
        return cv2.transform(cv2.merge([grey, first, second]), matrix)


AnyImage: TypeAlias = Image | PlanarImage


def as_array(image: AnyImage) -> Image:
    """Grey or BGR."""
    return image.bgr() if isinstance(image, PlanarImage) else image

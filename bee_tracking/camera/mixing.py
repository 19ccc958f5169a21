"""Make BGR of a planar picture, but only as much of it as is needed: a small copy, or a part."""

from typing import Any

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image
from bee_tracking.camera.shrinking import halved_bytes, resized, resized_plane
from bee_tracking.compiled import kernel, read_only, routine
from bee_tracking.planar import PlanarImage
from bee_tracking.vectors import as_type, load, maximum, minimum, shuffle, store

_FIXED = 6  # Bits after the point, so that a colour's share fits 16 bits.
_RUN, _RUN_PIXELS = 8, 16  # Those that share a colour, and their pixels in a row.
_doubled = shuffle(np.arange(_RUN_PIXELS) // 2)
_interleaved = shuffle(np.arange(3 * _RUN_PIXELS).reshape(3, -1).T.ravel())


def mix_resized(image: PlanarImage, size: tuple[int, int], into: Image) -> None:
    """Write the picture at `size` into the top left of `into`.

    As in any video, four pixels share their colour.
    """
    if size[0] < _RUN_PIXELS:
        into[: size[1], : size[0]] = resized(image.bgr(), size)
        return
    half = -(-size[0] // 2), -(-size[1] // 2)
    grey, first, second = (
        resized_plane(image.grey, size),
        *(resized_plane(each, half) for each in image.chroma),
    )
    _mix(
        read_only(grey),
        read_only(first),
        read_only(second),
        np.rint(image.mixing * 2**_FIXED).astype(np.int16),
        into,
    )


def mix_part(image: PlanarImage, left: int, top: int, right: int, bottom: int, halve: bool) -> Image:
    """The BGR of a box whose edges are even numbers, at its own size or at half of that."""
    grey = image.grey[top:bottom, left:right]
    planes = [plane[top // 2 : bottom // 2, left // 2 : right // 2] for plane in image.chroma]
    if halve:
        grey = halved_bytes(grey)
    else:
        planes = [cv2.resize(plane, grey.shape[::-1], interpolation=cv2.INTER_NEAREST) for plane in planes]
    matrix = np.column_stack([np.ones(3), image.mixing, -128 * image.mixing.sum(axis=1)])
    return cv2.transform(cv2.merge([grey, *planes]), matrix)


@kernel
def _mix(grey: Image, first: Image, second: Image, mixing: Array, into: Image) -> None:
    for y in range(len(grey)):
        for start in range(0, grey.shape[1], _RUN_PIXELS):
            x = min(start, grey.shape[1] - _RUN_PIXELS)
            a = as_type(load(first, (y // 2, x // 2), _RUN), np.int16) - 128
            b = as_type(load(second, (y // 2, x // 2), _RUN), np.int16) - 128
            levels = as_type(load(grey, (y, x), _RUN_PIXELS), np.int16)
            blue, green = _colour(levels, a, b, mixing[0]), _colour(levels, a, b, mixing[1])
            store(into, (y, x, 0), _interleaved((blue, green, _colour(levels, a, b, mixing[2]))))


@routine
def _colour(levels: Any, a: Any, b: Any, shares: Array) -> Any:
    added = a * shares[0] + b * shares[1] + (1 << _FIXED - 1) >> _FIXED
    return as_type(minimum(maximum(levels + _doubled((added,)), 0), 255), np.uint8)

"""Make grey of a planar picture, and only as much BGR as is needed: a small copy, or a part."""

from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image
from bee_tracking.camera.shrinking import Shrinker, resized, resized_plane
from bee_tracking.compiled import inlined, kernel, read_only
from bee_tracking.planar import PlanarImage
from bee_tracking.vectors import as_type, load, maximum, minimum, shuffle, store, take, where

_FIXED = 6  # Bits after the point, so that a colour's share fits 16 bits.
_RUN, _RUN_PIXELS = 8, 16  # Those that share a colour, and their pixels in a row.
_TRIAL_SIDE = 256
_STRETCHED = 32  # Pixels at once.
_even, _odd = shuffle(range(0, _STRETCHED, 2)), shuffle(range(1, _STRETCHED, 2))
_doubled = shuffle(np.arange(_RUN_PIXELS) // 2)
_interleaved = shuffle(np.arange(3 * _RUN_PIXELS).reshape(3, -1).T.ravel())


def mix_resized(image: PlanarImage, size: tuple[int, int], curve: Image, into: Image) -> None:
    """Write the picture at `size` into the top left of `into`. As in video, four pixels share a colour.

    Each byte is looked up in `curve`, which is a table that rises smoothly, to within one level.
    """
    if size[0] < _RUN_PIXELS:
        into[: size[1], : size[0]] = curve[resized(image.bgr(), size)]
        return
    half = -(-size[0] // 2), -(-size[1] // 2)
    is_small = size[0] <= image.half_grey.shape[1] and size[1] <= len(image.half_grey)
    grey = resized_plane(image.half_grey if is_small else image.grey, size)
    first, second = (read_only(resized_plane(each, half)) for each in image.chroma)
    mixing = np.rint(image.mixing * 2**_FIXED).astype(np.int16)
    _mix(read_only(grey), first, second, mixing, _pieces(curve.tobytes()), into)


@lru_cache(maxsize=1)
def _pieces(curve: bytes) -> Array:
    """Tables of 16, which a processor looks up far faster: the first 16 levels, and a line for each 16.

    A line is given by its first level, and by its rise in sixteenths.
    """
    levels = np.frombuffer(curve, np.uint8).reshape(16, 16)
    rises, starts = np.polyfit(np.arange(16), levels.T, 1)
    return np.array([levels[0], np.rint(starts), np.rint(16 * rises).clip(0, 255)], np.uint8)


def mix_part(image: PlanarImage, left: int, top: int, right: int, bottom: int, halve: bool) -> Image:
    """The BGR of a box whose edges are even numbers, at its own size or at half of that."""
    box = np.s_[top // 2 : bottom // 2, left // 2 : right // 2]
    grey, planes = image.half_grey[box], [plane[box] for plane in image.chroma]
    if not halve:
        grey = image.grey[top:bottom, left:right]
        planes = [cv2.resize(plane, grey.shape[::-1], interpolation=cv2.INTER_NEAREST) for plane in planes]
    return image.mixed(grey, *planes)


@kernel
def _mix(grey: Image, first: Image, second: Image, mixing: Array, pieces: Array, into: Image) -> None:
    for y in range(len(grey)):
        for start in range(0, grey.shape[1], _RUN_PIXELS):
            x = min(start, grey.shape[1] - _RUN_PIXELS)
            a = as_type(load(first, (y // 2, x // 2), _RUN), np.int16) - 128
            b = as_type(load(second, (y // 2, x // 2), _RUN), np.int16) - 128
            levels = as_type(load(grey, (y, x), _RUN_PIXELS), np.int16)
            blue, green = _colour(levels, a, b, mixing[0], pieces), _colour(levels, a, b, mixing[1], pieces)
            store(into, (y, x, 0), _interleaved((blue, green, _colour(levels, a, b, mixing[2], pieces))))


@inlined
def _colour(levels: Any, a: Any, b: Any, shares: Array, pieces: Array) -> Any:
    added = a * shares[0] + b * shares[1] + (1 << _FIXED - 1) >> _FIXED
    plain = as_type(minimum(maximum(levels + _doubled((added,)), 0), 255), np.uint8)
    piece, along = plain >> 4, plain & 15
    start = as_type(take(load(pieces, (1, 0), 16), piece), np.uint16)
    rise = as_type(take(load(pieces, (2, 0), 16), piece), np.uint16) * as_type(along, np.uint16)
    on_line = as_type(minimum(start + (rise + 8 >> 4), 255), np.uint8)
    return where(piece > 0, on_line, take(load(pieces, (0, 0), 16), along))


def in_full_range(rows: Image, width: int, black: int, gain: float) -> tuple[Image, Image]:
    """Grey from the first `width` bytes of a video's `rows` of luma, and the same halved, in one pass."""
    grey, half = np.empty((len(rows), width), np.uint8), np.empty((len(rows) // 2, width // 2), np.uint8)
    _stretch(read_only(rows), black, round(gain * 2**16), grey, half)
    return grey, half


@kernel
def _stretch(rows: Image, black: int, gain: int, grey: Image, half: Image) -> None:
    for y in range(len(half)):
        for start in range(0, grey.shape[1], _STRETCHED):
            x = min(start, grey.shape[1] - _STRETCHED)
            upper, lower = (
                _stretched(rows, 2 * y, x, black, gain),
                _stretched(rows, 2 * y + 1, x, black, gain),
            )
            store(grey, (2 * y, x), upper)
            store(grey, (2 * y + 1, x), lower)
            sums = (as_type(upper, np.uint16) + as_type(lower, np.uint16),)
            store(half, (y, x // 2), as_type(_even(sums) + _odd(sums) + 2 >> 2, np.uint8))


@inlined
def _stretched(rows: Image, y: int, x: int, black: int, gain: int) -> Any:
    levels = as_type(maximum(load(rows, (y, x), _STRETCHED), black) - black, np.uint32)
    return as_type(minimum(levels * gain + (1 << 15) >> 16, 255), np.uint8)


def warm_up() -> None:
    """Compile or load the kernels for large colour frames."""
    plane, size = np.zeros((_TRIAL_SIDE, _TRIAL_SIDE), np.uint8), (_TRIAL_SIDE // 3,) * 2
    grey, half = in_full_range(plane, _TRIAL_SIDE, 0, 1)
    colour, into = np.dstack([plane] * 3), np.empty((*size, 3), np.uint8)
    curve = np.arange(256, dtype=np.uint8)
    mix_resized(PlanarImage(grey, half, (half, half), np.zeros((3, 2)), lambda: colour), size, curve, into)
    Shrinker(colour.shape, size).shrink(colour, curve, into)

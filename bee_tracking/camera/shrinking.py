"""Shrink every frame of a stream, several times as fast as OpenCV does."""

from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from bee_tracking.arrays import Array, Image
from bee_tracking.compiled import inlined, kernel, read_only, routine
from bee_tracking.frames import halved
from bee_tracking.vectors import as_type, load, shuffle, store, take

_BYTES = 48  # Of the result, in one step of halving: whole pixels, whether grey or BGR.
_READ = 2 * _BYTES
_LANES, _WIDE_LANES = 64, 32  # Of 8 bits, and of 16.
_PIXELS, _WORD = 8, 8  # A step across a row gives this many pixels. Each reads a word, which holds two.
_TAPS = 2 * _PIXELS
_WHOLE = 256  # The sum of a pixel's weights.

_even, _odd = shuffle(range(0, 2 * _BYTES, 2)), shuffle(range(1, 2 * _BYTES, 2))
_left_of_pair = shuffle(6 * (byte // 3) + byte % 3 for byte in range(_BYTES))
_right_of_pair = shuffle(6 * (byte // 3) + byte % 3 + 3 for byte in range(_BYTES))
_first_taps, _second_taps = shuffle(range(_PIXELS)), shuffle(range(_PIXELS, _TAPS))
_four_words = shuffle(range(4 * _WORD))
_first_in_word, _second_in_word = (
    shuffle(min(_WORD * (byte // 3), _WORD * (_PIXELS - 1)) + byte % 3 + after for byte in range(_WIDE_LANES))
    for after in (0, 3)
)


def halved_bytes(image: Image) -> Image:
    """Exactly what `halved` gives, for an image of 8 bits."""
    height, width = image.shape[0] // 2, image.shape[1] // 2
    if width < _BYTES or not height:
        return halved(image)
    half = np.empty((height, width, *image.shape[2:]), np.uint8)
    _halve(read_only(image).reshape(len(image), -1), image.ndim == 3, half.reshape(height, -1))
    return half


def resized(image: Image, size: tuple[int, int]) -> Image:
    """Halved while it is twice as large as `size`, which is width and height, and then bilinear."""
    while image.shape[1] >= 2 * size[0] and len(image) >= 2 * size[1]:
        image = halved_bytes(image)
    return image if image.shape[1::-1] == size else cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)


class Shrinker:
    """Does what `resized` does, for BGR images of one size that become smaller."""

    def __init__(self, shape: tuple[int, ...], size: tuple[int, int]) -> None:
        """`size` is width and height."""
        self._size = size
        halvings = min(side // small for side, small in zip(shape[1::-1], size, strict=True)).bit_length() - 1
        self._tops, self._down = _taps(shape[0], size[1], halvings)
        lefts, across = _taps(shape[1], size[0], halvings)
        spare = (0, -size[0] % _PIXELS)
        self._lefts = np.pad(3 * lefts, spare)
        steps = np.pad(across, (spare, (0, 0))).reshape(-1, _PIXELS, across.shape[1]).transpose(0, 2, 1)
        self._across = np.pad(steps.repeat(3, axis=2), ((0, 0), (0, 0), (0, _WIDE_LANES - 3 * _PIXELS)))
        self._across = np.ascontiguousarray(self._across)

    @staticmethod
    def suits(shape: tuple[int, ...], size: tuple[int, int]) -> bool:
        return len(shape) == 3 and shape[1] > max(size[0], _LANES) and shape[0] >= size[1]

    def shrink(self, image: Image, table: Image, into: Image) -> None:
        """Write the result into the top left of `into`, with each byte looked up in `table`."""
        rows = read_only(image).reshape(len(image), -1)
        mixed, done = np.zeros((2, rows.shape[1] + _LANES), np.uint8)
        taps = self._tops, self._down, self._lefts, self._across
        _shrink(rows, *taps, table, mixed, done, 3 * self._size[0], into.reshape(len(into), -1))


def resized_plane(plane: Image, size: tuple[int, int]) -> Image:
    """What `resized` gives for one channel, to within a grey level."""
    while plane.shape[1] >= 2 * size[0] and len(plane) >= 2 * size[1]:
        plane = halved_bytes(plane)
    if plane.shape[::-1] == size or not _LANES <= plane.shape[1] <= 2 * size[0] or size[0] < _PIXELS:
        return resized(plane, size)
    result, mixed = np.empty(size[::-1], np.uint8), np.zeros(plane.shape[1] + _LANES, np.uint8)
    _resize_plane(read_only(plane), mixed, result, *_plane_taps(plane.shape, size))
    return result


@lru_cache(maxsize=16)
def _plane_taps(shape: tuple[int, ...], size: tuple[int, int]) -> tuple[Array, ...]:
    """Down as from `_taps`. Across, the pixels of each step pick both their taps from 16 bytes."""
    lefts, weights = _taps(shape[1], size[0], 0)
    steps = np.minimum(np.arange(0, size[0], _PIXELS), size[0] - _PIXELS)[:, None] + np.arange(_PIXELS)
    starts = lefts[steps[:, 0]]
    places = (lefts[steps] - starts[:, None]).astype(np.uint8)
    across = starts, np.hstack([places, places + 1]), np.hstack([weights[steps, 0], weights[steps, 1]])
    return *_taps(shape[0], size[1], 0), *across


def _taps(length: int, short: int, halvings: int) -> tuple[Array, Array]:
    """For each new pixel the first old one that it is made of, and the weights from there on."""
    step, halves = 2**halvings, length >> halvings
    places = np.clip((np.arange(short) + 0.5) * halves / short - 0.5, 0, halves - 1)
    firsts = np.minimum(places.astype(int), halves - 2)
    shares = np.column_stack([firsts + 1 - places, places - firsts]).repeat(step, axis=1) / step
    # Rounding the running sum keeps the total whole.
    weights = np.diff(np.rint(_WHOLE * shares.cumsum(axis=1)), axis=1, prepend=0)
    return step * firsts, weights.astype(np.uint16)


@kernel
def _halve(rows: Image, is_colour: bool, half: Image) -> None:
    for y in range(len(half)):
        for start in range(0, half.shape[1], _BYTES):
            x = min(start, half.shape[1] - _BYTES)
            upper, lower = (load(rows, (2 * y, 2 * x), _READ),), (load(rows, (2 * y + 1, 2 * x), _READ),)
            if is_colour:
                four = (
                    _left_of_pair(upper),
                    _right_of_pair(upper),
                    _left_of_pair(lower),
                    _right_of_pair(lower),
                )
            else:
                four = _even(upper), _odd(upper), _even(lower), _odd(lower)
            sums = as_type(four[0], np.uint16) + as_type(four[1], np.uint16)
            sums += as_type(four[2], np.uint16) + as_type(four[3], np.uint16)
            store(half, (y, x), as_type(sums + 2 >> 2, np.uint8))


@kernel
def _shrink(
    rows: Image,
    tops: Array,
    down: Array,
    lefts: Array,
    across: Array,
    table: Image,
    mixed: Image,
    done: Image,
    count: int,
    into: Image,
) -> None:
    for y in range(len(tops)):
        _mix_rows(rows, tops[y], down[y], mixed)
        for step in range(len(across)):
            pixels = _two_taps(mixed, lefts, across, step, 0)
            for tap in range(2, across.shape[1], 2):
                pixels += _two_taps(mixed, lefts, across, step, tap)
            store(done, (3 * _PIXELS * step,), as_type(pixels + _WHOLE // 2 >> 8, np.uint8))
        for x in range(count):
            into[y, x] = table[done[x]]


@kernel
def _resize_plane(
    plane: Image,
    mixed: Image,
    result: Image,
    tops: Array,
    down: Array,
    starts: Array,
    places: Array,
    across: Array,
) -> None:
    for y in range(len(tops)):
        _mix_rows(plane, tops[y], down[y], mixed)
        for step in range(len(starts)):
            taps = take(load(mixed, (starts[step],), _TAPS), load(places, (step, 0), _TAPS))
            parts = (as_type(taps, np.uint16) * load(across, (step, 0), _TAPS),)
            pixels = as_type(_first_taps(parts) + _second_taps(parts) + _WHOLE // 2 >> 8, np.uint8)
            store(result, (y, min(_PIXELS * step, result.shape[1] - _PIXELS)), pixels)


@routine
def _mix_rows(rows: Image, top: int, weights: Array, mixed: Image) -> None:
    for start in range(0, rows.shape[1], _LANES):
        x = min(start, rows.shape[1] - _LANES)
        sums = as_type(load(rows, (top, x), _LANES), np.uint16) * weights[0]
        for tap in range(1, len(weights)):
            sums += as_type(load(rows, (top + tap, x), _LANES), np.uint16) * weights[tap]
        store(mixed, (x,), as_type(sums + _WHOLE // 2 >> 8, np.uint8))


@inlined
def _two_taps(row: Image, lefts: Array, weights: Array, step: int, tap: int) -> Any:
    words = _words(row, lefts, _PIXELS * step, 3 * tap), _words(row, lefts, _PIXELS * step + 4, 3 * tap)
    first = as_type(_first_in_word(words), np.uint16) * load(weights, (step, tap, 0), _WIDE_LANES)
    return first + as_type(_second_in_word(words), np.uint16) * load(weights, (step, tap + 1, 0), _WIDE_LANES)


@inlined
def _words(row: Image, lefts: Array, pixel: int, offset: int) -> Any:
    a, b = lefts[np.uint32(pixel)] + offset, lefts[np.uint32(pixel + 1)] + offset
    c, d = lefts[np.uint32(pixel + 2)] + offset, lefts[np.uint32(pixel + 3)] + offset
    return _four_words(
        (load(row, (a,), _WORD), load(row, (b,), _WORD), load(row, (c,), _WORD), load(row, (d,), _WORD))
    )

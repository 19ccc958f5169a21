"""Block matching of single pixels: search at half resolution, then refine at full resolution.

A shift is u_left - u_right in full-resolution pixels, also in maps of half resolution. NaN is unknown.
"""

import math
from typing import Any

import cv2
import numpy as np

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.compiled import inlined, kernel, routine
from bee_tracking.vectors import as_type, load, lowest, maximum, minimum, shuffle, store, total, where

RADIUS = 2
"""Of the search window, in half-resolution pixels."""
WINDOW = 8
"""Side of the refinement window, in full-resolution pixels."""
_MAX_PIXEL_COST = 30  # Beside a bee each eye sees other ground; such pixels must not outvote the bee.
_LANES = 32
_LANE_NUMBERS = np.arange(_LANES, dtype=np.uint16)
_NONE = 0xFFFF
_UNIQUENESS = 0.85
_MIN_CORRELATION = 0.6
_MAX_CORRECTION = 2.0
_half_window, _end_to_end = shuffle(range(4 * WINDOW)), shuffle(range(WINDOW * WINDOW))


@routine
def window_costs(
    source: Image, target: Image, y: int, x: int, first: int, columns: Array, rows: Array
) -> None:
    """Truncated absolute differences of each column of the window at (x, y), into `columns`.

    Item k of column c compares it with column c + `first` + k of `target`. `rows` notes for which y each is
    known, since neighbouring windows share four of their five columns.
    """
    for column in range(x - RADIUS, x + RADIUS + 1):
        if rows[column] == y:
            continue
        rows[column] = y
        for k in range(0, columns.shape[1] - _LANES, _LANES):
            costs = _costs(source, target, y - RADIUS, column, first + k)
            for row in range(y - RADIUS + 1, y + RADIUS + 1):
                costs += _costs(source, target, row, column, first + k)
            store(columns, (column, k), costs)


@inlined
def _costs(source: Image, target: Image, y: int, x: int, offset: int) -> Any:
    own, others = source[np.uint32(y), np.uint32(x)], load(target, (y, x + offset), _LANES)
    return minimum(maximum(others, own) - minimum(others, own), _MAX_PIXEL_COST)


@routine
def search(columns: Array, x: int, first: int, last: int, costs: Array) -> float:
    """The item of `columns`, from `first` to `last`, at which the window is clearly best; else NaN."""
    count, numbers = last - first + 1, load(_LANE_NUMBERS, (0,), _LANES)
    if count < 3:
        return np.nan
    least = best = second = numbers | _NONE
    for k in range(0, count, _LANES):
        sums = as_type(load(columns, (x - RADIUS, first + k), _LANES), np.uint16)
        for column in range(x - RADIUS + 1, x + RADIUS + 1):
            sums += as_type(load(columns, (column, first + k), _LANES), np.uint16)
        sums = where(numbers + k < count, sums, _NONE)
        store(costs, (k,), sums)
        best, least = where(sums < least, numbers + k, best), minimum(sums, least)
    cost = lowest(least)
    place = np.int64(lowest(where(least == cost, best, _NONE)))
    if place == 0 or place == count - 1:
        return np.nan
    for k in range(0, count, _LANES):
        is_apart = numbers + (k - place + 1) > 2  # Those before it wrap around.
        second = minimum(second, where(is_apart, load(costs, (k,), _LANES), _NONE))
    if cost >= _UNIQUENESS * lowest(second):
        return np.nan
    before, after = float(costs[place - 1]), float(costs[place + 1])
    return float(first + place + (before - after) / (2 * (max(before, after) - cost)))


@routine
def refine(left: Image, right: Image, y: int, x: int, shift: float) -> float:
    """The sub-pixel shift near `shift` of half-resolution pixel (x, y); NaN if the windows are unlike.

    It is the blend of two neighbouring right windows that correlates best with the left one, which has a
    closed form and is indifferent to the eyes' gain.
    """
    height, width = left.shape
    top = min(max(2 * y + 1 - WINDOW // 2, 0), height - WINDOW)
    start = min(max(2 * x + 1 - WINDOW // 2, 0), width - WINDOW)
    column = int(np.floor(start - shift))
    step = 0
    while 0 <= column < width - WINDOW and abs(start - column - 0.5 - shift) <= _MAX_CORRECTION:
        blend, correlation = _best_blend(left, right, top, start, column)
        beyond = int(blend > 1) - int(blend < 0)
        if beyond == 0 or beyond == -step:
            return start - column - min(max(blend, 0.0), 1.0) if correlation > _MIN_CORRELATION else np.nan
        step = beyond
        column += step
    return np.nan


@routine
def _best_blend(left: Image, right: Image, top: int, start: int, column: int) -> tuple[float, float]:
    """The t for which (1 - t) * right + t * (right one pixel on) is most like left, and the correlation."""
    p, a, b = _window(left, top, start), _window(right, top, column), _window(right, top, column + 1)
    ll, aa, bb = _covariance(p, p), _covariance(a, a), _covariance(b, b)
    la, lb, ab = _covariance(p, a), _covariance(p, b), _covariance(a, b)
    weight_a, weight_b = la * bb - lb * ab, lb * aa - la * ab
    t = weight_b / (weight_a + weight_b) if weight_a + weight_b > 0 else 2.0 if lb > la else -1.0
    s = min(max(t, 0.0), 1.0)
    variance = (1 - s) ** 2 * aa + 2 * s * (1 - s) * ab + s * s * bb
    return t, ((1 - s) * la + s * lb) / np.sqrt(ll * variance + 1)


@inlined
def _window(image: Image, y: int, x: int) -> Any:
    return as_type(_end_to_end((_four_rows(image, y, x), _four_rows(image, y + 4, x))), np.int32)


@inlined
def _four_rows(image: Image, y: int, x: int) -> Any:
    upper = load(image, (y, x), WINDOW), load(image, (y + 1, x), WINDOW)
    return _half_window(
        (upper[0], upper[1], load(image, (y + 2, x), WINDOW), load(image, (y + 3, x), WINDOW))
    )


@inlined
def _covariance(a: Any, b: Any) -> float:
    """Times the square of the window's area."""
    return float(WINDOW * WINDOW * total(a * b) - total(a) * total(b))


@kernel
def refine_rows(left: Image, right: Image, first_row: int, shifts: Disparity) -> None:
    """Refine, in place, half-resolution `shifts` that begin at `first_row`."""
    for y in range(shifts.shape[0]):
        for x in range(shifts.shape[1]):
            if not np.isnan(shifts[y, x]):
                shifts[y, x] = refine(left, right, first_row + y, x, np.float64(shifts[y, x]))


def match_pixels(
    pair: tuple[Image, Image], halves: tuple[Image, Image], pixels: Array, least: Array, highest: float
) -> Disparity:
    """The shifts of half-resolution `pixels` (n, 2: x, y), each from its `least` to `highest`.

    A match counts only if searching back from the right eye leads to the same pixel.
    """
    near, farthest = int(highest / 2) + 1, math.floor(least.min(initial=highest) / 2) - 1
    span = _LANES * ((near - farthest) // _LANES + 1)
    # Vectors reach beyond the images' sides. What they find there is not used.
    margin = span + max(abs(near), abs(farthest))
    left, right = (cv2.copyMakeBorder(eye, 0, 0, margin, margin, cv2.BORDER_CONSTANT) for eye in halves)
    columns, rows = np.empty((2, left.shape[1], span + _LANES), np.uint8), np.full((2, left.shape[1]), -1)
    shifts, costs = np.full(len(pixels), np.nan, np.float32), np.empty(span, np.uint16)
    _match(*pair, left, right, pixels, least, margin, near, farthest, columns, rows, costs, shifts)
    return shifts


@kernel
def _match(
    full_left: Image,
    full_right: Image,
    left: Image,
    right: Image,
    pixels: Array,
    least: Array,
    margin: int,
    near: int,
    farthest: int,
    columns: Array,
    rows: Array,
    costs: Array,
    shifts: Disparity,
) -> None:
    first, last = margin + RADIUS, left.shape[1] - margin - RADIUS - 1
    forth, back, forth_rows, back_rows = columns[0], columns[1], rows[0], rows[1]
    for i in range(len(pixels)):
        x, y, far = pixels[i, 0] + margin, pixels[i, 1], math.floor(least[i] / 2) - 1
        if not (first <= x <= last and RADIUS <= y < len(left) - RADIUS):
            continue
        window_costs(left, right, y, x, -near, forth, forth_rows)
        origin = x - near
        there = origin + search(forth, x, max(first - origin, 0), min(x - far, last) - origin, costs)
        if np.isnan(there):
            continue
        column = round(there - margin) + margin
        window_costs(right, left, y, column, farthest, back, back_rows)
        origin = column + farthest
        here = search(
            back, column, max(column + far, first) - origin, min(column + near, last) - origin, costs
        )
        if abs(origin + here - x) <= 1:
            shifts[i] = refine(full_left, full_right, y, x - margin, 2 * (x - there))

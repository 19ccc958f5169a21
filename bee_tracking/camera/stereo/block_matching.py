"""Block matching of single pixels: search at half resolution, then refine at full resolution.

A shift is u_left - u_right in full-resolution pixels, also in maps of half resolution. NaN is unknown.
"""

import numpy as np

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.compiled import kernel, routine

RADIUS = 2
"""Of the search window, in half-resolution pixels."""
WINDOW = 8
"""Side of the refinement window, in full-resolution pixels."""
_MAX_PIXEL_COST = 30  # Beside a bee each eye sees other ground; such pixels must not outvote the bee.
_VECTOR = 32  # bytes
_UNIQUENESS = 0.85
_MIN_CORRELATION = 0.6
_MAX_CORRECTION = 2.0


@routine
def window_costs(source: Image, target: Image, y: int, x: int, first: int, costs: Array) -> None:
    """Truncated absolute differences of the window at (x, y) to those at (first + k, y), into costs[k]."""
    for k in range(len(costs)):
        costs[k] = 0
    for row in range(y - RADIUS, y + RADIUS + 1):
        window, line = source[row, x - RADIUS :], target[row, first - RADIUS :]
        a, b, c, d, e = window[0], window[1], window[2], window[3], window[4]
        for k in range(len(costs)):
            near = _cost(a, line[k]) + _cost(b, line[k + 1]) + _cost(c, line[k + 2])
            costs[k] += np.uint8(near + _cost(d, line[k + 3]) + _cost(e, line[k + 4]))


@routine
def _cost(a: np.uint8, b: np.uint8) -> np.uint8:
    return min(np.uint8(max(a, b) - min(a, b)), np.uint8(_MAX_PIXEL_COST))


@routine
def _lowest(costs: Array) -> int:
    lowest = np.uint16(0xFFFF)
    for k in range(len(costs)):
        lowest = min(lowest, costs[k])
    return int(lowest)


@routine
def search(source: Image, target: Image, y: int, x: int, first: int, last: int, scratch: Array) -> float:
    """The column of `target`, from `first` to `last`, that matches (x, y) clearly best; else NaN."""
    first, last = max(first, RADIUS), min(last, target.shape[1] - RADIUS - 1)
    if last - first < 2:
        return np.nan
    costs = scratch[: last - first + 1]
    # A few costs too many are quicker than a remainder that does not fill a vector.
    spare = min(-len(costs) % _VECTOR, target.shape[1] - RADIUS - 1 - last)
    window_costs(source, target, y, x, first, scratch[: len(costs) + spare])
    lowest = _lowest(costs)
    best = 0
    while costs[best] != lowest:
        best += 1
    if best == 0 or best == len(costs) - 1:
        return np.nan
    before, after = float(costs[best - 1]), float(costs[best + 1])
    costs[best - 1] = costs[best] = costs[best + 1] = 0xFFFF
    if lowest >= _UNIQUENESS * _lowest(costs):
        return np.nan
    return first + best + (before - after) / (2 * (max(before, after) - lowest))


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
        blend, correlation = _best_blend(left[top:, start:], right[top:, column:])
        beyond = int(blend > 1) - int(blend < 0)
        if beyond == 0 or beyond == -step:
            return start - column - min(max(blend, 0.0), 1.0) if correlation > _MIN_CORRELATION else np.nan
        step = beyond
        column += step
    return np.nan


@routine
def _best_blend(left: Image, right: Image) -> tuple[float, float]:
    """The t for which (1 - t) * right + t * (right one pixel on) is most like left, and the correlation."""
    sl = sa = sb = sll = saa = sbb = sla = slb = sab = 0
    for row in range(WINDOW):
        for column in range(WINDOW):
            p, a, b = int(left[row, column]), int(right[row, column]), int(right[row, column + 1])
            sl, sa, sb = sl + p, sa + a, sb + b
            sll, saa, sbb = sll + p * p, saa + a * a, sbb + b * b
            sla, slb, sab = sla + p * a, slb + p * b, sab + a * b
    n = WINDOW * WINDOW
    ll, aa, bb = float(n * sll - sl * sl), float(n * saa - sa * sa), float(n * sbb - sb * sb)
    la, lb, ab = float(n * sla - sl * sa), float(n * slb - sl * sb), float(n * sab - sa * sb)
    weight_a, weight_b = la * bb - lb * ab, lb * aa - la * ab
    t = weight_b / (weight_a + weight_b) if weight_a + weight_b > 0 else 2.0 if lb > la else -1.0
    s = min(max(t, 0.0), 1.0)
    variance = (1 - s) ** 2 * aa + 2 * s * (1 - s) * ab + s * s * bb
    return t, ((1 - s) * la + s * lb) / np.sqrt(ll * variance + 1)


@kernel
def refine_rows(left: Image, right: Image, first_row: int, shifts: Disparity) -> None:
    """Refine, in place, half-resolution `shifts` that begin at `first_row`."""
    for y in range(shifts.shape[0]):
        for x in range(shifts.shape[1]):
            if not np.isnan(shifts[y, x]):
                shifts[y, x] = refine(left, right, first_row + y, x, shifts[y, x])


@kernel
def match_pixels(
    pair: tuple[Image, Image],
    halves: tuple[Image, Image],
    pixels: Array,
    lowest: Array,
    highest: float,
) -> Disparity:
    """The shifts of half-resolution `pixels` (n, 2: x, y), each from its `lowest` to `highest`.

    A match counts only if searching back from the right eye leads to the same pixel.
    """
    left, right = halves
    shifts = np.full(len(pixels), np.nan, np.float32)
    scratch = np.empty(left.shape[1], np.uint16)
    for i in range(len(pixels)):
        x, y = pixels[i, 0], pixels[i, 1]
        if not (RADIUS <= x < left.shape[1] - RADIUS and RADIUS <= y < left.shape[0] - RADIUS):
            continue
        near, far = int(highest / 2) + 1, int(np.floor(lowest[i] / 2)) - 1
        there = search(left, right, y, x, x - near, x - far, scratch)
        if np.isnan(there):
            continue
        column = round(there)
        if abs(search(right, left, y, column, column + far, column + near, scratch) - x) <= 1:
            shifts[i] = refine(pair[0], pair[1], y, x, 2 * (x - there))
    return shifts

"""Lay the parts of a picture that the network must see on one sheet, since each call has a fixed cost.

All is measured in blocks of 4x4 pixels. The tallest box is placed first.
"""

import math

import numpy as np

from bee_tracking.arrays import Array, Ints
from bee_tracking.compiled import kernel, routine
from bee_tracking.entrance.segmentation.learnt.detector import Found
from bee_tracking.entrance.segmentation.learnt.encoding import SHAPE_STRIDE, SIDE_STEP

_STEP = SIDE_STEP // SHAPE_STRIDE  # Of a sheet's sides.
_MARGIN = 1  # What the network sees beyond a part, at least.
_LEAST_LENGTHS = 2.3  # Of a bee, for the side of a box: she and what lies around her.
_NARROW = 8  # No box is narrower.
_NARROWEST, _TRIALS = 0.55, 6  # The first width that is tried, against a square sheet, and how many are.
_NOWHERE = 1 << 30
_LEFT, _TOP, _WIDTH, _HEIGHT, _X, _Y = range(6)


def lay_out(parts: Ints, shape: tuple[int, ...], length: float) -> tuple[Ints, tuple[int, int]]:
    """A box around each of `parts` (n, 4: left, top, right, bottom) in a picture of `shape`.

    The bees are `length` pixels long. The boxes are as `Picture.sheet` takes them, and come with the
    shape of the smallest sheet found.
    """
    boxes = np.empty((len(parts), 6), np.int64)
    least = max(round(_LEAST_LENGTHS * length / SHAPE_STRIDE), _NARROW)
    order = np.argsort(parts[:, 1] - parts[:, 3], kind="stable")
    skyline = np.empty(shape[1] + _STEP, np.int64)
    return boxes, _lay_out(np.ascontiguousarray(parts), order, shape[0], shape[1], least, skyline, boxes)


@kernel
def take_back(found: Found, boxes: Ints, labels: Array) -> int:
    """Move findings from the sheet into the picture. Those that are kept come first, and are counted.

    Box k keeps only what lies on label k + 1, since its edge may cut another part's bee in half.
    """
    kept = 0
    for index in range(len(found)):
        column, row = int(found[index].u / SHAPE_STRIDE), int(found[index].v / SHAPE_STRIDE)
        for k in range(len(boxes)):
            across, down = column - boxes[k, _X], row - boxes[k, _Y]
            is_inside = 0 <= across < boxes[k, _WIDTH] and 0 <= down < boxes[k, _HEIGHT]
            if is_inside and labels[boxes[k, _TOP] + down, boxes[k, _LEFT] + across] == k + 1:
                found[kept] = found[index]
                found[kept].u += SHAPE_STRIDE * (boxes[k, _LEFT] - boxes[k, _X])
                found[kept].v += SHAPE_STRIDE * (boxes[k, _TOP] - boxes[k, _Y])
                kept += 1
    return kept


@kernel
def _lay_out(
    parts: Ints, order: Ints, height: int, width: int, least: int, skyline: Ints, boxes: Ints
) -> tuple[int, int]:
    widest = area = 0
    for k in range(len(parts)):
        for axis in range(2):
            side, first, end = height if axis else width, parts[k, axis], parts[k, 2 + axis]
            size = boxes[k, _WIDTH + axis] = min(max(end - first + 2 * _MARGIN, least), side)
            boxes[k, _LEFT + axis] = min(max((first + end - size) // 2, 0), side - size)
        widest, area = max(widest, boxes[k, _WIDTH]), area + boxes[k, _WIDTH] * boxes[k, _HEIGHT]
    narrowest = _whole(max(widest, min(int(_NARROWEST * math.sqrt(area)), width), 1))
    best, smallest = narrowest, np.inf
    for trial in range(narrowest, min(narrowest + _TRIALS * _STEP, width + 1), _STEP):
        needed = trial * _stack(boxes, order, trial, skyline)
        if needed < smallest:
            best, smallest = trial, needed
    return _stack(boxes, order, best, skyline), best


@routine
def _stack(boxes: Ints, order: Ints, width: int, skyline: Ints) -> int:
    """Place the boxes on a sheet of this width, and return its height.

    The highest free gap is filled first, as by Burke, Kendall and Whitwell (2004), "A new placement heuristic
    for the orthogonal stock-cutting problem". `skyline` holds the rows that are used in each column.
    """
    for x in range(width + 1):
        skyline[x] = 0 if x < width else _NOWHERE
    for k in order:
        boxes[k, _Y] = _NOWHERE
    bottom = placed = 0
    while placed < len(order):
        left = 0
        for x in range(width):
            left = x if skyline[x] < skyline[left] else left
        top, right = skyline[left], left
        while skyline[right] == top:
            right += 1
        k = _best_fit(boxes, order, right - left)
        if k == _NOWHERE:
            level = min(skyline[right], skyline[left - 1] if left else _NOWHERE)
        else:
            boxes[k, _X], boxes[k, _Y], placed = left, top, placed + 1
            right, level = left + boxes[k, _WIDTH], top + boxes[k, _HEIGHT]
            bottom = max(bottom, level)
        for x in range(left, right):
            skyline[x] = level
    return _whole(bottom)


@routine
def _best_fit(boxes: Ints, order: Ints, gap: int) -> int:
    """The first box that leaves no room too narrow for another, or else the one that leaves least."""
    best, least = _NOWHERE, _NOWHERE
    for k in order:
        room = gap - boxes[k, _WIDTH]
        waste = room if room < _NARROW else 0
        if boxes[k, _Y] == _NOWHERE and 0 <= waste < least:
            best, least = k, waste
    return best


@routine
def _whole(side: int) -> int:
    return -(-side // _STEP) * _STEP

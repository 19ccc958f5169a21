"""Give each finding her disparity, and find by depth alone the flyers that the network cannot see."""

import math
from statistics import median

import cv2
import numpy as np

from bee_tracking.arrays import Array, Bools, Disparity, Floats
from bee_tracking.compiled import kernel, read_only, routine
from bee_tracking.entrance.segmentation.depth_background import Surface
from bee_tracking.entrance.segmentation.learnt.components import (
    AREA,
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    U_SUM,
    V_SUM,
    components,
)
from bee_tracking.entrance.segmentation.learnt.detector import FOUND, SURE, Found
from bee_tracking.entrance.segmentation.samples import CELL, cell_centres
from bee_tracking.entrance.segmentation.scale import Scale

_MOST_SAMPLES = 200
_OFF_SURFACE = 0.35  # She flies if this share of her pixels that have a disparity is above the scene.
_AGREEMENT = 0.75  # Pixels of disparity.
_LEAST_AGREEING = 0.2  # Of her pixels.
_FEWEST_CELLS, _SCORE = 2, SURE + 0.01
_BODY = 0.3  # Of the square of her length: the area that a bee covers.
_BULK = (0.28, 8.0)  # Of that: a blob that is taken for one bee.
_BELOW_BOARD = 0.9  # Of the board's disparity. What is further off is ground that shows past her.


def measure_depths(
    found: Found, disparity: Disparity, surface: Surface | None, step: int
) -> tuple[Floats, Bools]:
    """NaN where her pixels have no disparity, or disagree. A pixel of `surface` is `step` of the image's."""
    never = np.full((1, 1), np.inf, np.float32)
    airborne, walking = (surface.airborne, surface.walking) if surface else (never, np.zeros_like(never))
    values, flies = np.empty(len(found)), np.empty(len(found), bool)
    _measure(found, read_only(disparity), read_only(airborne), read_only(walking), step * CELL, values, flies)
    return values, flies


def unseen_flyers(found: Found, disparity: Disparity, surface: Surface, scale: Scale) -> Found:
    """Blobs of a bee's bulk above the scene, with no finding on them, as over grass."""
    cells, step = cell_centres(scale.disparity(disparity)), scale.factor * CELL
    above = (cells > surface.airborne).view(np.uint8)
    if cv2.countNonZero(above) < _FEWEST_CELLS:
        return found[:0]
    labels, blobs = components(above)
    is_unseen, flyers = np.empty(len(blobs), bool), []
    _find_unseen(blobs, found, step, is_unseen)
    for blob in np.flatnonzero(is_unseen).tolist():
        left, top, right, bottom, area, u_sum, v_sum = blobs[blob].tolist()
        u, v, box = step * (u_sum / area + 0.5), step * (v_sum / area + 0.5), np.s_[top:bottom, left:right]
        own = median(cells[box][labels[box] == blob + 1].tolist())
        length = scale.bee_length * scale.factor * own / scale.usual_disparity
        if _BULK[0] < area * step**2 / (_BODY * length**2) < _BULK[1]:
            angle = 0.0 if right - left > bottom - top else math.pi / 2
            flyers.append((u, v, length, 0.6 * length, angle, _SCORE, 0.0))
    return np.array(flyers, FOUND)


@kernel
def _find_unseen(blobs: Array, found: Array, step: int, is_unseen: Array) -> None:
    for k in range(len(blobs)):
        area, extent = blobs[k, AREA], max(blobs[k, RIGHT] - blobs[k, LEFT], blobs[k, BOTTOM] - blobs[k, TOP])
        u, v = step * (blobs[k, U_SUM] / area + 0.5), step * (blobs[k, V_SUM] / area + 0.5)
        is_unseen[k] = area >= _FEWEST_CELLS
        for bee in found:
            is_unseen[k] &= 4 * ((bee.u - u) ** 2 + (bee.v - v) ** 2) >= (bee.major + step * extent) ** 2


@kernel
def _measure(
    found: Array, disparity: Array, airborne: Array, walking: Array, cell: int, values: Array, flies: Array
) -> None:
    above, below = np.empty(4 * _MOST_SAMPLES), np.empty(4 * _MOST_SAMPLES)
    for index, bee in enumerate(found):
        cos, sin, reach = math.cos(bee.angle), math.sin(bee.angle), bee.major / 2
        stride = 1 + int(bee.major / math.sqrt(3 * _MOST_SAMPLES))
        along, across, per_cell = 1 / bee.major, 1 / bee.minor, 1 / cell
        pixels = high = low = 0
        for y in range(max(int(bee.v - reach), 0), min(int(bee.v + reach) + 1, disparity.shape[0]), stride):
            for x in range(
                max(int(bee.u - reach), 0), min(int(bee.u + reach) + 1, disparity.shape[1]), stride
            ):
                du, dv = x - bee.u, y - bee.v
                if ((du * cos + dv * sin) * along) ** 2 + ((dv * cos - du * sin) * across) ** 2 > 0.2:
                    continue
                row = min(int((y + 0.5) * per_cell), airborne.shape[0] - 1)
                column = min(int((x + 0.5) * per_cell), airborne.shape[1] - 1)
                pixels += 1
                if disparity[y, x] > airborne[row, column]:
                    above[high], high = disparity[y, x], high + 1
                elif disparity[y, x] > _BELOW_BOARD * walking[row, column]:
                    below[low], low = disparity[y, x], low + 1
        is_high, least = high > _OFF_SURFACE * (high + low), _LEAST_AGREEING * pixels
        values[index] = _agreed(above, high, least) if is_high else _agreed(below, low, least)
        flies[index] = is_high and values[index] > 0


@routine
def _agreed(values: Array, count: int, least: float) -> float:
    """The mean of the largest group of values that agree."""
    best, most = math.nan, least
    for trial in range(0, count, 1 + count // 12):
        total, agreeing = 0.0, 0
        for index in range(count):
            agrees = abs(values[index] - values[trial]) < _AGREEMENT
            total, agreeing = total + agrees * values[index], agreeing + agrees
        if agreeing > most:
            best, most = total / agreeing, agreeing
    return best

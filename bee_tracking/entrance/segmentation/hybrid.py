"""The segmentation `hybrid`: a bee is off the surface, or darker than a shadow can be."""

from collections import deque
from statistics import median
from typing import Any

import numpy as np
from numba.extending import register_jitable

from bee_tracking.arrays import Array, Bools, Disparity, Floats, Image
from bee_tracking.compiled import kernel, read_only
from bee_tracking.entrance.segmentation.blobs import View, find_dark_limits, mark_airborne, mark_dark
from bee_tracking.entrance.segmentation.candidates import CANDIDATE, measure_blobs
from bee_tracking.entrance.segmentation.depth_background import Surface
from bee_tracking.entrance.segmentation.intensity_background import Albedo, white_level
from bee_tracking.entrance.segmentation.pieces import join_pieces
from bee_tracking.entrance.segmentation.samples import CELL
from bee_tracking.entrance.segmentation.scale import Scale
from bee_tracking.entrance.segmentation.splitting import MAJOR, OFF_SURFACE, Build, U, V

_ADAPT_EVERY = 0.1
_MAX_RATE = 0.1
_KNOCKED_BELOW = 0.5
_KNOCKED_CHECKS = 5

# Shares of a bee's area.
_MIN_FLYING = 0.15
_MIN_WALKING = 0.3
_MIN_WHOLE = 0.6
_MIN_OVER_RESTLESS = 0.7
_MAX_SIZE = 10.0

_MIN_UNEXPLAINED = 0.6  # Of a candidate's pixels.
_BELOW_BOARD = 0.9  # Of the board's disparity.
_STRIDE = 0.4  # Of her length: the most that a walking bee moves between frames.
_FIRST_BODY = 0.3
_REMEMBERED = 500
# A shadow is smooth and lit by the sky; a bee has stripes and near-black parts. Either sign will do.
_ROUGHNESS_WEIGHT = 4.0
_SHADOW_CORE = 0.23
_SHADOW_LOOK = 0.21  # Beyond that of the usual flying bee, which depth vouches for: blur pales small bees.
_MAX_CORE = 0.7


class HybridFinder:
    """Finds flying and walking bees from intensity, and from depth where there is any."""

    def __init__(
        self, images: list[Image], scale: Scale, surface: Surface | None, adapt_time: float, still_time: float
    ) -> None:
        self._scale = scale
        self._surface = surface
        self._times = adapt_time, still_time
        self._albedo = Albedo(images, scale.bee_length)
        shape = images[0].shape
        self._cells = shape[0] // CELL, shape[1] // CELL
        self._mask = np.zeros(shape, np.uint8)
        self._places = np.empty((self._mask.size + 1, 2), np.int64)
        self._no_depth = np.zeros(shape, np.float32)
        self._never = np.full(self._cells, np.inf, np.float32)
        self._usual = np.full(self._cells, scale.usual_disparity, np.float32)
        self._before = np.empty((0, 5))
        self._levels: deque[float] = deque([_FIRST_BODY] * 10, _REMEMBERED)
        self._body = _FIRST_BODY
        self._flier_looks: deque[float] = deque([0.0] * 10, _REMEMBERED)
        self._shadow_look = _SHADOW_CORE
        self._adapted_at: float | None = None
        self._displaced = 0
        self._limits = np.empty(shape, np.uint16)
        self._renew_limits()

    @property
    def knocked(self) -> bool:
        """Whether the scene is no longer where the background has it."""
        return self._displaced >= _KNOCKED_CHECKS

    def find(self, time: float, image: Image, disparity: Disparity | None) -> Array:
        """The bees in a frame, as `CANDIDATE` rows."""
        view = self._view(image, disparity)
        mark_dark(view.image, view.white, self._limits, self._mask)
        mark_airborne(view, self._body, self._mask)
        sizes = self._scale.sizes
        build = Build(sizes.length, sizes.slimness, sizes.spread)
        area = sizes.area(self._scale.usual_disparity)
        rows = measure_blobs(view, self._body, self._mask, self._places, self._before, build, area)
        candidates = rows.view(CANDIDATE)[:, 0]
        join_pieces(candidates, sizes.length)
        bees, whole = np.empty((2, len(candidates)), bool)
        stride = _STRIDE * self._scale.bee_length
        _judge(candidates, sizes.area(1.0), self._shadow_look, self._before, stride, bees, whole)
        self._before = rows[bees, :5]
        self._learn(time, view, candidates, bees, whole)
        return candidates[bees]

    def _view(self, image: Image, disparity: Disparity | None) -> View:
        surface = self._surface
        return View(
            read_only(image),
            white_level(image, self._scale.bee_length),
            self._albedo.mean,
            self._albedo.noise,
            read_only(self._no_depth if disparity is None else disparity),
            surface.walking if surface else self._usual,
            surface.airborne if surface else self._never,
        )

    def _learn(self, time: float, view: View, found: Array, bees: Bools, whole: Bools) -> None:
        elapsed = _ADAPT_EVERY if self._adapted_at is None else abs(time - self._adapted_at)
        if elapsed < _ADAPT_EVERY:
            return
        self._adapted_at = time
        self._levels.extend(found["level"][whole & bees].tolist())
        self._body = median(self._levels)
        walking = found["airborne"] < OFF_SURFACE
        self._scale.learn(found[whole & bees & walking])
        self._flier_looks.extend(_look(found[whole & bees & ~walking]).tolist())
        self._shadow_look = max(median(self._flier_looks) + _SHADOW_LOOK, _SHADOW_CORE)
        if self._surface:
            self._surface.observe(view.disparity)
        in_place = self._albedo.still_in_place(view.image, view.white)
        self._displaced = self._displaced + 1 if in_place < _KNOCKED_BELOW else 0
        free, held = (min(elapsed / span, _MAX_RATE * self._times[0] / span) for span in self._times)
        rates = np.full(self._cells, free, np.float32)
        _hold(rates, self._before, held)
        self._albedo.adapt(view.image, view.white, rates)
        self._renew_limits()

    def _renew_limits(self) -> None:
        find_dark_limits(self._albedo.mean, self._albedo.noise, np.float32(self._body), self._limits)


@register_jitable  # type: ignore[untyped-decorator]
def _look(found: Any) -> Any:
    """Low for what is dark or rough like a bee, and high for what is pale and smooth like a shadow."""
    return found["core"] - _ROUGHNESS_WEIGHT * found["roughness"]


@kernel
def _judge(
    candidates: Array,
    unit_area: float,
    shadow_look: float,
    before: Floats,
    stride: float,
    bees: Bools,
    whole: Bools,
) -> None:
    """Mark which candidates are `bees`, and which are `whole` and alone, and so good to learn from.

    `unit_area` is a bee's at a disparity of 1.
    """
    for index, found in enumerate(candidates):
        flying = found.airborne > OFF_SURFACE * (1 - found.unmatched) and found.disparity > 0
        share = found.area / (unit_area * (found.disparity if flying else found.surface) ** 2)
        # The paper's target without depth: a hole in the depth map, here with some pixels off the surface.
        hole = found.airborne > 0 and found.airborne + found.unmatched > _MIN_UNEXPLAINED
        beneath = not flying and 0 < found.disparity < _BELOW_BOARD * found.surface
        if beneath:
            found.disparity = 0  # The ground that shows through is not where a bee is.
        dark = _look(found) < shadow_look and found.core < _MAX_CORE
        distinct = found.restless < 0.5 or share > _MIN_OVER_RESTLESS or found.core < _SHADOW_CORE
        # Restless ground cannot explain what lies where a bee was in the last frame.
        for k in range(0 if distinct else len(before)):
            distinct |= (found.u - before[k, U]) ** 2 + (found.v - before[k, V]) ** 2 < stride**2
        least = _MIN_FLYING if flying and found.core < _MAX_CORE else _MIN_WALKING
        bees[index] = (flying or hole or (dark and distinct and not beneath)) and least < share < _MAX_SIZE
        whole[index] = share > _MIN_WHOLE and found.company == 1


@kernel
def _hold(rates: Array, ellipses: Floats, rate: float) -> None:
    """Set the rate of the cells around each ellipse."""
    for k in range(len(ellipses)):
        u, v, reach = ellipses[k, U] / CELL, ellipses[k, V] / CELL, 0.6 * ellipses[k, MAJOR] / CELL + 0.5
        for row in range(max(int(v - reach), 0), min(int(v + reach) + 1, rates.shape[0])):
            for column in range(max(int(u - reach), 0), min(int(u + reach) + 1, rates.shape[1])):
                rates[row, column] = rate

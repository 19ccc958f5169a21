"""Run the network only where something has changed, since most of a frame is bare board.

A block is 4x4 pixels, like a cell of the network's answer. A tile is 4x4 blocks.
"""

from functools import reduce

import cv2
import numpy as np

from bee_tracking.arrays import Array, Floats, Image, Ints
from bee_tracking.camera.shrinking import halved_bytes
from bee_tracking.compiled import kernel
from bee_tracking.entrance.segmentation.learnt.components import components
from bee_tracking.entrance.segmentation.learnt.detector import FOUND, Detector, Found, distinct, peaks
from bee_tracking.entrance.segmentation.learnt.encoding import SHAPE_STRIDE, SIDE_STEP, Picture
from bee_tracking.entrance.segmentation.learnt.sheets import lay_out, take_back
from bee_tracking.vectors import highest, load, maximum

_TILE = SIDE_STEP // SHAPE_STRIDE  # blocks
_LEAST_CHANGE = 16  # Coded grey levels, over a block. It is under what a faint shadow makes.
_WIDE = 15  # Blocks. A change that is as wide is the light's.
_OVER_UNREST = 1.6  # Times a tile's usual change while no bee is near it.
_UNREST_TIME = 0.5  # Seconds over which that is averaged.
_FASTEST_UNREST = 0.1  # One frame's largest share in that average.
_SWEEP_TIME, _BANDS = 1.5, 5  # Seconds for the whole frame, and its parts.
_REACH = 2  # Blocks from a change, within which a bee's centre may lie.
_WORTH_IT = 0.85  # Of the whole picture.
_WITHIN_REACH = np.ones((2 * _REACH + 1,) * 2, np.uint8)
_OTHERS = np.array([[1] * 5] * 2 + [[1, 1, 0, 1, 1]] + [[1] * 5] * 2, np.uint8)


class ChangeGate:
    """Tells the blocks in which a bee may be. A restless tile, as of grass, must change more."""

    def __init__(self) -> None:
        self._unrest: Floats | None = None

    def active(self, change: Image, before: Found, elapsed: float) -> Image:
        """Not 0 for the blocks that differ from the background, or hold a finding of the frame `before`."""
        local = _local_changes(change)
        tiles = len(local) // _TILE, local.shape[1] // _TILE
        unrest = self._unrest = np.zeros(tiles) if self._unrest is None else self._unrest
        limits = np.minimum(np.maximum(_OVER_UNREST * unrest, _LEAST_CHANGE), 255).astype(np.uint8)
        active = cv2.compare(
            local, cv2.resize(limits, local.shape[::-1], interpolation=cv2.INTER_NEAREST), cv2.CMP_GT
        )
        # One block alone is grass or noise, and such took an eighth of the network's time.
        active = cv2.bitwise_and(active, cv2.dilate(active, _OTHERS))
        _follow(
            local, before, min(elapsed / _UNREST_TIME, _FASTEST_UNREST), np.ones(tiles, bool), unrest, active
        )
        return active

    def unrest_at(self, found: Found) -> Floats:
        """How much each one's place usually changes while no bee is near, in coded grey levels."""
        if self._unrest is None:
            return np.zeros(len(found))
        return np.asarray(self._unrest[_tiles_of(found, self._unrest.shape)])


class Sweep:
    """Has the whole frame looked at, for bees that have never moved. Band by band, so no frame is late."""

    def __init__(self) -> None:
        self._done = 0.0

    def due(self, elapsed: float) -> list[tuple[float, float]]:
        """The bands whose turn has come in `elapsed` seconds: top and bottom, as shares of the height."""
        before = self._done % _BANDS
        self._done = before + _BANDS * min(elapsed / _SWEEP_TIME, 1)
        bands = (band % _BANDS for band in range(int(before), int(self._done)))
        return [(band / _BANDS, (band + 1) / _BANDS) for band in bands]


def find_in_regions(
    detector: Detector, picture: Picture, active: Image, bands: list[tuple[float, float]], views: int = 1
) -> Found:
    """Look at the `active` blocks and at the `bands`, and at what lies around them."""
    if not (bands or cv2.countNonZero(active)):
        return np.empty(0, FOUND)
    owners, changes = components(cv2.dilate(active, _WITHIN_REACH))
    boxes, shape = lay_out(changes[:, :4], active.shape, picture.length or 0)
    if shape[0] * shape[1] / active.size + len(bands) / _BANDS > _WORTH_IT:
        return detector.find(picture.cells(), views)
    found = [_find_in_band(detector, picture, *band, views) for band in bands]
    if len(boxes):
        sheet = picture.sheet(2 * boxes, (2 * shape[0], 2 * shape[1]))
        seen = peaks(detector.answer(sheet, views))
        found.append(seen[: take_back(seen, boxes, owners)])
    return distinct(found[0] if len(found) == 1 else np.concatenate([np.empty(0, FOUND), *found]))


def _find_in_band(detector: Detector, picture: Picture, top: float, bottom: float, views: int) -> Found:
    (height, width), cells = picture.shape, SIDE_STEP // 2
    first, last = max(int(top * height) // cells - 1, 0), -(-int(bottom * height) // cells) + 1
    rows = min(cells * last, height) - cells * first
    found = detector.find(
        picture.sheet(np.array([(0, cells * first, width, rows, 0, 0)]), (rows, width)), views
    )
    found["v"] += SIDE_STEP * first
    return np.asarray(found[(found["v"] >= 2 * top * height - 1) & (found["v"] < 2 * bottom * height)])


def _tiles_of(found: Found, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    rows, columns = ((found[name] / SIDE_STEP).astype(int) for name in ("v", "u"))
    return np.minimum(rows, shape[0] - 1), np.minimum(columns, shape[1] - 1)


@kernel
def _follow(local: Image, before: Found, rate: float, is_bare: Array, unrest: Floats, active: Image) -> None:
    """Mark the findings as `active`, and move each bare tile's `unrest` towards its strongest change."""
    for bee in before:
        row, column = (
            min(int(bee.v / SHAPE_STRIDE), len(local) - 1),
            min(int(bee.u / SHAPE_STRIDE), local.shape[1] - 1),
        )
        active[row, column] = 255
        for y in range(max(row // _TILE - 1, 0), min(row // _TILE + 2, len(unrest))):
            for x in range(max(column // _TILE - 1, 0), min(column // _TILE + 2, unrest.shape[1])):
                is_bare[y, x] = False
    for y in range(len(unrest)):
        for x in range(unrest.shape[1]):
            strongest = load(local, (_TILE * y, _TILE * x), _TILE)
            for down in range(1, _TILE):
                strongest = maximum(strongest, load(local, (_TILE * y + down, _TILE * x), _TILE))
            unrest[y, x] += is_bare[y, x] * rate * (highest(strongest) - unrest[y, x])


def _local_changes(change: Image) -> Image:
    blocks = halved_bytes(change)
    return np.asarray(reduce(cv2.max, cv2.split(cv2.absdiff(blocks, cv2.blur(blocks, (_WIDE, _WIDE))))))

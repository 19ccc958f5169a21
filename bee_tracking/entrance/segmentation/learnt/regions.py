"""Run the network only where something has changed, since most of a frame is bare board.

A block is 4x4 pixels, like a cell of the network's answer. A tile is 4x4 blocks.
"""

from functools import reduce

import cv2
import numpy as np

from bee_tracking.arrays import Floats, Image, Ints
from bee_tracking.camera.shrinking import halved_bytes
from bee_tracking.entrance.segmentation.learnt.components import components
from bee_tracking.entrance.segmentation.learnt.detector import FOUND, Detector, Found, distinct, peaks
from bee_tracking.entrance.segmentation.learnt.encoding import SHAPE_STRIDE, SIDE_STEP, Picture
from bee_tracking.entrance.segmentation.learnt.sheets import lay_out, take_back

_TILE = SIDE_STEP // SHAPE_STRIDE  # blocks
_LEAST_CHANGE = 16  # Coded grey levels, over a block. It is under what a faint shadow makes.
_WIDE = 15  # Blocks. A change that is as wide is the light's.
_OVER_UNREST = 1.6  # Times a tile's usual change while no bee is near it.
_UNREST_TIME = 0.5  # Seconds over which that is averaged.
_FASTEST_UNREST = 0.1  # One frame's largest share in that average.
_SWEEP_TIME, _BANDS = 1.5, 5  # Seconds for the whole frame, and its parts.
_REACH = 2  # Blocks from a change, within which a bee's centre may lie.
_WORTH_IT = 0.85  # Of the whole picture.
_AROUND, _ONE_TILE = np.ones((3, 3), np.uint8), np.ones((_TILE, _TILE), np.uint8)
_WITHIN_REACH = np.ones((2 * _REACH + 1,) * 2, np.uint8)
_OTHERS = np.array([[1] * 5] * 2 + [[1, 1, 0, 1, 1]] + [[1] * 5] * 2, np.uint8)


class ChangeGate:
    """Tells the blocks in which a bee may be. A restless tile, as of grass, must change more."""

    def __init__(self) -> None:
        self._unrest: Floats | None = None

    def active(self, change: Image, before: Found, elapsed: float) -> Image:
        """Not 0 for the blocks that differ from the background, or hold a finding of the frame `before`."""
        local = _local_changes(change)
        strongest = cv2.dilate(local, _ONE_TILE, anchor=(0, 0))[::_TILE, ::_TILE]
        unrest = self._unrest = np.zeros(strongest.shape) if self._unrest is None else self._unrest
        limits = np.minimum(np.maximum(_OVER_UNREST * unrest, _LEAST_CHANGE), 255).astype(np.uint8)
        active = cv2.compare(local, limits.repeat(_TILE, 1).repeat(_TILE, 0), cv2.CMP_GT)
        # One block alone is grass or noise, and such took an eighth of the network's time.
        active = cv2.bitwise_and(active, cv2.dilate(active, _OTHERS))
        rows, columns = _blocks_of(before, active.shape)
        held = np.zeros(strongest.shape, np.uint8)
        active[rows, columns] = held[rows // _TILE, columns // _TILE] = 255
        is_bare = cv2.dilate(held, _AROUND) == 0
        unrest += is_bare * min(elapsed / _UNREST_TIME, _FASTEST_UNREST) * (strongest - unrest)
        return active

    def unrest_at(self, found: Found) -> Floats:
        """How much each one's place usually changes while no bee is near, in coded grey levels."""
        if self._unrest is None:
            return np.zeros(len(found))
        return np.asarray(self._unrest[_blocks_of(found, self._unrest.shape, SIDE_STEP)])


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


def _blocks_of(found: Found, shape: tuple[int, ...], side: int = SHAPE_STRIDE) -> tuple[Ints, Ints]:
    rows, columns = ((found[name] / side).astype(int) for name in ("v", "u"))
    return np.minimum(rows, shape[0] - 1), np.minimum(columns, shape[1] - 1)


def _local_changes(change: Image) -> Image:
    blocks = halved_bytes(change)
    return np.asarray(reduce(cv2.max, cv2.split(cv2.absdiff(blocks, cv2.blur(blocks, (_WIDE, _WIDE))))))

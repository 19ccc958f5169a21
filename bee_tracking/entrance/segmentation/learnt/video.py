"""Find the insects in the frames of one scene, against its background."""

import math

import cv2
import numpy as np

from bee_tracking.arrays import Array, Bools, Floats, Image
from bee_tracking.camera.shrinking import halved_bytes
from bee_tracking.entrance.segmentation.learnt.background import Background, difference
from bee_tracking.entrance.segmentation.learnt.detector import (
    FOUND,
    SURE,
    Detector,
    Found,
    Zoom,
    distances,
    plausible,
)
from bee_tracking.entrance.segmentation.learnt.encoding import NEUTRAL, Picture
from bee_tracking.entrance.segmentation.learnt.large_insects import look_closer
from bee_tracking.entrance.segmentation.learnt.looks import LOOK, measure_looks
from bee_tracking.entrance.segmentation.learnt.regions import ChangeGate, Sweep, find_in_regions
from bee_tracking.entrance.segmentation.learnt.sitters import find_sitters
from bee_tracking.entrance.segmentation.learnt.verifier import Verifier
from bee_tracking.planar import AnyImage

_BUDGET = 380_000  # Pixels that the network sees of a frame, where the bees' size allows: about 752x480.
_SHORTEST, _SHRUNK_TO = 14.5, 19.0  # Pixels. Shorter bees are enlarged, and none is shrunk below the second.
_BEST_LENGTH = 21.0  # Pixels. A longer bee shows less of what is around her, and is found no better.
_LARGEST_ZOOM, _MOST_PIXELS = 1.6, 4e6
_ADAPT_EVERY = 0.1  # seconds


class VideoFinder:
    """Shows the network each frame at a size that suits the bees, together with the background."""

    def __init__(
        self,
        detector: Detector,
        verifier: Verifier | None,
        scene: Image,
        length: float,
        adapt_time: float,
        still_time: float,
    ) -> None:
        """`scene` is a frame without the bees that move. They are `length` pixels long."""
        self.length = length
        self._detector = detector
        self._zoom = Zoom(scene.shape, _zoom_for(length, math.prod(scene.shape[:2])))
        self._background = Background(halved_bytes(self._zoom.coded(scene)), adapt_time, still_time)
        self._sitters = np.empty(0, FOUND)
        if verifier:
            self._sitters = self._zoom.from_image(find_sitters(detector, verifier, scene, length, self._zoom))
            self._background.paint_over(self._sitters)
        spare = _BUDGET / math.prod(self._zoom.size)
        self._views = 4 if spare >= 4 else 2 if spare >= 2 else 1
        self._gate, self._sweep = ChangeGate(), Sweep()
        self._adapted_at = self._found_at = -math.inf
        self._before = np.empty(0, FOUND)

    def find(
        self, time: float, image: AnyImage, to_scene: Floats | None, is_registered: bool
    ) -> tuple[Found, Array]:
        """The findings, weak ones too, and the `LOOK` of each. `to_scene` is from `Registration`."""
        coded = self._zoom.coded(image)
        self._cells, self._warp = halved_bytes(coded), self._cell_warp(to_scene)
        change = known = None
        if is_registered:
            usual = self._background.cells
            if self._warp is not None:
                usual, known = _warped(usual, self._warp, cv2.WARP_INVERSE_MAP)
            change = difference(self._cells, usual)
        picture = self._picture = Picture(coded, self.length * self._zoom.factor, change, known)
        elapsed, self._found_at = abs(time - self._found_at), time
        active = (
            None if change is None or known is not None else self._gate.active(change, self._before, elapsed)
        )
        if active is None:
            found = self._detector.find(picture.cells(), self._views)
        else:
            found = find_in_regions(self._detector, picture, active, self._sweep.due(elapsed), self._views)
        if not len(found):
            self._before = found
            return found, np.empty(0, LOOK)
        found = look_closer(
            self._detector, found, self.length * self._zoom.factor, coded, change if known is None else None
        )
        self._before = found[found["score"] > SURE]
        found = self._zoom.within(plausible(found, self.length * self._zoom.factor))
        looks = measure_looks(found, picture)
        for name in ("u", "v"):
            found[name] += looks[name]  # The network's own centres scatter a quarter more.
        looks["unrest"] = self._gate.unrest_at(found)
        looks["edge"] /= self._zoom.factor
        return self._zoom.to_image(found), looks

    def changes(self, found: Found) -> Floats:
        """How far each differs from the background, in the frame that `find` saw last."""
        return np.asarray(measure_looks(self._zoom.from_image(found), self._picture)["change"])

    def adapt(self, time: float, bees: Found, has_arrived: Bools) -> None:
        """Let the background follow the frame that `find` saw last, but not under the `bees`.

        One who has not arrived from elsewhere is a flaw in the background, unless she is a sitter.
        """
        elapsed = abs(time - self._adapted_at)
        if elapsed < _ADAPT_EVERY:
            return
        self._adapted_at, cells, in_view, bees = time, self._cells, None, self._zoom.from_image(bees)
        if self._warp is not None:
            cells, in_view = _warped(cells, self._warp, 0)
            bees["u"], bees["v"] = self._warp @ np.array([bees["u"], bees["v"], np.full(len(bees), 2.0)])
        if len(self._sitters):
            is_near = distances(self._sitters, bees) < self._sitters["major"][:, None] / 2
            has_arrived = has_arrived | is_near.any(axis=0)
        self._background.adapt(cells, bees[has_arrived], elapsed, in_view)

    def _cell_warp(self, to_scene: Floats | None) -> Floats | None:
        return None if to_scene is None else to_scene * (1, 1, self._zoom.factor / 2)


def _zoom_for(length: float, pixels: int) -> float:
    wanted = min(max(length * math.sqrt(_BUDGET / pixels), _SHRUNK_TO), _BEST_LENGTH) / length
    if length >= _SHORTEST and wanted > 0.93 and pixels > _BUDGET / 2:
        return 1.0  # Resizing blurs, and takes time.
    return min(wanted, _LARGEST_ZOOM, math.sqrt(_MOST_PIXELS / pixels))


def _warped(cells: Image, warp: Floats, direction: int) -> tuple[Image, Image]:
    """The cells in the other view, and 1 where they cover it."""
    size, flags = cells.shape[1::-1], cv2.INTER_LINEAR | direction
    covered = cv2.warpAffine(np.ones(cells.shape[:2], np.uint8), warp, size, flags=direction)
    return cv2.warpAffine(cells, warp, size, flags=flags, borderValue=(NEUTRAL,) * 3), covered

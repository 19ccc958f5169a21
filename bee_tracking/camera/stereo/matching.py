"""Disparity for each stereo frame."""

from typing import Literal, Protocol

import cv2
import numpy as np

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.camera.model import Camera
from bee_tracking.camera.shrinking import halved_bytes
from bee_tracking.camera.stereo.background_disparity import Scenery
from bee_tracking.camera.stereo.block_matching import WINDOW, match_pixels
from bee_tracking.camera.stereo.change_mask import ParallaxCheck, eye_gain
from bee_tracking.camera.stereo.dense import DenseSearch
from bee_tracking.compiled import kernel, read_only
from bee_tracking.errors import InputError
from bee_tracking.parameters import Parameters, setting

_MIN_SIDE = 4 * WINDOW
_MAX_UNEXPLAINED = 0.15  # Beyond this share of the image it is the scene that has changed.
_MIN_SCENERY_AGE = 2.0
_BEHIND_SCENERY = 2.0  # Pixels of disparity searched beyond the still scene, for its own error.


class MatcherParameters(Parameters):
    """Stereo matching."""

    method: Literal["sparse", "sgbm", "bm"] = setting(
        "sparse",
        "sparse matches the still scene rarely and what stands out from it in every frame; "
        "sgbm and bm are OpenCV's dense matchers.",
    )
    nearest: float = setting(
        0.12, "The nearest distance at which depth is sought.", unit="m", low=0.01, high=10
    )
    scenery_time: float = setting(
        20.0,
        "The time in which sparse matches the whole still scene once more.",
        unit="s",
        low=0.5,
        high=3600,
    )


class Matcher(Protocol):
    """Is pushed one rectified grey pair at a time."""

    def match(self, time: float, left: Image, right: Image) -> Disparity:
        """The left image's disparity, in a new array."""

    def warm_up(self) -> None:
        """Compile or load the kernels, so that the first frame is not late."""


def create_matcher(camera: Camera, parameters: MatcherParameters) -> Matcher:
    """The matcher that `parameters` select."""
    if not camera.is_stereo:
        raise InputError("the calibration has no baseline; stereo matching needs both eyes' calibration")
    if min(camera.width, camera.height) < _MIN_SIDE:
        raise InputError(
            f"images of {camera.width}x{camera.height} are too small to match; {_MIN_SIDE} px is the least"
        )
    highest = min(camera.focal_baseline / parameters.nearest + camera.disparity_offset, camera.width / 2)
    if parameters.method == "sparse":
        return SparseMatcher(camera, highest, parameters.scenery_time)
    return DenseMatcher(camera, highest, parameters.method)


class DenseMatcher:
    """Matches every pixel of every frame."""

    def __init__(self, camera: Camera, highest: float, kind: Literal["sgbm", "bm"]) -> None:
        self._offset = np.float32(camera.disparity_offset)
        self._search = DenseSearch(kind, int(np.floor(camera.disparity_offset)), int(highest) + 1)

    def match(self, time: float, left: Image, right: Image) -> Disparity:
        return np.asarray(np.fmax(self._search.shifts(left, right) - self._offset, 0))

    def warm_up(self) -> None:
        """OpenCV is compiled already."""


class SparseMatcher:
    """Keeps the still scene's disparity, and matches only the pixels that it fails to explain."""

    def __init__(self, camera: Camera, highest: float, scenery_time: float) -> None:
        self._camera = camera
        self._highest = float(highest)
        self._scenery_time = scenery_time
        self._scenery: Scenery | None = None
        self._parallax = ParallaxCheck((camera.height // 2, camera.width // 2))
        self._last_time = self._scenery_born = 0.0

    def match(self, time: float, left: Image, right: Image) -> Disparity:
        pair = read_only(left), read_only(right)
        elapsed, self._last_time = time - self._last_time, time
        scenery = self._scenery if self._scenery and elapsed >= 0 else self._match_scenery(time, pair)
        scenery.refresh(time, pair)
        half_left, half_right = halved_bytes(left), halved_bytes(right)
        half_right = cv2.convertScaleAbs(half_right, alpha=eye_gain(half_left, half_right, scenery.shifts))
        pixels = self._parallax.unexplained(half_left, half_right, scenery.shifts, max(elapsed, 0))
        if len(pixels) > _MAX_UNEXPLAINED * half_left.size and time - self._scenery_born > _MIN_SCENERY_AGE:
            return self._match_scenery(time, pair).disparity.copy()
        if not len(pixels):
            return scenery.disparity.copy()
        offset = np.float32(self._camera.disparity_offset)
        behind = scenery.shifts.take(pixels[:, 1] * half_left.shape[1] + pixels[:, 0]) - _BEHIND_SCENERY
        shifts = match_pixels(pair, (half_left, half_right), pixels, np.fmax(behind, offset), self._highest)
        disparity = scenery.disparity.copy()
        _paint(disparity, pixels, np.fmax(shifts - offset, 0))
        return disparity

    def warm_up(self) -> None:
        blank = np.zeros((_MIN_SIDE, _MIN_SIDE), np.uint8)
        spotted = cv2.circle(blank + 200, (_MIN_SIDE // 2,) * 2, WINDOW // 2, 0, -1)
        SparseMatcher(Camera(_MIN_SIDE, _MIN_SIDE, 1, 1, 0, 0, 1), WINDOW, 1).match(0.0, spotted, blank)

    def _match_scenery(self, time: float, pair: tuple[Image, Image]) -> Scenery:
        self._scenery = Scenery(self._camera, self._highest, self._scenery_time, time, pair)
        self._scenery_born = time
        return self._scenery


@kernel
def _paint(disparity: Disparity, pixels: Array, values: Disparity) -> None:
    for i in range(len(pixels)):
        x, y = 2 * pixels[i, 0], 2 * pixels[i, 1]
        disparity[y, x] = disparity[y, x + 1] = disparity[y + 1, x] = disparity[y + 1, x + 1] = values[i]

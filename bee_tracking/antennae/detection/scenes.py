"""Notice when the platform moves on to the next bee (section 2 of Shen et al. 2013).

Thumbnails are compared at one exposure. The scene is new if much of it, or of its fine detail, has changed,
or if the head's place is uncovered. A head that has only been nudged is followed, and is the same scene.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import cv2
import numpy as np

from bee_tracking.antennae.detection.head import BeeHead
from bee_tracking.antennae.detection.pictures import exposure, quantile, shifted, shrunk, spread
from bee_tracking.antennae.detection.registration import HeadRegistration
from bee_tracking.arrays import Array, Image
from bee_tracking.frames import Frame, in_grey

_WORKING_SIDE, _THUMBNAIL_SIDE = 1024, 200
_STRONG, _FINE = 25, 6
"""Grey levels by which the scene, and its fine detail, must change."""
_SCENE_SHARE, _DETAIL_SHARE, _STIR_SHARE = 0.35, 0.2, 0.001
"""The shares of the thumbnail that make a new scene in these two ways, and that make a stir."""
_NUDGE = 0.03
"""The share of the picture's width by which it may jump and be the same scene, before a head is known."""
_CORE, _RING, _SURROUNDINGS = 0.7, 1.6, 2.5
"""Head radii: surely the head, the head with a ring around it, and mostly background."""
_UNCOVERED, _SURROUNDED = 0.07, 0.5
"""The share of the head that must turn light, or of the ring around it that must turn dark."""


@dataclass(frozen=True, slots=True)
class ReducedFrame:
    """A frame, reduced to what is needed of it."""

    frame: int
    time: float
    image: Image
    scale: float
    """From the frame's pixels to those of `image`."""
    thumbnail: Image
    """Grey, or BGR where the source has colour."""
    small: Array
    """The thumbnail in grey, as float32."""
    small_scale: float
    """From the frame's pixels to the thumbnail's."""
    shift: complex = 0j
    """How far the head has moved in this trial, in the frame's pixels."""
    scene_shift: complex = 0j
    """The same if the rest of the picture has moved with it, or else 0."""


def reduced(frame: Frame) -> ReducedFrame:
    image, scale = shrunk(frame.left, _WORKING_SIDE)
    thumbnail, small_scale = _thumbnail(frame)
    grey = in_grey(thumbnail)
    small = cv2.blur(grey.astype(np.float32), (3, 3))
    return ReducedFrame(frame.index, frame.time, image, scale, thumbnail, small, small_scale)


def _thumbnail(frame: Frame) -> tuple[Image, float]:
    if not (planar := frame.planar):
        return shrunk(frame.left if frame.colour is None else frame.colour, _THUMBNAIL_SIDE)
    if (
        math.ceil(max(planar.shape) / _THUMBNAIL_SIDE) % 2
    ):  # Its pixels would cut through those of the planes.
        return shrunk(planar.bgr(), _THUMBNAIL_SIDE)
    planes, scales = zip(
        *(shrunk(each, _THUMBNAIL_SIDE) for each in (planar.half_grey, *planar.chroma)), strict=True
    )
    return planar.mixed(*planes), scales[0] / 2


class SceneChange(Enum):
    """How much differs between two frames."""

    NONE = auto()
    STIR = auto()
    """Something thicker than a limb has moved."""
    SCENE = auto()


def change(before: Array, after: Array) -> SceneChange:
    """Between two thumbnails. A change of exposure is none."""
    if before.shape != after.shape:
        return SceneChange.SCENE
    difference = after * exposure(after, before) - before
    if _is_new_scene(difference):
        return SceneChange.STIR if _is_nudge(before, after) else SceneChange.SCENE
    thick = cv2.erode((np.abs(difference) > _STRONG).view(np.uint8), np.ones((2, 2), np.uint8))
    return SceneChange.STIR if thick.mean() > _STIR_SHARE else SceneChange.NONE


class SceneWatch:
    """Tells whether a frame still shows the same head, and how far that has shifted."""

    def __init__(self, head: BeeHead, shots: Sequence[ReducedFrame], nudge: float) -> None:
        """`head` is in the pixels of the shots' images, and may shift by `nudge` of its radii."""
        shots = spread(shots, 9)
        self._registration = HeadRegistration(head, quantile([shot.image for shot in shots], 0.5), nudge)
        self._shift = 0j
        self._steady = reference = quantile([shot.small for shot in shots], 0.5)
        self._reference = reference.copy()
        head = head.scaled(shots[0].small_scale / shots[0].scale)
        rows, columns = np.indices(reference.shape)
        distance = np.abs(columns + 1j * rows - head.centre) / head.radius
        core, ring = distance < max(_CORE, distance.min() + 0.01), distance < _RING
        inside, outside = np.median(reference[core]), np.median(reference[distance < _SURROUNDINGS])
        self._contrast = np.copysign(max(abs(outside - inside), _STRONG), -1 if head.is_light else 1)
        is_head = (reference - inside) / self._contrast < 0.4
        self._head, self._ring = np.flatnonzero((ring & is_head) | core), np.flatnonzero(ring & ~is_head)
        self._near = ring

    def follow(self, shot: ReducedFrame) -> ReducedFrame | None:
        """The frame with its shifts, or None if the head is hidden, gone or too far away."""
        if shot.small.shape != self._reference.shape:
            return None
        shift = self._registration.shift_of(shot.image, self._shift * shot.scale) / shot.scale
        gain = exposure(shot.small, self._reference)
        steady, scene_shift = shifted(shot.small, shift * shot.small_scale), shift
        if shift:
            alone = np.where(self._near, steady, shot.small)
            if cv2.norm(alone * gain, self._reference, cv2.NORM_L1) < cv2.norm(
                steady * gain, self._reference, cv2.NORM_L1
            ):
                steady, scene_shift = alone, 0j
        if not self._is_same(steady * gain - self._reference):
            return None
        self._shift, self._steady = shift, steady
        return replace(shot, shift=shift, scene_shift=scene_shift) if shift or shot.shift else shot

    def adapt(self, rate: float) -> None:
        """Let the reference follow the light of the last frame that showed the head."""
        cv2.accumulateWeighted(self._steady, self._reference, rate)

    def _is_same(self, difference: Array) -> bool:
        uncovered = np.count_nonzero(difference.take(self._head) / self._contrast > 0.4)
        surrounded = np.count_nonzero(difference.take(self._ring) / self._contrast < -0.5)
        has_moved = uncovered > _UNCOVERED * len(self._head) or surrounded > _SURROUNDED * len(self._ring)
        return not (has_moved or _is_new_scene(difference))


def _is_nudge(before: Array, after: Array) -> bool:
    if min(before.shape) * _NUDGE < 1:
        return False
    shift = complex(*cv2.phaseCorrelate(before.copy(), after.copy())[0])
    if not abs(shift) < _NUDGE * before.shape[1]:
        return False
    return not _is_new_scene(shifted(after, shift) * exposure(after, before) - before)


def _is_new_scene(difference: Array) -> bool:
    size = np.abs(difference)
    # Detail cannot have changed much where the picture itself has hardly changed.
    if np.count_nonzero(size > _FINE / 2) < _DETAIL_SHARE / 2 * size.size:
        return False
    detail = difference - cv2.blur(difference, (11, 11))
    strong, fine = np.count_nonzero(size > _STRONG), np.count_nonzero(np.abs(detail) > _FINE)
    return bool(strong > _SCENE_SHARE * size.size or fine > _DETAIL_SHARE * size.size)

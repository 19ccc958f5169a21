"""Follow a camera that sways or is held in the hand, by registering each frame to the scene.

Corners of the scene (Shi and Tomasi 1994) are sought again by Lucas-Kanade flow, and RANSAC fits a turn, a
shift and a zoom to them. Bees, grass and shadows move too, so the camera counts as still while enough
of the corners look as they did.
"""

import cv2
import numpy as np

from bee_tracking.arrays import Array, Floats, Image
from bee_tracking.camera.shrinking import halved_bytes
from bee_tracking.entrance.segmentation.learnt.encoding import logarithmic

_LONGEST_SIDE = 480  # Pixels. Frames are shrunk by a power of two to fit this.
_CORNERS, _FEWEST_CORNERS = 100, 12
_LEAST_CONTRAST = 3.0  # The deviation of a corner's patch, in coded grey levels. Sensor noise has less.
_ALIKE = 0.8  # The correlation of a corner's patch with what is there now.
_STILL, _LOST = 0.4, 0.14  # Shares of the corners that are alike.
_BETTER = 0.15  # A camera that was still has moved only if this share more of them then fits.
_SETTLING = 1.0  # Seconds after the last movement in which each frame is still registered.
_CHECK_EVERY = 0.045  # Seconds between checks after that.
_LEAST_MOVEMENT = 0.15  # Shrunk pixels.
_RENEW_EVERY, _RENEWAL = 0.25, 0.15  # Seconds, and the share of the reference that a frame then replaces.
_RENEWALS_A_SEARCH = 8
_PATCH = np.mgrid[-3:4, -3:4].reshape(2, -1).T.astype(np.float32)
_IDENTITY: Array = np.eye(3)


class Registration:
    """The scene's coordinates are the pixels of the grey image that it begins with."""

    def __init__(self, first: Image, visible: Image | None = None) -> None:
        """`visible` is 0 where the image does not show the scene."""
        self._step = 2 ** max(int(np.ceil(np.log2(max(first.shape) / _LONGEST_SIDE))), 0)
        self._visible = (
            None if visible is None else cv2.erode(self._shrunk(visible), np.ones((9, 9), np.uint8))
        )
        self._pose = _IDENTITY
        """From the scene to the frame, both shrunk."""
        self._time = self._moved_at = self._checked_at = -np.inf
        self.is_lost = False
        self.restart(first)

    def restart(self, scene: Image) -> None:
        """Take a better picture of the scene, such as one without bees."""
        self._mean = logarithmic(self._shrunk(scene)).astype(np.float32)
        self._renewed_at, self._renewals = -np.inf, 0
        self._find_corners()

    @property
    def to_scene(self) -> Floats | None:
        """(2, 3) from the last frame's pixels to the scene's; None where they are the same."""
        if self._pose is _IDENTITY:
            return None
        grow = np.array(
            [[self._step, 0, (self._step - 1) / 2], [0, self._step, (self._step - 1) / 2], [0, 0, 1]]
        )
        return np.asarray(grow @ np.linalg.inv(self._pose) @ np.linalg.inv(grow))[:2]

    def update(self, time: float, image: Image) -> None:
        if time < self._time:  # A recording is read again from its start.
            self._pose, self._renewed_at, self._moved_at = _IDENTITY, time, -np.inf
        self._time = time
        is_at_rest = not self.is_lost and time - self._moved_at >= _SETTLING
        if is_at_rest and 0 < time - self._checked_at < _CHECK_EVERY:
            return
        self._checked_at = time
        seen = logarithmic(self._shrunk(image))
        self.is_lost = len(self._corners) >= _FEWEST_CORNERS and self._follow(seen) < _LOST
        if not self.is_lost and time - self._renewed_at >= _RENEW_EVERY:
            self._renew(seen)

    def _follow(self, seen: Image) -> float:
        """Update the pose, and return how well it fits."""
        fit, is_moving = self._fit(seen, self._pose), self._time - self._moved_at < _SETTLING
        pose = self._measure(seen) if is_moving or fit < _STILL else None
        if pose is None:
            return fit
        better = self._fit(seen, pose)
        if better < (fit - _BETTER / 3 if is_moving else fit + _BETTER):
            return fit
        if (
            np.abs(self._corners @ (pose - self._pose)[:2, :2].T + (pose - self._pose)[:2, 2]).max()
            > _LEAST_MOVEMENT
        ):
            self._pose, self._moved_at = pose, self._time
        return better

    def _fit(self, seen: Image, pose: Floats) -> float:
        places = (self._corners @ pose[:2, :2].T + pose[:2, 2])[:, None] + _PATCH @ pose[:2, :2].T
        return float(np.mean((_patches(seen, places)[0] * self._looks).sum(axis=1) > _ALIKE))

    def _measure(self, seen: Image) -> Floats | None:
        scene, aligned = cv2.convertScaleAbs(self._mean), self._aligned(seen)
        aligned = cv2.add(aligned, float(np.median(scene[::4, ::4]) - np.median(aligned[::4, ::4])))
        moved, is_found, _ = cv2.calcOpticalFlowPyrLK(scene, aligned, self._corners, None, winSize=(15, 15))
        found = is_found[:, 0] > 0
        if found.sum() < _FEWEST_CORNERS / 2:
            return None
        change = cv2.estimateAffinePartial2D(self._corners[found], moved[found], ransacReprojThreshold=0.7)[0]
        if change is None or not 0.5 < np.linalg.det(change[:, :2]) < 2:
            return None
        return np.asarray(self._pose @ np.vstack([change, (0, 0, 1)]))

    def _aligned(self, seen: Image) -> Image:
        """In the scene's coordinates. What is out of view is taken from the reference."""
        if self._pose is _IDENTITY:
            return seen
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        scene = cv2.convertScaleAbs(self._mean)
        return cv2.warpAffine(seen, self._pose[:2], seen.shape[::-1], scene, flags, cv2.BORDER_TRANSPARENT)

    def _renew(self, seen: Image) -> None:
        cv2.accumulateWeighted(self._aligned(seen), self._mean, _RENEWAL)
        self._renewed_at, self._renewals = self._time, self._renewals + 1
        if self._renewals % _RENEWALS_A_SEARCH == 0:
            self._find_corners()

    def _find_corners(self) -> None:
        spacing = max(self._mean.shape) / 25
        found = cv2.goodFeaturesToTrack(self._mean, _CORNERS, 0.005, spacing, mask=self._visible, blockSize=5)
        self._corners: Array = np.empty((0, 2), np.float32)
        self._looks: Array = self._corners
        if found is not None:
            corners = found.reshape(-1, 2)
            looks, contrast = _patches(self._mean, corners[:, None] + _PATCH)
            self._corners, self._looks = (
                corners[contrast > _LEAST_CONTRAST],
                looks[contrast > _LEAST_CONTRAST],
            )

    def _shrunk(self, image: Image) -> Image:
        for _ in range(self._step.bit_length() - 1):
            image = halved_bytes(image)
        return image


def _patches(image: Array, places: Floats) -> tuple[Floats, Floats]:
    """The values at (patches, points, 2) with zero mean and unit length, and each patch's deviation."""
    values = cv2.remap(
        image, places.astype(np.float32), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    values = values - values.mean(axis=1, keepdims=True, dtype=np.float32)
    lengths = np.linalg.norm(values, axis=1, keepdims=True) + 1e-6
    return values / lengths, lengths[:, 0] / np.sqrt(len(_PATCH))

"""The geometry of a rectified camera, and of a plane in front of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bee_tracking.arrays import Floats


@dataclass(frozen=True, slots=True)
class Camera:
    """The rectified left eye, in pixels. `baseline` is in metres, and 0 for a single camera."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    baseline: float = 0.0
    disparity_offset: float = 0.0
    """cx of the left eye minus cx of the right: disparity = u_left - u_right - disparity_offset."""

    @property
    def is_stereo(self) -> bool:
        return self.baseline > 0

    @property
    def focal_baseline(self) -> float:
        """Depth times disparity."""
        return self.fx * self.baseline

    def unproject(self, u: ArrayLike, v: ArrayLike, depth: ArrayLike) -> Floats:
        """Points (..., 3) in the optical frame, in metres: Chiron et al., formula (14)."""
        z = np.asarray(depth, float)
        x = (np.asarray(u, float) - self.cx) / self.fx * z
        y = (np.asarray(v, float) - self.cy) / self.fy * z
        return np.stack(np.broadcast_arrays(x, y, z), axis=-1)

    def project(self, points: ArrayLike) -> Floats:
        """Pixels (..., 2) of points (..., 3)."""
        xyz = np.asarray(points, float)
        return np.asarray(xyz[..., :2] / xyz[..., 2:] * (self.fx, self.fy) + (self.cx, self.cy))


@dataclass(frozen=True, slots=True)
class Plane:
    """A plane in the optical frame. `normal` has unit length and points to the camera's side."""

    normal: tuple[float, float, float]
    distance: float
    """From the camera to the plane, in metres."""

    def height(self, points: ArrayLike) -> Floats:
        """Metres above the plane of points (..., 3)."""
        return np.asarray(np.asarray(points, float) @ self.normal + self.distance)

    def depth(self, camera: Camera, u: ArrayLike, v: ArrayLike) -> Floats:
        """The depth at which each pixel's ray meets the plane."""
        return np.asarray(-self.distance / (camera.unproject(u, v, 1.0) @ self.normal))

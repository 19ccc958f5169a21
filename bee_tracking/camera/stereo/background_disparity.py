"""The still scene's disparity, matched rarely and a strip at a time."""

import numpy as np

from bee_tracking.arrays import Disparity, Image
from bee_tracking.camera.model import Camera
from bee_tracking.camera.stereo.block_matching import refine_rows
from bee_tracking.camera.stereo.dense import DenseSearch
from bee_tracking.frames import halved

_STRIP = 16  # Half-resolution rows: a few milliseconds of work, so that no frame is late.
_CONTEXT = 6  # Rows above and below a strip that its windows and paths need.
_SWEEPS = 3  # The median of three sweeps leaves out the bees that were in one.
_FIRST_SWEEP_TIME = 0.3


class Scenery:
    """Half-resolution maps of what stands still."""

    shifts: Disparity
    """u_left - u_right; NaN where the scene has no texture."""
    disparity: Disparity
    """The known shifts as a full-resolution disparity image."""

    def __init__(
        self, camera: Camera, highest: float, sweep_time: float, time: float, pair: tuple[Image, Image]
    ) -> None:
        self._camera = camera
        self._search = DenseSearch("sgbm", int(np.floor(camera.disparity_offset / 2)), int(highest / 2) + 1)
        self._sweep_time = sweep_time
        self._last_time = time
        self._strips_done = 0
        self.shifts = self._match(pair, 0, pair[0].shape[0] // 2)
        self._sweeps = np.stack([self.shifts] * _SWEEPS)
        self.disparity = np.zeros(pair[0].shape, np.float32)
        self._publish(0, len(self.shifts))

    def refresh(self, time: float, pair: tuple[Image, Image]) -> None:
        """Match the next strip again, if it is due."""
        strips = -(-len(self.shifts) // _STRIP)
        sweep, strip = divmod(self._strips_done, strips)
        sweep_time = _FIRST_SWEEP_TIME if sweep < _SWEEPS - 1 else self._sweep_time
        if 0 <= time - self._last_time < sweep_time / strips:
            return
        self._last_time = time
        self._strips_done += 1
        top, bottom = strip * _STRIP, min((strip + 1) * _STRIP, len(self.shifts))
        self._sweeps[sweep % _SWEEPS, top:bottom] = self._match(pair, top, bottom)
        # Sorting puts NaN last, so this is the median of three, or the nearer of two.
        self.shifts[top:bottom] = np.sort(self._sweeps[:, top:bottom], axis=0)[_SWEEPS // 2]
        self._publish(top, bottom)

    def _match(self, pair: tuple[Image, Image], top: int, bottom: int) -> Disparity:
        start = max(top - _CONTEXT, 0)
        left, right = (halved(eye[2 * start : 2 * (bottom + _CONTEXT)]) for eye in pair)
        shifts = 2 * self._search.shifts(left, right)[top - start : bottom - start]
        refine_rows(*pair, top, shifts)
        return shifts

    def _publish(self, top: int, bottom: int) -> None:
        shifts = self.shifts[top:bottom]
        known = np.fmax(shifts - np.float32(self._camera.disparity_offset), 0)
        self.disparity[2 * top : 2 * bottom, : 2 * shifts.shape[1]] = known.repeat(2, 0).repeat(2, 1)

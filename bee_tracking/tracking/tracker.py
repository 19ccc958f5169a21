"""Join detections into tracks, one frame at a time."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from bee_tracking.camera.model import Camera
from bee_tracking.errors import InputError
from bee_tracking.tracking.adaptive.model import LearntModel
from bee_tracking.tracking.adaptive.tracker import AdaptiveTracker
from bee_tracking.tracking.detections import ELLIPSE, Detections
from bee_tracking.tracking.settings import TrackerParameters
from bee_tracking.tracking.tracks import Settled, TrackRows
from bee_tracking.tracking.view import BEE_LENGTH, TrackerView

if TYPE_CHECKING:
    from bee_tracking.tracking.chiron.densities import Densities

__all__ = ["Tracker", "TrackerParameters", "create_tracker"]

MOST_DETECTIONS = 2000
"""In one frame."""

_REHEARSED_FRAMES = 1500
_MOST_REHEARSALS = 2


class _Method(Protocol):
    def advance(self, detections: Detections) -> None: ...
    def settle(self) -> Settled: ...
    def current(self) -> TrackRows: ...
    def finish(self) -> Settled: ...


class Tracker:
    """Tracks in 3D with a stereo camera, and in the image otherwise. Made by `create_tracker`."""

    def __init__(
        self,
        camera: Camera | None,
        parameters: TrackerParameters,
        first_id: int,
        body_length: float = BEE_LENGTH,
        densities: "Densities | None" = None,
    ) -> None:
        """`densities` is a clutter map for the paper's methods. The adaptive one learns its own."""
        self._densities = densities
        self._camera = camera
        self._parameters = parameters
        self._view = TrackerView(camera, parameters.bee_length, body_length)
        self._model = LearntModel(self._view)
        self._first_id = first_id
        self._time: float
        self._method: _Method
        self._begin()

    def update(self, detections: Detections) -> Settled:
        """Advance to the next frame, and return the rows that have become final."""
        self.advance(detections)
        return self.settle()

    def advance(self, detections: Detections) -> None:
        """The quick half of `update`, after which `current` is up to date. Call `settle` next."""
        if len(detections.ellipses) > MOST_DETECTIONS:
            raise InputError(
                f"frame {detections.frame} has {len(detections.ellipses)} detections, and the limit is "
                f"{MOST_DETECTIONS}; check that the frames are numbered, and that the detections are of bees"
            )
        if not detections.time > self._time:
            raise InputError(
                f"frame {detections.frame} at {detections.time} s is not later than the frame before it, "
                f"at {self._time} s; the tracker needs times that increase"
            )
        self._time = detections.time
        detections = _without_impossible_values(detections)
        self._view.observe(detections.ellipses)
        self._method.advance(detections)

    def settle(self) -> Settled:
        """The other half of `update`: it smooths and learns, a few times a second."""
        return self._method.settle()

    def current(self) -> TrackRows:
        """One row for each confirmed bee, as of the last frame. Later frames may revise it."""
        return self._method.current()

    def finish(self) -> Settled:
        """End all tracks, and return their remaining rows."""
        return self._method.finish()

    def rehearse(self, frames: Iterable[Detections]) -> None:
        """Learn from the start of a recording before tracking it, so that its first seconds lose nothing."""
        if self._parameters.method != "adaptive":
            return
        opening = list(itertools.islice(frames, _REHEARSED_FRAMES))
        for _ in range(_MOST_REHEARSALS if len(opening) < _REHEARSED_FRAMES / 2 else 1):
            for detections in opening:
                self.update(detections)
            self._begin()

    def warm_up(self) -> None:
        """Compile and load all kernels now, so that the first frames are not late."""
        spare = Tracker(self._camera, self._parameters, 0)
        for frame in range(40):
            ellipse = (frame, 10.0 + frame, 10.0, 0.4, 20.0, 10.0, 0.0, 1.0)
            spare.update(Detections(frame, frame / 20, np.array([ellipse], ELLIPSE)))
        spare.current()
        spare.finish()

    def _begin(self) -> None:
        parameters = self._parameters
        self._time = -math.inf
        if parameters.method == "adaptive":
            self._method = AdaptiveTracker(self._model, parameters, self._first_id)
        else:
            # Only these methods need SciPy, which takes 45 MB.
            from bee_tracking.tracking.chiron.hypotheses import HypothesisTracker

            width = parameters.paper.hypotheses if parameters.method == "mht" else 1
            self._method = HypothesisTracker(
                self._view, parameters.paper, width, self._first_id, self._densities
            )


def create_tracker(
    camera: Camera | None,
    parameters: TrackerParameters | None = None,
    first_id: int = 0,
    body_length: float = BEE_LENGTH,
) -> Tracker:
    """A tracker whose track IDs count up from `first_id`. Some IDs may stay unused.

    `body_length` is a worker's, in metres.
    """
    return Tracker(camera, parameters or TrackerParameters(), first_id, body_length)


def _without_impossible_values(detections: Detections) -> Detections:
    """Many drivers and tables write 0 or infinity for an unknown depth or size."""
    values = detections.ellipses["depth"].tolist() + detections.ellipses["major"].tolist()
    if not any(value <= 0 or value == math.inf for value in values):
        return detections
    ellipses = detections.ellipses.copy()
    for name in ("depth", "major"):
        column = ellipses[name]
        column[(column <= 0) | (column == np.inf)] = np.nan
    return replace(detections, ellipses=ellipses)

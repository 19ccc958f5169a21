"""Count entries, exits, take-offs and landings as the tracks come in."""

import logging
import math
from collections import deque

from pydantic import field_validator

from bee_tracking.camera.model import Camera, Plane
from bee_tracking.entrance.doorway import Doorway, Rectangle, Vanishing, fit_doorway
from bee_tracking.entrance.events import Event
from bee_tracking.entrance.gait import Gait, Step, StepReader
from bee_tracking.entrance.passages import Passages
from bee_tracking.errors import InputError
from bee_tracking.parameters import Parameters, setting
from bee_tracking.tracking.detections import Detections
from bee_tracking.tracking.tracks import Settled

log = logging.getLogger(__name__)


class CountingParameters(Parameters):
    """Where the entrance is."""

    entrance: tuple[float, ...] = setting(
        (),
        "Left, top, right and bottom of the part of the left image that counts as inside the hive. "
        "Empty: learn it from where tracks begin and end.",
        unit="px",
    )

    @field_validator("entrance")
    @classmethod
    def _is_rectangle(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        if edges and (len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]):
            raise ValueError(
                "expected left, top, right, bottom in pixels, with left < right and top < bottom"
            )
        return edges


class Counter:
    """Turn settled tracks into events. These come a little late, and not in order of time."""

    def __init__(
        self, camera: Camera | None, parameters: CountingParameters, image_size: tuple[int, int]
    ) -> None:
        """`image_size` is width and height."""
        if parameters.entrance:
            _require_in_view(parameters.entrance, image_size)
        self._reader = StepReader(camera)
        self._board: Plane | None = None
        self._gaits: dict[int, Gait] = {}
        self._passages = Passages(Doorway.of(parameters.entrance)) if parameters.entrance else None
        self._held: deque[tuple[list[Step], list[int]]] = deque(maxlen=5000)
        self._last: dict[int, Step] = {}
        self._vanishings: list[Vanishing] = []

    @property
    def entrance(self) -> Rectangle | None:
        """The rectangle around the entrance; None until it is learnt."""
        return self._passages.doorway.bounds() if self._passages else None

    def update(self, settled: Settled, detections: Detections) -> list[Event]:
        """Take what the tracker settled on seeing `detections`, whose time, board and sight matter here."""
        self._board = detections.board or self._board
        return self._count(settled, 20)

    def finish(self, settled: Settled) -> list[Event]:
        """Take the tracker's last rows, and hand over all that was held back."""
        return self._count(settled, 3)

    def _count(self, settled: Settled, enough: int) -> list[Event]:
        steps, ended = self._reader.read(settled, self._board), settled.ended.tolist()
        events = []
        for step in steps:
            gait = self._gaits.setdefault(step.track_id, Gait(step.time))
            self._last[step.track_id] = step
            if gait.update(step):
                events.append(Event(gait.since, step.track_id, "takeoff" if gait.flying else "landing"))
        for track_id in ended:
            self._gaits.pop(track_id, None)
            last = self._last.pop(track_id, None)
            if last and last.airborne < 0 and not self._passages:
                self._vanishings.append(Vanishing(last.u, last.v, math.atan2(last.dv, last.du), last.length))
        self._held.append((steps, ended))
        if not self._passages and ended and len(self._vanishings) >= enough:
            self._passages = Passages(fit_doorway(self._vanishings)[0])
        while self._passages and self._held:
            steps, ended = self._held.popleft()
            events += [event for step in steps for event in self._passages.step(step)]
            events += [event for track_id in ended for event in self._passages.end(track_id)]
        return events


def _require_in_view(entrance: tuple[float, ...], image_size: tuple[int, int]) -> None:
    left, top, right, bottom = entrance
    width, height = image_size
    if left > width or top > height or right < 0 or bottom < 0:
        raise InputError(
            f"the entrance {left:g},{top:g},{right:g},{bottom:g} lies outside the {width}x{height} image; "
            "give left, top, right and bottom in pixels of the left image"
        )

"""Count entries, exits, take-offs and landings as the tracks come in."""

import logging
import math
from collections import deque

from pydantic import field_validator

from bee_tracking.camera.model import Camera, Plane
from bee_tracking.entrance.doorway import Doorway, Rectangle
from bee_tracking.entrance.events import Event
from bee_tracking.entrance.gait import Gait, Step, StepReader
from bee_tracking.entrance.passages import Passages
from bee_tracking.entrance.surveying import Surveyor
from bee_tracking.errors import InputError
from bee_tracking.parameters import Parameters, setting
from bee_tracking.tracking.detections import Detections, Sight
from bee_tracking.tracking.tracks import Settled

log = logging.getLogger(__name__)

# Steps are held back until so many bees have shown the entrance; or a few, once patience has run out.
MANY_WITNESSES = 25
FEW_WITNESSES = 1.5
PATIENCE = 20.0  # seconds
HELD_STEPS = 50_000  # a minute of a busy hive, in some 15 MB

_CURE = "give it with --entrance L,T,R,B or as counting.entrance"
_NO_ENTRANCE = f"too few bees have shown where the entrance is, so entries and exits go uncounted; {_CURE}"
_TWO_ENTRANCES = (
    f"bees vanish at two places, and the one taken for the entrance may be the wrong one; {_CURE}"
)
_MOVED = (
    "the view has changed; if the camera was knocked, check that the entrance is still where it was given"
)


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
        self._reader = StepReader(camera)
        self._image_size = image_size
        self._board: Plane | None = None
        self._gaits: dict[int, Gait] = {}
        self._sight: Sight | None = None
        self._start, self._now = math.inf, -math.inf
        self._surveyor: Surveyor | None = None
        self._passages: Passages | None = None
        self._held: deque[Step | int] = deque(maxlen=HELD_STEPS)
        """Steps, and the IDs of tracks that ended, which wait for the entrance to be learnt."""
        self._learning_since: float | None = None
        self._warned: set[str] = set()
        if parameters.entrance:
            _require_in_view(parameters.entrance, image_size)
            self._passages = Passages(Doorway.of(parameters.entrance))
        else:
            self._surveyor, self._learning_since = Surveyor(image_size), math.inf

    @property
    def entrance(self) -> Rectangle | None:
        """The rectangle around the entrance; None until it is learnt."""
        return self._passages.doorway.bounds(self._image_size) if self._passages else None

    def update(self, settled: Settled, detections: Detections) -> list[Event]:
        """Take what the tracker settled on seeing `detections`, whose time, board and sight matter here."""
        self._watch(detections)
        events = self._read(settled)
        self._survey(patient=self._now - (self._learning_since or 0.0) < PATIENCE)
        return events + self._pass(self._now)

    def finish(self, settled: Settled) -> list[Event]:
        """Take the tracker's last rows, and hand over all that was held back."""
        events = self._read(settled)
        self._survey(patient=False)
        if self._held and not self._passages:
            self._warn(_NO_ENTRANCE)
        return events + [event for event in self._pass(math.inf) if event.time <= self._now]

    def _watch(self, detections: Detections) -> None:
        """The background is learnt anew after a knock and at dawn, and either way the view may have moved."""
        before, self._sight = self._sight, detections.sight
        self._now, self._board = detections.time, detections.board or self._board
        if self._surveyor and (before, self._sight) == (Sight.LEARNING, Sight.WATCHING):
            self._surveyor, self._learning_since = Surveyor(self._image_size), self._now
        elif not self._surveyor and (before, self._sight) == (Sight.WATCHING, Sight.LEARNING):
            self._warn(_MOVED)
        if self._sight == Sight.WATCHING and self._start == math.inf:
            self._start = self._now
            self._learning_since = self._now if self._surveyor else None

    def _read(self, settled: Settled) -> list[Event]:
        """Queue the steps for the doorway, and return the take-offs and landings among them."""
        events = []
        for step in self._reader.read(settled, self._board):
            gait = self._gaits.get(step.track_id) or self._gaits.setdefault(step.track_id, Gait(step.time))
            if gait.update(step):
                events.append(Event(gait.since, step.track_id, "takeoff" if gait.flying else "landing"))
            self._held.append(step)
            if self._surveyor:
                self._surveyor.step(step)
        for track_id in settled.ended.tolist():
            self._gaits.pop(track_id, None)
            self._held.append(track_id)
            if self._surveyor:
                self._surveyor.end(track_id)
        return events

    def _survey(self, patient: bool) -> None:
        """Move the doorway to where the bees show it. Where they show none in time, the last one stands."""
        survey = self._surveyor and self._surveyor.survey()
        if survey and survey.witnesses >= (MANY_WITNESSES if patient else FEW_WITNESSES):
            self._passages = self._passages or Passages(survey.doorway)
            self._passages.doorway, self._learning_since = survey.doorway, None
            if survey.rivalled:
                self._warn(_TWO_ENTRANCES)
        elif self._passages and not patient:
            self._learning_since = None
        elif len(self._held) == HELD_STEPS:
            self._warn(_NO_ENTRANCE)

    def _pass(self, now: float) -> list[Event]:
        """The entries and exits among the queued steps, unless the doorway is still being learnt."""
        if self._passages is None or self._learning_since is not None:
            return []
        events = []
        while self._held:
            held = self._held.popleft()
            events += self._passages.step(held) if isinstance(held, Step) else self._passages.end(held)
        return [event for event in events if event.time >= self._start]

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)


def _require_in_view(entrance: tuple[float, ...], image_size: tuple[int, int]) -> None:
    left, top, right, bottom = entrance
    width, height = image_size
    if left > width or top > height or right < 0 or bottom < 0:
        raise InputError(
            f"the entrance {left:g},{top:g},{right:g},{bottom:g} lies outside the {width}x{height} image; "
            "give left, top, right and bottom in pixels of the left image"
        )

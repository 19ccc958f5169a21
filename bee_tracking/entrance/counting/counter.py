"""Count entries, exits, take-offs and landings as the tracks come in."""

import logging
import math
import sys
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np
from pydantic import field_validator

from bee_tracking.arrays import Floats
from bee_tracking.camera.model import Camera, Plane
from bee_tracking.entrance.counting.door_estimation import CURE, Surveyor
from bee_tracking.entrance.counting.doorway import Doorway, Rectangle, polygon_of
from bee_tracking.entrance.counting.events import Event
from bee_tracking.entrance.counting.insects import Insect, InsectJudge
from bee_tracking.entrance.counting.passages import Passages
from bee_tracking.entrance.counting.scene_motion import SceneMotion
from bee_tracking.entrance.counting.trust import TrustMeter, Verdict
from bee_tracking.entrance.flights.flight_state import Gait, Step, StepReader
from bee_tracking.errors import InputError
from bee_tracking.parameters import Parameters, setting
from bee_tracking.tracking.detections import Detections, Sight
from bee_tracking.tracking.tracks import Settled
from bee_tracking.tracking.view import BEE_LENGTH

log = logging.getLogger(__name__)

HELD_STEPS = 50_000  # while the entrance is learnt: most of a minute at a busy hive, in some 15 MB
# All steps at once would make one frame late, so each frame takes its share of them.
CATCHING_UP = 3000  # held steps a second, once the entrance is learnt
_SPREAD = 0.15  # seconds, over which the tracker's latest batch is taken
_MOST_NOTES = 2000  # kept for a caller who never takes them

_NO_ENTRANCE = f"too few bees have shown where the entrance is, so entries and exits go uncounted; {CURE}"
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

    entrances: tuple[str, ...] = setting(
        (),
        "Further entrances, each as one text: left,top,right,bottom, or a polygon's corners as x,y,x,y,x,y. "
        "All are counted together.",
        unit="px",
    )

    @field_validator("entrance")
    @classmethod
    def _is_rectangle(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        if edges and len(edges) != 4:
            raise ValueError("expected left, top, right, bottom in pixels; a polygon goes into entrances")
        if edges:
            polygon_of(edges)
        return edges

    @field_validator("entrances")
    @classmethod
    def _are_polygons(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            polygon_of(_numbers(text))
        return texts

    @property
    def polygons(self) -> list[Floats]:
        """All the entrances that were given, each as (corners, 2)."""
        return [polygon_of(numbers) for numbers in (self.entrance, *map(_numbers, self.entrances)) if numbers]


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.replace(",", " ").split()))
    except ValueError as error:
        raise ValueError("expected numbers between commas, such as 10,20,300,20,150,90") from error


@dataclass(frozen=True, slots=True)
class Notes:
    """What the counter has concluded beside its events."""

    insects: list[Insect] = field(default_factory=list)
    """One for each track that has ended."""
    verdicts: list[Verdict] = field(default_factory=list)
    """One for each minute that has ended."""
    entrances: list[Floats] = field(default_factory=list)
    """The polygons that count as inside the hive now."""


class Counter:
    """Turn settled tracks into events. These come a little late, and not in order of time.

    A hornet's track gives no events, and nor does a time that was not observed.
    """

    def __init__(
        self,
        camera: Camera | None,
        parameters: CountingParameters,
        image_size: tuple[int, int],
        body_length: float = BEE_LENGTH,
    ) -> None:
        """`image_size` is width and height, and `body_length` a worker's in metres."""
        polygons = parameters.polygons
        for polygon in polygons:
            _require_in_view(polygon, image_size)
        self._doorway = Doorway(polygons, image_size) if polygons else None
        self._surveyor = None if polygons else Surveyor(image_size)
        self._reader = StepReader(camera, body_length)
        self._motion, self._judge, self._trust = SceneMotion(), InsectJudge(), TrustMeter()
        self._notes = Notes()
        self._gaits: dict[int, Gait] = {}
        self._passages = Passages()
        self._held: deque[Step | Insect] = deque()
        """Steps, and the verdicts on tracks that have ended, on their way to `_passages`."""
        self._ended: dict[int, Insect] = {}
        """The verdicts among `_held`, and the latest few that have passed."""
        self._batch = 0
        self._has_warned = self._may_have_moved = False
        self._board: Plane | None = None
        self._last_watched_by_day = False
        self._start, self._now = math.inf, -math.inf

    @property
    def entrance(self) -> Rectangle | None:
        """The rectangle around the entrance; None until it is learnt."""
        return self._doorway.bounds if self._doorway else None

    @property
    def trust(self) -> Verdict | None:
        """The verdict on the minute under way, as far as it has gone."""
        return self._trust.so_far(self._doubts())

    @property
    def hornets(self) -> list[int]:
        """The IDs of the tracks under way that are hornets'."""
        return self._judge.hornets

    def update(self, settled: Settled, detections: Detections) -> list[Event]:
        """Take what the tracker settled on seeing `detections`."""
        elapsed = min(abs(detections.time - self._now), _SPREAD)
        self._watch(detections)
        self._batch = len(settled.rows) + len(settled.ended) or self._batch
        most = math.ceil(elapsed * (self._batch / _SPREAD + CATCHING_UP))
        events = self._read(settled) + self._pass(self._now, most)
        if self._trust.is_due:
            self._notes.verdicts.extend(self._trust.close(self._doubts()))
        return events

    def finish(self, settled: Settled) -> list[Event]:
        """Take the tracker's last rows, and hand over all that was held back."""
        self._passages.watched = (self._start, self._now)
        events = self._read(settled) + self._pass(math.inf, sys.maxsize)
        self._notes.verdicts.extend(self._trust.close(self._doubts()))
        return [event for event in events if event.time <= self._now]

    def take_notes(self) -> Notes:
        """What has been concluded since the last call."""
        notes, self._notes = self._notes, Notes()
        return replace(notes, entrances=self._doorway.polygons) if self._doorway else notes

    def _watch(self, detections: Detections) -> None:
        """The background is learnt anew after a knock and at dawn, and either way the view may have moved."""
        self._motion.note(detections)
        if self._motion.has_new_scene and self._surveyor:
            self._surveyor.start_again()
        elif self._motion.has_new_scene and self._last_watched_by_day:
            self._may_have_moved = True
            log.warning(_MOVED)
        if detections.sight != Sight.LEARNING:
            self._last_watched_by_day = detections.sight == Sight.WATCHING
        self._board = detections.board or self._board
        self._start, self._now = min(self._start, detections.time), detections.time
        self._passages.watched = (self._start, math.inf)
        self._judge.note(detections)
        self._trust.watch(detections)
        del self._notes.insects[:-_MOST_NOTES], self._notes.verdicts[:-_MOST_NOTES]

    def _read(self, settled: Settled) -> list[Event]:
        """Queue the steps for the doorway, and return the take-offs and landings among them."""
        steps, ended = self._reader.read(self._motion.steadied(settled), self._board), settled.ended.tolist()
        self._trust.follow(steps)
        if self._surveyor:
            self._surveyor.update(steps, ended, self._passages.watched)
        events = []
        for step, detection_id in zip(steps, settled.rows["detection_id"].tolist(), strict=True):
            self._judge.follow(step, detection_id)
            gait = self._gaits.get(step.track_id) or self._gaits.setdefault(step.track_id, Gait(step.time))
            if gait.update(step):
                events.append(Event(gait.since, step.track_id, "takeoff" if gait.flying else "landing"))
        insects = [self._judge.verdict(track_id) for track_id in ended]
        for insect in insects:
            self._ended[insect.track_id] = insect
            self._judge.forget(insect.track_id)
            if (last := self._gaits.pop(insect.track_id, None)) and last.finish():
                events.append(Event(last.since, insect.track_id, "takeoff"))
        self._notes.insects.extend(insects)
        self._held.extend([*steps, *insects])
        return self._of_bees(events)

    def _pass(self, now: float, most: int) -> list[Event]:
        """The entries and exits in the first `most` of the queue; none while the doorway is learnt."""
        full = len(self._held) >= HELD_STEPS
        doorway = self._surveyor.doorway(math.inf if full else now) if self._surveyor else self._doorway
        while len(self._ended) > len(self._held) + _MOST_NOTES:
            del self._ended[next(iter(self._ended))]
        if doorway is None:
            if self._held and (full or now == math.inf) and not self._has_warned:
                self._has_warned = True
                log.warning(_NO_ENTRANCE)
            while len(self._held) > HELD_STEPS:
                self._held.popleft()
            return []
        self._doorway, events = doorway, []
        for _ in range(min(most, len(self._held))):
            held = self._held.popleft()
            if isinstance(held, Step):
                events += self._passages.step(held, doorway)
            else:
                events += self._passages.end(held.track_id, doorway)
        self._trust.tally(counted=len(events), **self._passages.tallies)
        self._passages.tallies.clear()
        return self._of_bees([event for event in events if event.time >= self._start])

    def _of_bees(self, events: list[Event]) -> list[Event]:
        """The events of bees in observed time, each with her pollen."""
        judged = (
            (event, self._ended.get(event.track_id) or self._judge.verdict(event.track_id))
            for event in events
        )
        return [
            replace(event, pollen=insect.pollen)
            for event, insect in judged
            if not insect.is_hornet and self._motion.was_observed(event.time)
        ]

    def _doubts(self) -> list[str]:
        holds = {
            "no_entrance": self._doorway is None,
            "no_threshold": bool(self._doorway and self._doorway.is_zone),
            "two_entrances": bool(self._surveyor and self._surveyor.is_rivalled),
            "displaced": self._may_have_moved,
        }
        return [name for name, is_so in holds.items() if is_so]


def _require_in_view(polygon: Floats, image_size: tuple[int, int]) -> None:
    if (polygon.min(axis=0) > image_size).any() or (polygon.max(axis=0) < 0).any():
        edges = ",".join(f"{edge:g}" for edge in np.concatenate([polygon.min(axis=0), polygon.max(axis=0)]))
        raise InputError(
            f"the entrance {edges} lies outside the {image_size[0]}x{image_size[1]} image; "
            "give it in pixels of the left image"
        )

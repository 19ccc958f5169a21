"""Tell from each visit to the doorway whether a bee went in or came out.

An exit is an entry played backwards, so one set of rules serves both.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bee_tracking.entrance.doorway import LAST_SEEN, Doorway
from bee_tracking.entrance.events import Event, EventKind
from bee_tracking.entrance.gait import Step

# Body lengths before the doorway. A bee may hesitate anywhere short of OUTSIDE, and still counts once.
VISIT = (-1.0, 3.0)
THRESHOLD = -0.1  # no nearer is a bee seen whom the wall hides
TURNING_POINT = 0.2  # a bee that lingers no nearer than this, and walks off again, has turned back
AT_DOOR = 0.45
OUTSIDE = 0.9
REACH = 1.5  # a track that ends this near has lost its bee to the doorway, if she was walking straight at it

# Body lengths of her way.
APPROACH = 1.0  # over which her course is judged
LEAST_APPROACH = 0.35  # of a track that reaches the door
LEAST_WALK = 0.7  # of one that does not
SAME_BEE = 0.45  # between two courses, all along, that are one bee's under two IDs

STRAIGHTNESS = 0.6  # the share of her way that must bring her nearer
LEAST_WALKED = 0.7  # share of steps seen on foot; a track seen less often lives on other bees' detections
SLOWEST_APPROACH = 1.5  # body lengths a second, for extrapolating
LONGEST_GAP = 0.12  # seconds unseen at the door, after which it is another bee that shows
LONGEST_BOUNCE = 0.3  # seconds at the door of a track that swaps an entering bee for a leaving one
LONGEST_VISIT = 500  # steps; beyond them those in the middle go, where she stands about
RECENT_COURSES = 100


class _Mark(NamedTuple):
    step: Step
    distance: float
    """Body lengths before the doorway."""


@dataclass(frozen=True, slots=True)
class _Course:
    """A bee's way between the door and a little before it."""

    event: Event
    inner: Step
    outer: Step

    def at(self, time: float) -> tuple[float, float]:
        inner, outer = self.inner, self.outer
        share = (time - inner.time) / (outer.time - inner.time or math.inf)
        return inner.u + share * (outer.u - inner.u), inner.v + share * (outer.v - inner.v)

    def repeats(self, other: "_Course") -> bool:
        return self.event.kind == other.event.kind and all(
            math.dist(other.at(step.time), (step.u, step.v)) < SAME_BEE * step.length
            for step in (self.inner, self.outer)
        )


class Passages:
    """Entries and exits, from the steps of all tracks."""

    def __init__(self) -> None:
        self._visits: dict[int, list[_Mark]] = {}
        self._courses: deque[_Course] = deque(maxlen=RECENT_COURSES)

    def step(self, step: Step, doorway: Doorway) -> list[Event]:
        visit = self._visits.setdefault(step.track_id, [])
        mark = _Mark(step, doorway.distance(step.u, step.v) / step.length)
        events = []
        if step.seen and visit and not visit[-1].step.seen and _is_another_bee(visit, mark):
            events = self._conclude(visit)
            visit.clear()
        if len(visit) == LONGEST_VISIT:
            del visit[LONGEST_VISIT // 2]
        visit.append(mark)
        if step.seen and not VISIT[0] < mark.distance < VISIT[1]:
            events += self._conclude(visit)
            del visit[:-1]
        return events

    def end(self, track_id: int) -> list[Event]:
        return self._conclude(self._visits.pop(track_id, []))

    def _conclude(self, visit: list[_Mark]) -> list[Event]:
        if all(mark.distance > REACH for mark in visit):
            return []
        events = []
        for course in _courses(visit):
            if not any(course.repeats(earlier) for earlier in self._courses):
                self._courses.append(course)
                events.append(course.event)
        return events


def _is_another_bee(visit: list[_Mark], mark: _Mark) -> bool:
    last = next((earlier for earlier in reversed(visit) if earlier.step.seen), mark)
    return mark.step.time - last.step.time > LONGEST_GAP and min(mark.distance, last.distance) < AT_DOOR


def _courses(visit: list[_Mark]) -> Iterator[_Course]:
    """The entries and exits of one visit."""
    seen = [index for index, mark in enumerate(visit) if mark.step.seen]
    if len(seen) < 2:
        return
    visit = visit[seen[0] : seen[-1] + 1]
    for first, last in _stays(visit):
        stay = [mark for mark in visit[first : last + 1] if mark.step.seen]
        far_enough = min(OUTSIDE, max(min(mark.distance for mark in stay), LAST_SEEN) + LEAST_APPROACH)
        ways = [
            way for way in _ways(visit, first, last) if max(mark.distance for mark in way[1]) > far_enough
        ]
        if len(ways) < 2 or not _turns_back(stay):
            yield from (_course(kind, _approach(way), _crossing(stay, kind)) for kind, way in ways)
    for kind, way in _ways(visit, len(visit) - 1, 0):
        if _is_lost_on_the_way(approach := _approach(way)):
            yield _course(kind, approach, approach[0])


def _ways(visit: list[_Mark], arrival: int, departure: int) -> list[tuple[EventKind, list[_Mark]]]:
    """The way in, backwards from `arrival`, and the way out from `departure`: both lead from the door."""
    return [("enter", visit[arrival::-1]), ("exit", visit[departure:])]


def _stays(visit: list[_Mark]) -> Iterator[tuple[int, int]]:
    """Her first and last step at the door, between each two times that she is outside."""
    stay: list[int] = []
    for index, (step, distance) in enumerate(visit):
        # In mid-track she must be on foot, since flying across the doorway is not entering it.
        neighbours = visit[:2] if index == 0 else visit[-1:] if index == len(visit) - 1 else []
        down = all(mark.step.is_low for mark in neighbours) if neighbours else step.airborne < 0
        if step.seen and distance < AT_DOOR and down:
            stay.append(index)
        elif step.seen and distance > OUTSIDE and stay:
            yield stay[0], stay[-1]
            stay = []
    if stay:
        yield stay[0], stay[-1]


def _turns_back(stay: list[_Mark]) -> bool:
    lingers = stay[-1].step.time - stay[0].step.time > LONGEST_BOUNCE
    return lingers and min(mark.distance for mark in stay) > TURNING_POINT


def _approach(way: list[_Mark]) -> list[_Mark]:
    far = (i for i, mark in enumerate(way) if mark.step.seen and mark.distance > way[0].distance + APPROACH)
    return way[: next(far, len(way)) + 1]


def _is_lost_on_the_way(approach: list[_Mark]) -> bool:
    """Whether the track breaks off short of the door, as in a crowd, with the bee walking straight at it."""
    inner, outer = approach[0], approach[-1]
    way = math.hypot(outer.step.u - inner.step.u, outer.step.v - inner.step.v) / inner.step.length
    walked = sum(mark.step.seen and mark.step.airborne < 0 for mark in approach)
    return (
        min(mark.distance for mark in approach) >= AT_DOOR
        and inner.distance < REACH
        and outer.distance - inner.distance > max(LEAST_WALK, STRAIGHTNESS * way)
        and walked >= max(LEAST_WALKED * len(approach), 3)
    )


def _crossing(stay: list[_Mark], kind: EventKind) -> _Mark:
    """Her last step on the threshold, or else the one nearest to it."""
    nearest = min(mark.distance for mark in stay)
    last = max(index for index, mark in enumerate(stay) if mark.distance <= max(nearest, LAST_SEEN))
    if kind == "exit":
        return stay[last]
    return next((mark for mark in stay[last::-1] if mark.distance > THRESHOLD), stay[0])


def _course(kind: EventKind, approach: list[_Mark], crossing: _Mark) -> _Course:
    """The event's time is extrapolated from `crossing` to the threshold."""
    inner, outer = approach[0], approach[-1]
    span = abs(outer.step.time - inner.step.time) or math.inf
    lead = max(crossing.distance - LAST_SEEN, 0) / max(
        (outer.distance - inner.distance) / span, SLOWEST_APPROACH
    )
    time = crossing.step.time + (lead if kind == "enter" else -lead)
    return _Course(Event(time, inner.step.track_id, kind), inner.step, outer.step)

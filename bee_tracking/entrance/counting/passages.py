"""Count entries and exits from all tracks' visits to the doorway, allowing for what trackers get wrong."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

from bee_tracking.entrance.counting.crossings import AT_DOOR, CUT, REACH, Course, Sighting, bounce, courses
from bee_tracking.entrance.counting.doorway import Doorway
from bee_tracking.entrance.counting.events import Event, EventKind
from bee_tracking.entrance.counting.fly_through import BEYOND, flight_course
from bee_tracking.entrance.counting.sides import Sides
from bee_tracking.entrance.flights.flight_state import Step

VISIT = (-1.0, 3.0)  # body lengths before the doorway
LONGEST_VISIT = 500  # steps; beyond them those in the middle go, where she stands about
REMEMBERED = 100  # courses, and as many bounces, peeks and beginnings

# Body lengths.
SAME_BEE = 0.3  # between two courses, all along, that are one bee's under two IDs
SAME_PLACE = 0.6  # between the pieces of a broken track
TOUCHING = 0.8
TRAVELLED = 2.0  # from the end of a track at the door, for it to look like a passage

# Seconds.
SAME_MOMENT = 0.06
LONGEST_BREAK = 0.2
END = 0.6  # at either end of a track, over which a flight through the door is judged


@dataclass(slots=True)
class _Track:
    visit: list[Sighting] = field(default_factory=list)
    head: list[Sighting] = field(default_factory=list)
    tail: deque[Sighting] = field(default_factory=deque)
    """The steps in which she was seen, in the track's first and last `END` seconds."""
    has_left: bool = False
    """Whether the track's beginning has been judged."""
    sides: Sides = field(default_factory=Sides)
    interval: float = 0.0
    """Seconds between her last two steps, seen or not."""
    was_beyond: bool = False
    has_exited: bool = False
    latest: EventKind | None = None

    def counted(self, kind: EventKind) -> None:
        self.latest, self.has_exited = kind, self.has_exited or kind == "exit"
        self.sides.is_inside = kind == "enter"


class Passages:
    """Entries and exits, from the steps of all tracks.

    Where an entering bee meets a leaving one, a tracker may swap them. One track then bounces off the door,
    and another only peeks out of it.
    """

    def __init__(self) -> None:
        self.watched = (-math.inf, math.inf)
        """When the frames began to show bees, and when they ended."""
        self.tallies: Counter[str] = Counter()
        """For `TrustMeter.tally`, which says what they count."""
        self._tracks: dict[int, _Track] = {}
        self._courses: deque[Course] = deque(maxlen=REMEMBERED)
        self._bounces: deque[tuple[Course, Course]] = deque(maxlen=REMEMBERED)
        self._peeks: deque[list[Step]] = deque(maxlen=REMEMBERED)
        self._beginnings: deque[Step] = deque(maxlen=REMEMBERED)
        """Of the tracks that began before the door."""

    def step(self, step: Step, doorway: Doorway) -> list[Event]:
        track = self._tracks.get(step.track_id) or self._tracks.setdefault(step.track_id, _Track())
        visit, mark = track.visit, Sighting(step, doorway.distance(step.u, step.v) / step.length)
        if len(visit) == LONGEST_VISIT:
            del visit[LONGEST_VISIT // 2]
        track.interval = step.time - visit[-1].step.time if visit else 0.0
        visit.append(mark)
        if not step.seen:
            return []
        if not track.head and AT_DOOR < mark.distance < VISIT[1]:
            self._beginnings.append(step)
        if not track.head or step.time - track.head[0].step.time < END:
            track.head.append(mark)
        track.tail.append(mark)
        while step.time - track.tail[0].step.time > END:
            track.tail.popleft()
        if doorway.is_slot and mark.distance < BEYOND and math.isnan(step.height) and not track.was_beyond:
            track.was_beyond = True
            self.tallies["over"] += 1
        events = []
        if not VISIT[0] < mark.distance < VISIT[1]:
            if len(visit) > 2 or visit[0].distance < VISIT[1]:
                events += self._conclude(visit, doorway)
            del visit[:-1]
        if event := track.sides.step(mark, doorway):
            track.counted(event.kind)
            events.append(event)
        if not track.has_left and mark is not track.head[-1] and mark.distance > VISIT[1]:
            events += self._at_end(track, "exit", doorway)
        return events

    def end(self, track_id: int, doorway: Doorway) -> list[Event]:
        track, events = self._tracks.get(track_id), []
        if track and track.head:
            events += self._conclude(track.visit, doorway)
            is_brief = track.tail[-1] is track.head[-1]
            ends = [] if track.has_left else self._at_end(track, "exit", doorway)
            ends += self._at_end(track, "enter", doorway)
            # No bee flies out and straight in again. She came over the wall, and went back over it.
            events += [] if is_brief and len(ends) == 2 else ends
        self._tracks.pop(track_id, None)
        return events

    def _at_end(self, track: _Track, kind: EventKind, doorway: Doorway) -> list[Event]:
        """A passage at the track's beginning or end that no visit has explained."""
        way = track.head if kind == "exit" else list(reversed(track.tail))
        track.has_left, end = True, way[0].step
        is_explained = track.has_exited if kind == "exit" else track.latest == "enter"
        if is_explained or min(abs(end.time - edge) for edge in self.watched) < CUT:
            return []
        if not doorway.is_zone and (course := flight_course(way, kind, doorway, track.interval)):
            if kind == "enter" and self._has_landed(end):
                return []
            self.tallies["flown"] += 1
            return self._count([course], in_order=False)
        if kind == "enter" and (event := track.sides.end(doorway)):
            return [event]
        is_near = 0 < way[0].distance < VISIT[1] and doorway.is_in_view(end.u, end.v, end.length)
        has_travelled = max(mark.distance for mark in way) > way[0].distance + TRAVELLED
        self.tallies["uncounted"] += is_near and has_travelled
        return []

    def _has_landed(self, last: Step) -> bool:
        """Whether another track begins where a flyer's ends, short of the door. Her sudden stop broke it."""
        return any(
            0 < first.time - last.time < LONGEST_BREAK
            and math.hypot(first.u - last.u, first.v - last.v) < SAME_PLACE * last.length
            for first in self._beginnings
        )

    def _conclude(self, visit: list[Sighting], doorway: Doorway) -> list[Event]:
        seen = [index for index, mark in enumerate(visit) if mark.step.seen]
        if doorway.is_zone or len(seen) < 2 or all(mark.distance > REACH for mark in visit):
            return []
        visit = visit[seen[0] : seen[-1] + 1]
        return self._count(list(courses(visit, self.watched)) or list(self._swapped(visit)))

    def _count(self, found: list[Course], in_order: bool = True) -> list[Event]:
        """The events that are new. `in_order` says that nothing later has been counted for their tracks."""
        events = []
        for course in found:
            track = self._tracks.get(course.event.track_id) if in_order else None
            is_new = not (track and track.latest == course.event.kind)
            if track:
                track.counted(course.event.kind)
            if is_new and not any(_repeats(course, earlier) for earlier in self._courses):
                self._courses.append(course)
                events.append(course.event)
        return events

    def _swapped(self, visit: list[Sighting]) -> tuple[Course, ...]:
        """The entry and the exit of a swap, if this visit without a passage completes the proof of one."""
        if ways := bounce(visit):
            self._bounces.append(ways)
        elif peek := [step for step, distance in visit if distance < AT_DOOR and step.airborne < 0]:
            self._peeks.append(peek)
        for ways in self._bounces:
            for peek in self._peeks:
                if _touches(ways[0].inner, peek):
                    self._bounces.remove(ways)
                    self._peeks.remove(peek)
                    return ways
        return ()


def _touches(step: Step, others: list[Step]) -> bool:
    if not others[0].time - SAME_MOMENT < step.time < others[-1].time + SAME_MOMENT:
        return False
    other = min(others, key=lambda other: abs(other.time - step.time))
    return math.hypot(other.u - step.u, other.v - step.v) < TOUCHING * step.length


def _repeats(course: Course, other: Course) -> bool:
    """Whether two courses are one bee's: in two pieces, or under two IDs at once."""
    if course.event.kind != other.event.kind:
        return False
    if _continues(course, other) or _continues(other, course):
        return True
    return all(
        math.dist(other.at(step.time), (step.u, step.v)) < SAME_BEE * step.length
        for step in (course.inner, course.outer)
    )


def _continues(course: Course, other: Course) -> bool:
    """Whether `other` takes over where `course` breaks off. A bee in file behind comes from further out."""
    end, start = course.inner, other.far_end
    near = math.hypot(end.u - start.u, end.v - start.v) < SAME_PLACE * end.length
    return course.breaks_off and near and abs(end.time - start.time) < LONGEST_BREAK

"""Tell whether a flying bee's track ends because she went through the door. An exit is that played backwards.

She covers several body lengths from frame to frame, so she is last seen well short of the threshold. Her
course is therefore carried on for the time in which she can have vanished. A bee that flies over the hive's
wall has the same course in the image, but she is seen beyond the threshold, or is too high to fit the door.
"""

import math
from collections.abc import Sequence

from bee_tracking.entrance.counting.crossings import AT_DOOR, HALF_OUT, Course, Sighting
from bee_tracking.entrance.counting.doorway import Doorway
from bee_tracking.entrance.counting.events import Event, EventKind
from bee_tracking.entrance.flights.flight_state import Step

UNSEEN_FRAMES = 2.0  # She vanishes before the next frame, or is missed in that one.
BEYOND = -0.5  # Body lengths before the threshold. A bee seen further in is in front of the wall.
_SLOWEST = 7.0  # Body lengths a second. A slower bee is on foot, or as good as.
_AWAY = 1.5  # Body lengths: how much further from the door she must have been.
_HIGHEST = 0.06  # Metres above the board. She is still coming down, or the door is a hole in the wall.
_HIGHEST_AT_SLOT = 0.035  # Where walkers have shown that the door is on the board.
_LARGEST = 1.7  # Times a bee on the board. Her speed alone blurs her longer by up to a half.
_TRIALS = 8


def flight_course(
    way: Sequence[Sighting], kind: EventKind, doorway: Doorway, interval: float
) -> Course | None:
    """`way` holds the steps in which she was seen, from the track's end on. Frames are `interval` apart."""
    if len(way) < 3 or max(mark.distance for mark in way) < max(way[0].distance, 0) + _AWAY:
        return None
    last, before = way[0].step, way[1].step
    share = UNSEEN_FRAMES * interval / abs(last.time - before.time)
    du, dv = share * (last.u - before.u), share * (last.v - before.v)
    if math.hypot(du, dv) < _SLOWEST * last.length * UNSEEN_FRAMES * interval or not fits_door(last):
        return None
    if way[0].distance < BEYOND and (doorway.is_slot or not doorway.is_in_view(last.u + du, last.v + dv)):
        return None
    distances = [
        doorway.distance(last.u + du * k / _TRIALS, last.v + dv * k / _TRIALS) / last.length
        for k in range(_TRIALS + 1)
    ]
    if min(distances) > AT_DOOR or (doorway.is_slot and last.height > _HIGHEST_AT_SLOT):
        return None
    crossing = next(k for k, distance in enumerate(distances) if distance <= max(min(distances), HALF_OUT))
    lead = UNSEEN_FRAMES * interval * crossing / _TRIALS
    event = Event(last.time + (lead if kind == "enter" else -lead), last.track_id, kind)
    return Course(event, last, way[2].step, way[-1].step)


def fits_door(step: Step) -> bool:
    """Whether she is low enough. Without depth, only her size in the image tells that."""
    return not step.size > _LARGEST if math.isnan(step.height) else step.height < _HIGHEST

"""Follow on which side of the door a bee is, for the passages that no single crossing shows.

She may fly well into a wide entrance and land there, or wander about in it before she leaves. She is inside
once she has settled there or her track begins or ends there, and outside once she is well away. To dip into
the entrance while hovering is not to enter.
"""

import math
from dataclasses import dataclass

from bee_tracking.entrance.counting.crossings import AT_DOOR, Sighting
from bee_tracking.entrance.counting.doorway import Doorway
from bee_tracking.entrance.counting.events import Event
from bee_tracking.entrance.counting.fly_through import BEYOND, UNSEEN_FRAMES, fits_door
from bee_tracking.entrance.flights.flight_state import Step

AWAY = 3.0
"""Body lengths before the doorway."""
_DEEP = -1.2  # Body lengths before the doorway.
_SETTLING = 0.2  # Seconds there on foot.
_WALKING = 5.0  # Body lengths a second. It is stricter than for a landing, since a hovering bee is slow too.


@dataclass(slots=True)
class Sides:
    """Is pushed the steps in which one bee was seen."""

    is_inside: bool | None = None
    _last: Sighting | None = None
    _before: Sighting | None = None
    _crossed_at: float = math.nan
    _settled_for: float = 0.0

    def step(self, mark: Sighting, doorway: Doorway) -> Event | None:
        step, last, before = mark.step, self._last, self._before
        self._last, self._before = mark, last
        if last and not before and self.is_inside is None and _vanishes_inside(last, step, doorway):
            self.is_inside, self._crossed_at = True, last.step.time
        if last and (last.distance < AT_DOOR) != (mark.distance < AT_DOOR):
            self._crossed_at = step.time
        if mark.distance > AT_DOOR:
            self._settled_for = 0.0
        elif last and mark.distance < _DEEP and step.speed < _WALKING and step.is_low:
            self._settled_for += step.time - last.step.time
        if mark.distance > AWAY and doorway.clearance(step.u, step.v) > AWAY * step.length:
            return self._change(False, step)
        return self._change(True, step) if self._settled_for >= _SETTLING else None

    def end(self, doorway: Doorway) -> Event | None:
        last, before = self._last, self._before
        return (
            self._change(True, last.step)
            if last and before and _vanishes_inside(last, before.step, doorway)
            else None
        )

    def _change(self, is_inside: bool, step: Step) -> Event | None:
        was_inside, self.is_inside = self.is_inside, is_inside
        if was_inside is None or was_inside == is_inside or math.isnan(self._crossed_at):
            return None
        return Event(self._crossed_at, step.track_id, "enter" if is_inside else "exit")


def _vanishes_inside(end: Sighting, neighbour: Step, doorway: Doorway) -> bool:
    """Not so a bee that flies out of the image in front of the wall, or is too high for the door."""
    step = end.step
    if doorway.is_slot and end.distance < BEYOND:
        return False
    u, v = (
        own + UNSEEN_FRAMES * (own - other) for own, other in ((step.u, neighbour.u), (step.v, neighbour.v))
    )
    return end.distance < AT_DOOR and fits_door(step) and doorway.is_in_view(u, v, step.length / 2)

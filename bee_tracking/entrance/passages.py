"""Follow each bee's distance from the doorway, and tell when she has gone in or come out."""

from dataclasses import dataclass

from bee_tracking.entrance.doorway import Doorway
from bee_tracking.entrance.events import Event
from bee_tracking.entrance.gait import Step

# Body lengths before the doorway. The gap between the first two keeps a hesitating bee from counting.
INSIDE = 0.1
OUTSIDE = 0.9
REACH = 1.5  # a track that ends this near, heading in, has lost its bee to the doorway
PROGRESS = 0.4  # the least way that shows where a bee is heading

LATEST_ARRIVAL = 0.5  # seconds from her last step to the threshold, at the pace she had


@dataclass(slots=True)
class _Bee:
    first: Step
    start: float
    last: Step
    distance: float
    inside: bool | None
    crossed: float


class Passages:
    """Entries and exits through one doorway."""

    def __init__(self) -> None:
        self._bees: dict[int, _Bee] = {}

    def step(self, step: Step, doorway: Doorway) -> list[Event]:
        distance = doorway.distance(step.u, step.v) / step.length
        bee = self._bees.get(step.track_id)
        if bee is None:
            inside = None if distance < REACH else False
            bee = self._bees[step.track_id] = _Bee(step, distance, step, distance, inside, step.time)
        if (distance < INSIDE) != (bee.distance < INSIDE):
            bee.crossed = step.time
        bee.last, bee.distance = step, distance
        if bee.inside is None:
            if distance < bee.start - PROGRESS and bee.start > INSIDE + PROGRESS:
                bee.inside = False
            elif distance > bee.start + PROGRESS:
                bee.inside = bee.first.is_low and step.is_low
        if bee.inside and distance > OUTSIDE:
            bee.inside = False
            return [Event(bee.crossed, step.track_id, "exit")]
        if bee.inside is False and distance < INSIDE and step.airborne < 0:
            bee.inside = True
            return [Event(step.time, step.track_id, "enter")]
        return []

    def end(self, track_id: int, doorway: Doorway) -> list[Event]:
        bee = self._bees.pop(track_id, None)
        if bee is None or bee.inside is not False or bee.distance > REACH or not bee.last.is_low:
            return []
        if bee.distance < INSIDE:
            return [Event(bee.crossed, track_id, "enter")]
        last = bee.last
        ahead = doorway.distance(last.u + last.du * LATEST_ARRIVAL, last.v + last.dv * LATEST_ARRIVAL)
        arriving = bee.distance < OUTSIDE / 2 or ahead / last.length < bee.distance - PROGRESS
        return [Event(last.time, track_id, "enter")] if arriving else []

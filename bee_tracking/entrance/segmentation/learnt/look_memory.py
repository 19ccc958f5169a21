"""Take a close look at each bee only now and then, since her kind and her load stay the same."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bee_tracking.arrays import Floats, Ints

_PAUSE = 0.5  # Between two looks, as a share of the time for which she had been known. A flyer is soon gone.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.06, 0.4  # seconds


class Moment(NamedTuple):
    """A frame's time, and for each finding a name that she keeps from frame to frame. NaN is no name."""

    time: float
    names: Floats


class _Look(NamedTuple):
    first: float
    next: float
    """The times of the first look at her, and of the next."""
    seen: float


class LookMemory:
    """Holds the last look at each bee in view."""

    def __init__(self) -> None:
        self._looks: dict[float, _Look] = {}
        self._time = -math.inf

    def recall(self, moment: Moment | None, wanted: Ints, look: Callable[[Ints], Floats]) -> Floats:
        """What `look` says of the findings `wanted`, or last said. Without a `moment` all are looked at."""
        if moment is None:
            return look(wanted) if len(wanted) else np.empty(0)
        time, names = moment.time, moment.names[wanted].tolist()
        known, self._time = self._looks if time > self._time else {}, time
        looks = [known.get(name, _Look(time, time, math.nan)) for name in names]
        if due := [place for place, each in enumerate(looks) if each.next <= time]:
            for place, seen in zip(due, look(wanted[due]).tolist(), strict=True):
                pause = min(max(_PAUSE * (time - looks[place].first), _SHORTEST_PAUSE), _LONGEST_PAUSE)
                looks[place] = _Look(looks[place].first, time + pause, seen)
        self._looks = dict(zip(names, looks, strict=True))
        return np.array([each.seen for each in looks])

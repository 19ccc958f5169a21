"""Look for a bee's pollen now and then, since her load does not change from one frame to the next."""

from typing import NamedTuple

import numpy as np

from bee_tracking.arrays import Floats
from bee_tracking.entrance.segmentation.learnt.close_ups import CloseUps, shows_loads
from bee_tracking.entrance.segmentation.learnt.detector import Found
from bee_tracking.planar import AnyImage

_PAUSE = 0.5  # Between two looks, as a share of the time for which she had been known. A flyer is soon gone.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.06, 0.4  # seconds


class _Look(NamedTuple):
    first: float
    next: float
    """The times of the first look at her, and of the next."""
    load: float


class LoadMemory:
    """Holds the last look at each bee in view."""

    def __init__(self, close_ups: CloseUps) -> None:
        self._close_ups = close_ups
        self._looks: dict[float, _Look] = {}
        self._time = -np.inf

    def loads(self, time: float, image: AnyImage, found: Found, names: Floats) -> Floats:
        """The probability that each carries pollen. A bee keeps her name, unless it is NaN."""
        loads, places = np.full(len(found), np.nan), np.flatnonzero(shows_loads(image, found)).tolist()
        known, self._looks, self._time = self._looks if time > self._time else {}, {}, time
        looks = {place: known.get(names[place], _Look(time, time, np.nan)) for place in places}
        if due := [place for place in places if looks[place].next <= time]:
            for place, load in zip(due, self._close_ups.loads(image, found[due]).tolist(), strict=True):
                pause = min(max(_PAUSE * (time - looks[place].first), _SHORTEST_PAUSE), _LONGEST_PAUSE)
                looks[place] = _Look(looks[place].first, time + pause, load)
        for place, look in looks.items():
            self._looks[names[place]], loads[place] = look, look.load
        return loads

"""Judge each finding together with what she was in the frames before.

A weak finding carries a bee on, but brings in no new one. A suspicion of being a shadow is averaged over the
last frames, since a shadow is pale in all of them and a bee only in a few.
"""

import math

import numpy as np

from bee_tracking.arrays import Array, Bools, Floats
from bee_tracking.compiled import kernel
from bee_tracking.entrance.segmentation.learnt.detector import SURE, WEAK, Found

_LONGEST_WEAK = 0.5  # Seconds since she was last sure.
_LONGEST_MISS = 0.07  # Seconds for which a bee that was not found at all is still expected.
_NEAR = 0.6  # Body lengths from where she is expected.
_SWERVE = 0.4  # Of her way since the last frame, on top of that.
_FASTEST = 150.0  # Body lengths a second.
_ARRIVED = 0.6  # Body lengths from where she was first seen.
_KEPT_SUSPICION = 0.6  # From one frame to the next.
_U, _V, _FIRST_U, _FIRST_V, _DU, _DV, _SURE_AT, _SEEN_AT, _SUSPICION, _NAME, _COLUMNS = range(11)


class Hysteresis:
    """Each finding of the last frame is expected where her last step leads, and can vouch for one new one."""

    def __init__(self, length: float) -> None:
        self._length = length
        self._bees, self._named = np.empty((0, _COLUMNS)), 0
        self.names: Floats = np.empty(0)
        """For each of the last findings a number, which she keeps for as long as she is followed."""

    def accept(
        self, time: float, found: Found, suspicion: Floats, flies: Bools, is_part: Bools
    ) -> tuple[Bools, Bools]:
        """Which findings count, and which have come from elsewhere and so are no flaw in the background.

        `suspicion` is taken off their scores, in place. A weak one that `flies` is as good as sure. One that
        `is_part` of a bee at most counts from her second frame.
        """
        before = self._bees[self._bees[:, _SEEN_AT] < time]
        now, is_free = np.zeros((len(found), _COLUMNS)), np.ones(len(before), bool)
        now[:, _U] = now[:, _FIRST_U] = found["u"]
        now[:, _V] = now[:, _FIRST_V] = found["v"]
        now[:, _SURE_AT], now[:, _SEEN_AT], now[:, _SUSPICION] = -np.inf, time, suspicion
        now[:, _NAME], self._named = self._named + np.arange(len(found)), self._named + len(found)
        _carry_on(self._length, before, is_free, found["score"] > SURE, now, _KEPT_SUSPICION)
        self.names = now[:, _NAME]
        found["score"] -= now[:, _SUSPICION]
        must_wait = (now[:, _SURE_AT] == -np.inf) & ~flies & is_part
        now[found["score"] > np.where(flies, WEAK, SURE), _SURE_AT] = time
        self._bees = np.concatenate([now, before[is_free & (time - before[:, _SEEN_AT] < _LONGEST_MISS)]])
        way = np.hypot(now[:, _U] - now[:, _FIRST_U], now[:, _V] - now[:, _FIRST_V])
        counts = (time - now[:, _SURE_AT] < _LONGEST_WEAK) & (found["score"] > WEAK) & ~must_wait
        return counts, way > _ARRIVED * self._length


@kernel
def _carry_on(length: float, before: Array, is_free: Array, is_clear: Array, now: Array, kept: float) -> None:
    """Take over what is known from `before`, best finding first.

    A clear finding may have come from far, which gives a new flyer her speed. That link is a guess, so
    nothing else passes along it.
    """
    for index in range(len(now)):
        bee, nearest, least, is_close = now[index], -1, np.inf, False
        for other in range(len(before)):
            last = before[other]
            elapsed = bee[_SEEN_AT] - last[_SEEN_AT]
            du, dv = last[_DU] * elapsed, last[_DV] * elapsed
            off = math.sqrt((bee[_U] - last[_U] - du) ** 2 + (bee[_V] - last[_V] - dv) ** 2)
            reach = _NEAR * length + _SWERVE * math.sqrt(du * du + dv * dv)
            may_leap = du == 0 and dv == 0 and is_clear[index] and off < _FASTEST * length * elapsed
            if is_free[other] and off < least and (off < reach or may_leap):
                nearest, least, is_close = other, off, off < reach
        if nearest < 0:
            continue
        last = before[nearest]
        bee[_DU] = (bee[_U] - last[_U]) / (bee[_SEEN_AT] - last[_SEEN_AT])
        bee[_DV] = (bee[_V] - last[_V]) / (bee[_SEEN_AT] - last[_SEEN_AT])
        bee[_FIRST_U], bee[_FIRST_V] = last[_FIRST_U], last[_FIRST_V]
        if is_close:
            is_free[nearest], bee[_SURE_AT], bee[_NAME] = False, last[_SURE_AT], last[_NAME]
            bee[_SUSPICION] += kept * (last[_SUSPICION] - bee[_SUSPICION])

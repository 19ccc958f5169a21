"""Judge each finding together with what she was in the frames before.

A weak finding carries a bee on, but brings in no new one. A suspicion of being a shadow is averaged over the
last frames, since a shadow is pale in all of them and a bee only in a few.
"""

import math

import numpy as np

from bee_tracking.arrays import Array, Bools, Floats
from bee_tracking.compiled import kernel, routine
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
        counts, has_arrived = np.empty(len(found), bool), np.empty(len(found), bool)
        now[:, _SEEN_AT], now[:, _SUSPICION] = time, suspicion
        _judge(
            float(self._length), before, is_free, self._named, found, flies, is_part, now, counts, has_arrived
        )
        self.names, self._named = now[:, _NAME], self._named + len(found)
        self._bees = np.concatenate([now, before[is_free & (time - before[:, _SEEN_AT] < _LONGEST_MISS)]])
        return counts, has_arrived


@kernel
def _judge(
    length: float,
    before: Array,
    is_free: Bools,
    first_name: int,
    found: Found,
    flies: Bools,
    is_part: Bools,
    now: Array,
    counts: Bools,
    has_arrived: Bools,
) -> None:
    """The best finding first."""
    for index, finding in enumerate(found):
        bee = now[index]
        bee[_U] = bee[_FIRST_U] = finding.u
        bee[_V] = bee[_FIRST_V] = finding.v
        bee[_SURE_AT], bee[_NAME] = -np.inf, first_name + index
        _carry_on(length, before, is_free, finding.score > SURE, bee)
        finding.score -= bee[_SUSPICION]
        must_wait = (bee[_SURE_AT] == -np.inf) & is_part[index] & (not flies[index])
        if finding.score > (WEAK if flies[index] else SURE):
            bee[_SURE_AT] = bee[_SEEN_AT]
        counts[index] = (
            (bee[_SEEN_AT] - bee[_SURE_AT] < _LONGEST_WEAK) & (finding.score > WEAK) & (not must_wait)
        )
        way = (bee[_U] - bee[_FIRST_U]) ** 2 + (bee[_V] - bee[_FIRST_V]) ** 2
        has_arrived[index] = way > (_ARRIVED * length) ** 2


@routine
def _carry_on(length: float, before: Array, is_free: Bools, is_clear: bool, bee: Array) -> None:
    """Take over what is known of her from `before`.

    A clear finding may have come from far, which gives a new flyer her speed. That link is a guess, so
    nothing else passes along it.
    """
    nearest, least, is_close = -1, np.inf, False
    for other in range(len(before)):
        last = before[other]
        elapsed = bee[_SEEN_AT] - last[_SEEN_AT]
        du, dv = last[_DU] * elapsed, last[_DV] * elapsed
        off = math.sqrt((bee[_U] - last[_U] - du) ** 2 + (bee[_V] - last[_V] - dv) ** 2)
        reach = _NEAR * length + _SWERVE * math.sqrt(du * du + dv * dv)
        may_leap = du == 0 and dv == 0 and is_clear and off < _FASTEST * length * elapsed
        if is_free[other] and off < least and (off < reach or may_leap):
            nearest, least, is_close = other, off, off < reach
    if nearest < 0:
        return
    last = before[nearest]
    bee[_DU] = (bee[_U] - last[_U]) / (bee[_SEEN_AT] - last[_SEEN_AT])
    bee[_DV] = (bee[_V] - last[_V]) / (bee[_SEEN_AT] - last[_SEEN_AT])
    bee[_FIRST_U], bee[_FIRST_V] = last[_FIRST_U], last[_FIRST_V]
    if is_close:
        is_free[nearest], bee[_SURE_AT], bee[_NAME] = False, last[_SURE_AT], last[_NAME]
        bee[_SUSPICION] += _KEPT_SUSPICION * (last[_SUSPICION] - bee[_SUSPICION])

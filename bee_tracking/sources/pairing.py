"""Join the messages of several streams by their stamps."""

from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import Generic, TypeVar

from bee_tracking.sources.base import PAIR_TOLERANCE, SECOND

Item = TypeVar("Item")

_QUEUE_LENGTH = 64
_INTERVALS_KEPT = 9
# Below one half, at most one frame of another stream is near enough, so the first match is the best.
_SHARE_OF_INTERVAL = 0.45


class Pairer(Generic[Item]):
    """Makes sets of one item from each stream, under the stamp of the first stream.

    A match discards what arrived before it, not what is stamped before it. So a clock that is set back, or a
    bag that loops, needs no reset.
    """

    def __init__(self, streams: Sequence[str], tolerance: float = PAIR_TOLERANCE) -> None:
        self._tolerance = round(tolerance * SECOND)
        self._lead = streams[0]
        self._queues: dict[str, deque[tuple[int, Item]]] = {s: deque(maxlen=_QUEUE_LENGTH) for s in streams}
        self._intervals: dict[str, deque[int]] = {s: deque(maxlen=_INTERVALS_KEPT) for s in streams}
        self._last: dict[str, int] = {}
        self.received = dict.fromkeys(streams, 0)
        self.paired = 0

    @property
    def unpaired(self) -> int:
        """Items that were given up."""
        return sum(count - self.paired - len(self._queues[stream]) for stream, count in self.received.items())

    def push(self, stream: str, stamp: int, item: Item) -> list[tuple[int, dict[str, Item]]]:
        """Add an item, and return the sets that are now whole."""
        if stamp > self._last.get(stream, stamp):
            self._intervals[stream].append(stamp - self._last[stream])
        self._last[stream] = stamp
        self.received[stream] += 1
        self._queues[stream].append((stamp, item))
        return self._take(self._reach(otherwise=0))

    def finish(self) -> list[tuple[int, dict[str, Item]]]:
        """The last sets, once the streams have ended."""
        sets = self._take(self._reach(otherwise=self._tolerance))
        for waiting in self._queues.values():
            waiting.clear()
        return sets

    def diagnosis(self) -> str:
        """Why nothing pairs, and the cure."""
        silent = [stream for stream, count in self.received.items() if not count]
        if silent:
            return f"no {' or '.join(silent)} frames arrive; check that the camera sends them"
        lead = [stamp for stamp, _ in self._queues[self._lead]] or [self._last[self._lead]]
        gap = max(min(abs(last - stamp) for stamp in lead) for last in self._last.values())
        return (
            f"the {' and '.join(self._queues)} frames do not pair, as their stamps differ by {gap / 1e6:.1f} "
            "ms or more; "
            "synchronise the cameras, or raise the pair tolerance if that is under half a frame"
        )

    def _reach(self, otherwise: int) -> int:
        """How far stamps may differ; `otherwise` while the frame rate is unknown."""
        intervals = [median(recent) for recent in self._intervals.values() if recent]
        return min(self._tolerance, int(_SHARE_OF_INTERVAL * min(intervals))) if intervals else otherwise

    def _take(self, reach: int) -> list[tuple[int, dict[str, Item]]]:
        sets = []
        while places := self._first_match(reach):
            stamp = self._queues[self._lead][places[self._lead]][0]
            sets.append((stamp, {stream: self._queues[stream][place][1] for stream, place in places.items()}))
            for stream, place in places.items():
                for _ in range(place + 1):
                    self._queues[stream].popleft()
        self.paired += len(sets)
        return sets

    def _first_match(self, reach: int) -> dict[str, int]:
        for stamp, _ in self._queues[self._lead]:
            places = {}
            for stream, waiting in self._queues.items():
                near = [
                    (abs(s - stamp), place) for place, (s, _) in enumerate(waiting) if abs(s - stamp) <= reach
                ]
                if not near:
                    break
                places[stream] = min(near)[1]
            else:
                return places
        return {}

"""Join the detections of stretches that overlap, and that have each learnt the scene for themselves."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from bee_tracking.arrays import Floats
from bee_tracking.entrance.counting.scene_motion import SceneMotion
from bee_tracking.tracking.detections import Detections

_REMEMBERED = 5000  # Frames at a stretch's end, among which the next one's lead-in is sought.


@dataclass(frozen=True, slots=True)
class Seen:
    """One frame's detections, under the index and the stamp that the frame has in its own video."""

    index: int
    stamp: int
    detections: Detections
    takes_over: Detections | None = None
    """For the first frame taken from a stretch: what that stretch saw in the frame before, or in this."""


def spliced(stretches: Iterable[Iterable[Seen]]) -> Iterator[Seen]:
    """Each frame once. A stretch only estimates its indices, and the overlap corrects them."""
    recent: deque[Seen] = deque(maxlen=_REMEMBERED)
    for stretch in stretches:
        indices, last = {seen.stamp: seen.index for seen in recent}, recent[-1] if recent else None
        frames, offset, before = iter(stretch), 0, None
        for seen in frames:
            if last is None or seen.stamp > last.stamp:
                offset = max(offset, last.index + 1 - seen.index) if last else 0
                for new in chain([replace(seen, takes_over=(before or seen).detections)], frames):
                    recent.append(replace(new, index=new.index + offset))
                    yield recent[-1]
            elif seen.stamp in indices:
                offset, before = indices[seen.stamp] - seen.index, seen


class SceneBridge:
    """Expresses the camera's movement against the scene that was learnt first, until it is learnt anew."""

    def __init__(self) -> None:
        self._motion = SceneMotion()
        self._bridge: Floats | None = None
        self._last: Floats | None = None

    def carried(self, detections: Detections, takes_over: Detections | None) -> Detections:
        if takes_over:
            self._bridge = self._last
            if takes_over.to_scene is not None:
                self._bridge = _square(self._last) @ np.linalg.inv(_square(takes_over.to_scene))
        self._motion.note(detections)
        if self._motion.has_new_scene:
            self._bridge = None
        if self._bridge is not None:
            detections = replace(
                detections, to_scene=(_square(self._bridge) @ _square(detections.to_scene))[:2]
            )
        self._last = detections.to_scene
        return detections


def _square(warp: Floats | None) -> Floats:
    return np.eye(3) if warp is None else np.vstack([warp[:2], (0, 0, 1)])

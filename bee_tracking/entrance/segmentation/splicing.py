"""Join the detections of stretches that overlap, and that have each learnt the scene for themselves."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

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
        indices, offset, is_new, before = {seen.stamp: seen.index for seen in recent}, 0, True, None
        for seen in stretch:
            if is_new and seen.stamp in indices:
                offset = indices[seen.stamp] - seen.index
            if (
                is_new
                and recent
                and (seen.stamp <= recent[-1].stamp or _is_again(seen, offset, before, recent))
            ):
                before = seen
                continue
            if is_new and recent:
                offset = max(offset, recent[-1].index + 1 - seen.index)
            takes_over = (before or seen).detections if is_new else None
            recent.append(replace(seen, index=seen.index + offset, takes_over=takes_over))
            is_new = False
            yield recent[-1]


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

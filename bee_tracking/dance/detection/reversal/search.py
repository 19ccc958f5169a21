"""Find waggle runs as bursts of to-and-fro movement, at whatever size the bees are.

The flow follows a swing best where a bee is 13 to 30 pixels long. So the images are searched at sizes an
octave apart, and of the bursts that show the same run the one with the widest swing is measured.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bee_tracking.arrays import Bools, Image
from bee_tracking.dance.detection.reversal.flow import CELL
from bee_tracking.dance.detection.reversal.level import Burst, ReversalLevel
from bee_tracking.dance.detection.reversal.measuring import SwingOutline, outline_of, run_of
from bee_tracking.dance.runs import HALF_SWING, LONGEST_RUN, WaggleRun, usual_length
from bee_tracking.dance.settings import USUAL_THRESHOLD, DetectionSettings
from bee_tracking.frames import halved

_MOST_PIXELS = 66_000  # at the finest level: it keeps up with a camera, and sees bees of 1/30 of the width
_BEE = 20.0  # pixels that a bee of known length is scaled to
_MOST_ZOOM = 1.6  # Enlarging helps the flow's patches to fit on a small bee, up to here.
_SMALL_SIDE = 80  # pixels: smaller images are enlarged
_LEAST_SIDE = 40  # pixels of a coarser level
_SHORTEST_STEP = 0.012  # seconds: closer frames add cost, and nothing else
_LEAST_SWING = 0.023  # body lengths of reversal. Jostling stays under it, and runs have 0.03 to 0.2.
_PIECE = 0.7  # of that, for a piece of a run that a lull has cut off
_BRIEF = 0.48  # seconds: a shorter burst happens by chance more easily, so it must be stronger
_SMALLEST = 8.0  # pixels: no smaller outline is a bee that the flow could follow
_COARSE_BONUS = 1.3  # a power: a level that is too fine breaks a dancer into parts, so ties go to the coarser
_SAME_PLACE = 1.0  # body lengths
_BREAK = 0.3  # seconds: no way back is this short, so the pieces on both sides are one run
_LATENCY = 0.6  # seconds after its end by which every level has given its view of a run
_LONGEST_WAIT = 3.0  # seconds for which a piece may wait for the rest of its run
_RUNS_FOR_LENGTH = 25
_AS_WIDE = 0.25  # of the best swing
_MARGIN = 0.05  # seconds before and after a run that are read for its direction
_SMALL, _FAINT = 0.6, 0.5  # of the dancers' length and merit: what is under both is a leg or a wing


@dataclass(frozen=True, slots=True)
class _Candidate:
    burst: Burst
    outline: SwingOutline
    length: float
    """In pixels of the recording."""
    stands_alone: bool
    """Strong enough for a run. A weaker one can only be a piece of one."""

    @property
    def strength(self) -> float:
        """In pixels of the recording."""
        return self.burst.strength / self.burst.scale

    @property
    def merit(self) -> float:
        """By the flow alone, which is greatest at the level that suits the bee."""
        return float(self.burst.swing * (self.burst.end - self.burst.start) / self.burst.scale**_COARSE_BONUS)

    def place_at(self, time: float) -> complex:
        within = np.clip([time], self.burst.start, self.burst.end)
        return complex(self.burst.places(within)[0] + self.outline.offset) / self.burst.scale

    def meets(self, other: "_Candidate") -> bool:
        first, last = max(self.burst.start, other.burst.start), min(self.burst.end, other.burst.end)
        distance = abs(self.place_at((first + last) / 2) - other.place_at((first + last) / 2))
        return first < last + _BREAK and distance < _SAME_PLACE * (self.length + other.length) / 2


class ReversalSearch:
    """Push grey images in order of time, and receive each run shortly after it has ended."""

    def __init__(self, size: tuple[int, int], rate: float, settings: DetectionSettings, mask: Bools | None):
        self._settings, self._last = settings, -math.inf
        step = math.ceil(_SHORTEST_STEP * rate) / rate
        self._lag = max(1, round(HALF_SWING / step))
        self._scales = _scales(size, settings.bee_length)
        masks = [None] * len(self._scales) if mask is None else self._pyramid(mask.astype(np.uint8) * 255)
        self._levels = [
            ReversalLevel(scale, self._lag, None if inside is None else inside == 255)
            for scale, inside in zip(self._scales, masks, strict=True)
        ]
        self._candidates: list[_Candidate] = []
        self._reported: deque[_Candidate] = deque(maxlen=_RUNS_FOR_LENGTH)
        self._fine: deque[tuple[float, Image]] = deque()

    def update(self, time: float, image: Image) -> list[WaggleRun]:
        if time - self._last < _SHORTEST_STEP:
            return []
        self._last, images = time, self._pyramid(image)
        self._fine.append((time, images[0]))
        for level, small in zip(self._levels, images, strict=True):
            self._consider(level.update(time, small))
        runs = self._release(time - _LATENCY)
        while self._fine[0][0] < time - LONGEST_RUN - _LONGEST_WAIT - _LATENCY:
            self._fine.popleft()
        return runs

    def finish(self) -> list[WaggleRun]:
        for level in self._levels:
            self._consider(level.finish())
        return self._release(math.inf)

    def _pyramid(self, image: Image) -> list[Image]:
        images = [_resized(image, self._scales[0])]
        for _ in self._scales[1:]:
            images.append(_resized(images[-1], 0.5))
        return images

    def _consider(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            outline = outline_of(burst, self._lag)
            length = self._settings.bee_length or outline.length / burst.scale
            least = _LEAST_SWING * self._settings.threshold / USUAL_THRESHOLD * length * burst.scale
            if burst.strength >= _PIECE * least and outline.length >= _SMALLEST and not outline.is_thread:
                stands_alone = burst.strength >= least * max(1.0, _BRIEF / (burst.end - burst.start))
                self._candidates.append(_Candidate(burst, outline, length, stands_alone))

    def _release(self, limit: float) -> list[WaggleRun]:
        runs = []
        for best in sorted((c for c in self._candidates if c.stands_alone), key=lambda c: -c.merit):
            rivals = [other for other in self._candidates if best.meets(other)]
            if any(other is best for other in rivals) and self._is_final(best, rivals, limit):
                self._candidates = [c for c in self._candidates if not best.meets(c)]
                runs += self._report(best, rivals)
        oldest = min(
            [limit - _LONGEST_WAIT, *(began for level in self._levels for began, _ in level.swinging())]
        )
        oldest = min([oldest, *(c.burst.start for c in self._candidates if c.stands_alone)])
        self._candidates = [c for c in self._candidates if c.stands_alone or c.burst.end + _BREAK > oldest]
        return sorted(runs, key=lambda run: run.start)

    def _is_final(self, best: _Candidate, rivals: list[_Candidate], limit: float) -> bool:
        if any(
            other.burst.end > limit or (other.stands_alone and other.merit > best.merit) for other in rivals
        ):
            return False
        return best.burst.end + _LONGEST_WAIT < limit or not any(
            began < best.burst.end + _BREAK
            and abs(place / level.scale - best.place_at(best.burst.end)) < 2 * best.length
            for level in self._levels
            for began, place in level.swinging()
        )

    def _report(self, best: _Candidate, rivals: list[_Candidate]) -> list[WaggleRun]:
        known = [best, *self._reported, *(c for c in self._candidates if c.stands_alone)]
        length = usual_length([c.length for c in known], [c.merit for c in known])
        is_slight = best.length < _SMALL * length and best.merit < _FAINT * max(c.merit for c in known)
        if is_slight or any(best.meets(other) for other in self._reported):
            return []
        # Another level that saw her swing as widely knows as well when she began and ended.
        wide = [c.burst for c in rivals if c.strength > _AS_WIDE * best.strength]
        start, end = min(burst.start for burst in wide), max(burst.end for burst in wide)
        if end - start < self._settings.shortest_run:
            return []
        frames = [frame for frame in self._fine if start - _MARGIN <= frame[0] <= end + _MARGIN]
        run = run_of(best.burst, best.outline, (start, end), length, frames, self._scales[0])
        self._reported.append(replace(best, burst=replace(best.burst, steps=[])))
        return [run]


def _scales(size: tuple[int, int], bee_length: float) -> list[float]:
    if bee_length:
        return [min(_BEE / bee_length, _MOST_ZOOM)]
    zoom = min(max(_SMALL_SIDE / min(size), 1.0), _MOST_ZOOM)
    scales = [min(zoom, math.sqrt(_MOST_PIXELS / math.prod(size)))]
    while len(scales) < 3 and min(size) * scales[-1] / 2 >= _LEAST_SIDE:
        scales.append(scales[-1] / 2)
    return scales


def _resized(image: Image, factor: float) -> Image:
    """Scaled by exactly `factor`, less a last row or column where that makes whole cells."""
    while factor < 0.4:
        # OpenCV halves several times faster than it shrinks by any other factor.
        image, factor = halved(image), 2 * factor
    how = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    image = cv2.resize(image, None, fx=factor, fy=factor, interpolation=how)
    return image[: image.shape[0] // CELL * CELL, : image.shape[1] // CELL * CELL]

"""Judge each minute: can its counts be trusted, and if not, why not and what would cure it."""

import math
from collections import Counter as Tally
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bee_tracking.entrance.flights.flight_state import Step
from bee_tracking.entrance.ratios import ratio
from bee_tracking.tracking.detections import Detections, Sight

MINUTE = 60.0


class Doubt(NamedTuple):
    """A reason not to trust a count."""

    cause: str
    cure: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.cure}"


DOUBTS = {
    "small": Doubt(
        "the bees are too small in the image", "move the camera nearer, or use a longer lens or more pixels"
    ),
    "crowded": Doubt(
        "the bees are too crowded to be told apart",
        "look straight down from nearer, or widen the board; until then take the counts as too low",
    ),
    "blurred": Doubt("the bees are blurred", "clean and focus the lens, and shorten the exposure"),
    "slow": Doubt(
        "the frame rate is too low for the bees' speed",
        "film at 25 frames a second or more, and 45 where bees fly straight through",
    ),
    "moving": Doubt("the camera was moving and could not be followed", "mount it firmly"),
    "displaced": Doubt(
        "the view has changed since the entrance was given",
        "check that the entrance is still in its place, and start again",
    ),
    "untracked": Doubt(
        "many detections join no track",
        "look at the overlay; mask what is no bee, raise the frame rate, "
        "or teach the detector with `bee-tracking train`",
    ),
    "uncounted": Doubt(
        "many tracks begin or end near the entrance without being counted",
        "look at the overlay, and give --entrance with its edge where the bees vanish",
    ),
    "overflown": Doubt(
        "many bees fly over the entrance, and one camera may take them for entries and exits",
        "use a stereo camera, or make the wall above the entrance plain and light; "
        "until then take the counts as too high",
    ),
    "no_entrance": Doubt(
        "the entrance is not known, so nothing is counted", "give it with --entrance or as counting.entrance"
    ),
    "no_threshold": Doubt(
        "bees are lost in a zone around the entrance, so the counts are of those that reach it and leave it",
        "light the entrance, or aim so that bees stay in sight up to the threshold",
    ),
    "two_entrances": Doubt(
        "bees vanish at a second place too",
        "give each entrance with --entrance, or the inner end of a tunnel",
    ),
}

_LEAST_LENGTH = 12.0  # pixels
# Body lengths between centres, and the share of bees that are so near. In simulated hives, entries are
# counted to within 6 % up to a share of 0.06, and are 30 % too low at 0.24.
_TOUCHING, _MOST_CROWDED = 0.75, 0.15
_MOST_BLUR = 0.3  # Body lengths that a bee's edge is wide.
_LEAST_RATE = 20.0  # frames a second
# Body lengths from frame to frame, and their share of all flight.
_LONG_STRIDE, _MOST_LONG_STRIDES = 5.0, 0.15
_MOST_MOVING = 0.03  # Of the time.
_MOST_UNTRACKED = 0.2
_MOST_UNCOUNTED, _FEWEST_UNCOUNTED = 0.25, 3
# The share of passages in flight, and the bees seen over the wall for each. In simulated hives beyond both,
# one camera counts some 5 % too many.
_MOST_FLOWN, _FEWEST_FLOWN, _MOST_OVER = 0.07, 5, 0.6
_FEWEST_DETECTIONS = 20
_LOOK_EVERY = 0.25  # Seconds between the frames whose sizes and crowding are measured.


class Verdict(NamedTuple):
    """One row of `trust.csv`. NaN is unknown."""

    start: float
    end: float
    doubts: tuple[str, ...]
    """Keys of `DOUBTS`; empty where nothing speaks against the counts."""
    bee_length: float = math.nan
    crowded_share: float = math.nan
    blur: float = math.nan
    rate: float = math.nan
    long_stride_share: float = math.nan
    moving_share: float = math.nan
    untracked_share: float = math.nan
    uncounted_share: float = math.nan


@dataclass(slots=True)
class _Minute:
    start: float
    end: float
    counts: Tally[str] = field(default_factory=Tally)
    lengths: list[float] = field(default_factory=list)
    blurs: list[float] = field(default_factory=list)
    watched: float = 0.0
    moving: float = 0.0


class TrustMeter:
    """Minutes count from the first frame."""

    def __init__(self) -> None:
        self._minute: _Minute | None = None
        self._looked_at = -math.inf
        self._is_moving = self._was_watching = False

    def watch(self, detections: Detections) -> None:
        time, ellipses = detections.time, detections.ellipses
        minute = self._minute = self._minute or _Minute(time, time)
        elapsed, minute.end = time - minute.end, time
        # The scene is learnt at the start and at dawn too, but only a moved camera ends the watch by day.
        self._is_moving = detections.sight == Sight.LEARNING and (self._is_moving or self._was_watching)
        self._was_watching = detections.sight == Sight.WATCHING
        minute.moving += elapsed * self._is_moving
        if detections.sight != Sight.WATCHING:
            return
        minute.watched += elapsed
        minute.counts.update(frames=elapsed > 0, detections=len(ellipses))
        if not math.isnan(detections.blur):
            minute.blurs.append(detections.blur)
        if abs(time - self._looked_at) >= _LOOK_EVERY and len(ellipses):
            self._looked_at = time
            minute.lengths += ellipses["major"][ellipses["major"] > 0].tolist()
            apart = np.hypot(ellipses["u"] - ellipses["u"][:, None], ellipses["v"] - ellipses["v"][:, None])
            touching = (apart < _TOUCHING * np.median(ellipses["major"])).sum(axis=1) > 1
            minute.counts.update(looked=len(ellipses), touching=int(touching.sum()))

    def follow(self, steps: Sequence[Step]) -> None:
        if self._minute and steps:
            minute = self._minute
            interval = minute.watched / max(minute.counts["frames"], 1)
            strides = [step.speed * interval for step in steps if step.seen and step.airborne > 0]
            long = sum(stride > _LONG_STRIDE for stride in strides)
            minute.counts.update(tracked=sum(step.seen for step in steps), flying=len(strides), long=long)

    def tally(self, counted: int, uncounted: int = 0, flown: int = 0, over: int = 0) -> None:
        """Passages that were `counted`, and those of them that were `flown`.

        `uncounted` tracks began or ended near the entrance, and led somewhere, without a passage. Those
        `over` it were seen beyond the threshold, at an unknown height.
        """
        if self._minute and (counted or uncounted or flown or over):
            self._minute.counts.update(counted=counted, uncounted=uncounted, flown=flown, over=over)

    @property
    def is_due(self) -> bool:
        return self._minute is not None and self._minute.end - self._minute.start >= MINUTE

    def so_far(self, of_entrance: Iterable[str] = ()) -> Verdict | None:
        """The verdict on the minute under way. `of_entrance` are the counter's own doubts."""
        minute = self._minute
        if minute is None or not minute.watched + minute.moving:
            return None
        counts, has_bees = minute.counts, minute.counts["detections"] >= _FEWEST_DETECTIONS
        ends = counts["counted"] + counts["uncounted"]
        verdict = Verdict(
            *(minute.start, minute.end, ()),
            bee_length=float(np.median(minute.lengths)) if minute.lengths else math.nan,
            crowded_share=ratio(counts["touching"], counts["looked"], _FEWEST_DETECTIONS),
            blur=float(np.median(minute.blurs)) if minute.blurs else math.nan,
            rate=counts["frames"] / minute.watched if minute.watched else math.nan,
            long_stride_share=ratio(counts["long"], counts["flying"], _FEWEST_DETECTIONS),
            moving_share=minute.moving / (minute.moving + minute.watched),
            untracked_share=max(1 - ratio(counts["tracked"], counts["detections"], _FEWEST_DETECTIONS), 0.0)
            if has_bees
            else math.nan,
            uncounted_share=ratio(counts["uncounted"], ends),
        )
        doubts = [*_doubts(verdict, counts, has_bees), *(of_entrance if has_bees else ())]
        return verdict._replace(doubts=tuple(doubts))

    def close(self, of_entrance: Iterable[str] = ()) -> list[Verdict]:
        """End the minute. One in which nothing was watched, as at night, has no verdict."""
        verdict = self.so_far(of_entrance)
        if self._minute:
            self._minute = _Minute(self._minute.end, self._minute.end)
        return [verdict] if verdict else []


def summary(verdicts: Sequence[Verdict]) -> list[str]:
    """A sentence for each doubt, with how much of the time it holds for."""
    total, lines = sum(each.end - each.start for each in verdicts), []
    for name, doubt in DOUBTS.items():
        if affected := sum(each.end - each.start for each in verdicts if name in each.doubts):
            lines.append(f"the counts cannot be trusted for {affected / total:.0%} of the time: {doubt}")
    return lines


def _doubts(verdict: Verdict, counts: Tally[str], has_bees: bool) -> Iterator[str]:
    """A comparison with NaN is false, so what is unknown raises no doubt."""
    checks = {
        "small": has_bees and verdict.bee_length < _LEAST_LENGTH,
        "crowded": verdict.crowded_share > _MOST_CROWDED,
        "blurred": verdict.blur > _MOST_BLUR,
        "slow": verdict.rate < _LEAST_RATE or verdict.long_stride_share > _MOST_LONG_STRIDES,
        "moving": verdict.moving_share > _MOST_MOVING,
        "untracked": verdict.untracked_share > _MOST_UNTRACKED,
        "uncounted": verdict.uncounted_share > _MOST_UNCOUNTED and counts["uncounted"] >= _FEWEST_UNCOUNTED,
        "overflown": counts["flown"] >= max(_MOST_FLOWN * counts["counted"], _FEWEST_FLOWN)
        and counts["over"] > _MOST_OVER * counts["flown"],
    }
    return (name for name, holds in checks.items() if holds)

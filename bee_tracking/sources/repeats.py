"""Leave out frames that only repeat the one before, as in video converted to a higher frame rate.

A repeat makes a flying bee stop and then jump, which breaks her track and misstates her speed. Compression
changes a repeat slightly, so it is known by being almost still between frames in which something moves. A
still scene therefore keeps all its frames.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np

from bee_tracking.arrays import Array
from bee_tracking.frames import halved
from bee_tracking.planar import PlanarImage
from bee_tracking.sources.captures import Capture
from bee_tracking.sources.playback import Captures, Footage, Warn

# A frame's change is the largest difference from the frame before, in grey levels, after averaging out noise.
_MOVING = 30
_MOST_REPEAT_CHANGE = 30
_MOST_REPEAT_SHARE = 0.22  # Of the change in the moving frames on either side.
_LONGEST_RUN = 5  # Repeats in a row, as when 5 frames a second are stored as 30.
# A chance pause is not a repeat, so a block of this many frames must hold several before any is left out.
_BLOCK, _FEWEST_RUNS = 30, 4
_LONGEST_CYCLE = 12  # Frames without a repeat, after which that must be shown again.
# Conversion moves a frame by up to half an interval. Frames that lie no further from an even rate had one.
_MOST_ROUNDING = 0.6
_REACH = 7  # Frames on either side from which the even rate is found.
_SMALL_IMAGE = 640  # Pixels of width, up to which squares of 2 pixels are averaged, and beyond which of 4.

_Changed = tuple[Capture, float]


def without_repeats(footage: Footage) -> Footage:
    def read(warn: Warn) -> Captures:
        with closing(footage.read(warn)) as captures:
            yield from _evenly(_distinct(_with_changes(captures), warn))

    return replace(footage, read=read)


def _with_changes(captures: Iterator[Capture]) -> Iterator[_Changed]:
    before: Array | None = None
    for capture in captures:
        now, halvings = capture.left, 1 if capture.left.shape[1] <= _SMALL_IMAGE else 2
        if isinstance(capture.colour, PlanarImage):
            now, halvings = capture.colour.half_grey, halvings - 1
        for _ in range(halvings):
            now = halved(now) if min(now.shape[:2]) > 1 else now
        if before is None or before.shape != now.shape or now.dtype != np.uint8:
            yield capture, np.nan
        else:
            yield capture, cv2.norm(now, before, cv2.NORM_INF)
        before = now


def _distinct(frames: Iterator[_Changed], warn: Warn) -> Iterator[tuple[Capture, int]]:
    """Each frame that is kept, with the number of repeats just before it.

    Frames pass at once, except that a block is held back from each frame that may be a repeat.
    """
    last_change, left_out, last_repeat = np.nan, 0, -np.inf
    for capture, change in frames:
        if not _is_repeat(change, last_change):
            last_change = change
            yield capture, 0
            continue
        is_known = capture.index - last_repeat <= _LONGEST_CYCLE
        block, moving = [(capture, change)], last_change
        for item in frames:
            block.append(item)
            is_pause = _is_repeat(item[1], moving)
            moving = moving if is_pause else item[1]
            if len(block) >= (1 if is_known else _BLOCK) + is_pause * _LONGEST_RUN:
                break
        runs = _runs(last_change, [change for _, change in block])
        runs = runs if is_known or len(runs) >= _FEWEST_RUNS else []
        repeats, before = {place for run in runs for place in run}, {run.stop: len(run) for run in runs}
        left_out, last_change = left_out + len(repeats), block[-1][1]
        last_repeat = block[max(repeats)][0].index if repeats else last_repeat
        yield from ((c, before.get(place, 0)) for place, (c, _) in enumerate(block) if place not in repeats)
    if left_out:
        warn(
            f"{left_out} frames only repeat the one before and are left out, so the true frame rate is lower "
            "than the stated one"
        )


def _is_repeat(change: float, moving: float) -> bool:
    return moving >= _MOVING and change <= min(_MOST_REPEAT_CHANGE, _MOST_REPEAT_SHARE * moving)


def _runs(moving: float, changes: list[float]) -> list[range]:
    """The places of each run of repeats that has a moving frame on both sides. `moving` comes before all."""
    runs, begin = [], 0
    for place, change in enumerate(changes):
        if _is_repeat(change, moving):
            continue
        if 0 < place - begin <= _LONGEST_RUN and _is_repeat(max(changes[begin:place]), change):
            runs.append(range(begin, place))
        moving, begin = change, place + 1
    return runs


def _evenly(frames: Iterator[tuple[Capture, int]]) -> Iterator[Capture]:
    """The frames near repeats at the even rate at which they were filmed, where their stamps allow one."""
    held: deque[Capture] = deque()
    stamps: deque[int] = deque(maxlen=2 * _REACH + 1)
    since_repeat, interval = np.inf, 0.0

    def release() -> Capture:
        stamp = _even_stamp(list(stamps), len(stamps) - len(held), interval)
        return replace(held.popleft(), stamp=stamp)

    for capture, repeats in frames:
        if repeats:
            since_repeat, interval = 0, (capture.stamp - stamps[-1]) / (repeats + 1)
        since_repeat += 1
        stamps.append(capture.stamp)
        if since_repeat > _REACH and not held:
            yield capture
            continue
        held.append(capture)
        while len(held) > (_REACH if since_repeat <= _REACH else 0):
            yield release()
    while held:
        yield release()


def _even_stamp(stamps: list[int], place: int, interval: float) -> int:
    """From a line through the stamps around `place`, or else through those on one side of it."""
    for first, last in ((place - _REACH, place + _REACH), (place, place + _REACH), (place - _REACH, place)):
        places = np.arange(max(first, 0), min(last + 1, len(stamps)))
        times = np.array([stamps[each] - stamps[place] for each in places], float)
        if len(places) >= _FEWEST_RUNS:
            line = np.polyfit(places - place, times, 1)
            if np.abs(np.polyval(line, places - place) - times).max() <= _MOST_ROUNDING * interval:
                return stamps[place] + round(float(line[1]))
    return stamps[place]

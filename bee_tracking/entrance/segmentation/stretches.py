"""Find the bees of a long video on all cores, by cutting it into stretches of about two minutes.

Each stretch learns the scene for itself, from the seconds before it. The detections are joined in order, so
tracks run on across the cuts. Where the cuts lie depends on the video alone, and so the results do not
depend on the number of cores.
"""

import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING

import numpy as np

from bee_tracking.camera.calibration.calibration import Calibration
from bee_tracking.camera.stereo.matching import MatcherParameters
from bee_tracking.entrance.segmentation.recording import detect_in, number_on
from bee_tracking.entrance.segmentation.segmenter import SegmentationParameters
from bee_tracking.entrance.segmentation.splicing import SceneBridge, Seen, spliced
from bee_tracking.frames import Frame, seconds_between
from bee_tracking.sources.base import InputOptions
from bee_tracking.sources.opening import open_span
from bee_tracking.sources.parts import Reading, read_through
from bee_tracking.sources.playback import Playback, Warn
from bee_tracking.tracking.detections import Detections
from bee_tracking.warning_log import collected_warnings
from bee_tracking.workers import in_order

if TYPE_CHECKING:
    from bee_tracking.sources.video import Video

log = logging.getLogger(__name__)

STRETCH = 120.0
"""Seconds. Beginning a stretch costs about as much as five of them."""
_SHORTEST = 0.25  # Of that. Parts that are shorter on average are not worth learning the scene for.
_SETTLING = 3.0  # Seconds of lead-in beyond `learn_time`, in which the scores are set on the scene's scale.
_MOST_ALIKE = 3  # Warnings that differ only in their numbers.
_NO_PICTURE = np.empty((0, 0), np.uint8)


@dataclass(frozen=True, slots=True)
class _Stretch:
    """All that a worker needs."""

    video: "Video"
    span: tuple[float, float]
    """Seconds of the video, the lead-in included."""
    before: float
    """Seconds of the earlier parts."""
    calibration: Calibration | None
    options: InputOptions
    matching: MatcherParameters
    segmentation: SegmentationParameters


def is_long(source: Playback) -> bool:
    """Whether the recording can be cut, and gives at least two stretches. Each part begins a new one."""
    seconds = sum(video.duration for video in source.videos)
    return round(seconds / STRETCH) > 1 and seconds / len(source.videos) > _SHORTEST * STRETCH


def detect_in_stretches(
    source: Playback,
    matching: MatcherParameters,
    segmentation: SegmentationParameters,
    go_live: Callable[[float], None],
    jobs: int,
) -> Generator[tuple[Frame, Detections], None, None]:
    """Like `detect`, in `jobs` processes. The frames have no pictures."""
    plans, before, lead_in = [], 0.0, segmentation.learn_time + _SETTLING
    for video in source.videos:
        cuts = np.linspace(
            0, video.duration, max(round(video.duration / STRETCH), 1), endpoint=False
        ).tolist()
        spans = [(max(begin - lead_in, 0), end) for begin, end in pairwise([*cuts, math.inf])]
        shared = before, source.calibration, source.options, matching, segmentation
        plans.append([_Stretch(video, span, *shared) for span in spans])
        before += video.duration
    with closing(_watch_all(list(chain(*plans)), go_live, jobs)) as results:

        def read(count: int, _: Warn) -> Generator[Seen, None, None]:
            yield from spliced(islice(results, count))

        parts = [Reading(plan[0].video.path.name, False, partial(read, len(plan))) for plan in plans]
        start, bridge, count = None, SceneBridge(), 0
        for seen in read_through(parts, source.warn):
            start = seen.stamp if start is None else start
            time = seconds_between(start, seen.stamp)
            detections = bridge.carried(
                replace(seen.detections, frame=seen.index, time=time), seen.takes_over
            )
            count = number_on(detections, count)
            yield Frame(seen.index, source.start + seen.stamp - start, time, _NO_PICTURE), detections


def with_pictures(
    steps: Generator[tuple[Frame, Detections], None, None], source: Playback
) -> Generator[tuple[Frame, Detections], None, None]:
    """The same steps with whole frames, for which the recording is read once more."""
    with closing(steps), closing(source.frames()) as frames:
        whole = next(frames)
        for frame, detections in steps:
            while whole.index < frame.index and (later := next(frames, None)):
                whole = later
            yield replace(whole, index=frame.index, stamp=frame.stamp, time=frame.time), detections


def _watch_all(
    stretches: list[_Stretch], go_live: Callable[[float], None], jobs: int
) -> Generator[Iterable[Seen], None, None]:
    """This process takes the first stretch, so that results come at once."""
    said = Counter[str]()
    with in_order(_watch_aside, stretches[1:], jobs) as later:
        with closing(_watch(stretches[0], go_live)) as first:
            yield first
        for seen, warnings in later:
            for warning in warnings:
                said[kind := re.sub(r"[\d.]+", "", warning)] += 1
                if said[kind] <= _MOST_ALIKE:
                    log.warning("%s%s", warning, "; more of this is not shown" * (said[kind] == _MOST_ALIKE))
            yield seen


def _watch_aside(stretch: _Stretch) -> tuple[list[Seen], list[str]]:
    with collected_warnings(quietly=True) as warnings:
        return list(_watch(stretch)), warnings


def _watch(
    stretch: _Stretch, go_live: Callable[[float], None] = lambda _: None
) -> Generator[Seen, None, None]:
    with collected_warnings(quietly=True):  # They were given when the whole recording was opened.
        source = open_span(stretch.video, stretch.span, stretch.before, stretch.calibration, stretch.options)
    if source is None:
        return
    with source, closing(detect_in(source, stretch.matching, stretch.segmentation, go_live, False)) as steps:
        yield from (Seen(frame.index, frame.stamp, detections) for frame, detections in steps)

"""Find the bees in a whole recording, its first frames included."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, nullcontext
from copy import deepcopy
from dataclasses import replace

import numpy as np

from bee_tracking.camera.stereo.matching import MatcherParameters, create_matcher
from bee_tracking.entrance.segmentation.segmenter import SegmentationParameters, Segmenter
from bee_tracking.frames import Frame
from bee_tracking.planar import LARGE
from bee_tracking.sources.base import FrameSource
from bee_tracking.sources.playback import Playback
from bee_tracking.sources.prefetching import one_opencv_thread, prefetched
from bee_tracking.tracking.detections import Detections


def with_disparity(
    source: FrameSource, parameters: MatcherParameters, frames: Iterable[Frame] | None = None
) -> Generator[Frame, None, None]:
    """The source's `frames`, matched wherever there is a calibrated pair and no disparity yet."""
    camera, matcher = source.camera, None
    for frame in source if frames is None else frames:
        if camera and camera.is_stereo and frame.right is not None and frame.disparity is None:
            matcher = matcher or create_matcher(camera, parameters)
            frame = replace(frame, disparity=matcher.match(frame.time, frame.left, frame.right))
        yield frame


def detect(
    source: FrameSource,
    matching: MatcherParameters,
    segmentation: SegmentationParameters,
    go_live: Callable[[float], None] = lambda _: None,
) -> Generator[tuple[Frame, Detections], None, None]:
    """Each frame of a recording with its detections.

    The beginning is read twice: to learn the scene, and to find its bees with a copy of what was learnt. The
    segmenter itself goes on from where it stopped, so the later detections are exactly those of a live run.
    `go_live` is told the time from which that holds. Matching and segmentation each have a thread.
    """
    with closing(detect_in(source, matching, segmentation, go_live, needs_bgr=True)) as steps:
        yield from ((replace(frame, planar=None), detections) for frame, detections in steps)


def detect_in(
    source: FrameSource,
    matching: MatcherParameters,
    segmentation: SegmentationParameters,
    go_live: Callable[[float], None],
    needs_bgr: bool,
) -> Generator[tuple[Frame, Detections], None, None]:
    """As `detect`. Unless the caller `needs_bgr`, the frames of a large video may lack their `colour`."""

    def read() -> Generator[Frame, None, None]:
        frames = (
            source.frames(True, needs_bgr)
            if isinstance(source, Playback) and math.prod(source.size) >= LARGE
            else None
        )
        return with_disparity(source, matching, frames)

    segmenter = Segmenter(source.camera, segmentation)
    with one_opencv_thread() if matching.method == "sparse" else nullcontext():
        first_live = _learn(segmenter, read())
        if first_live:
            go_live(first_live.time)
        is_stereo = source.camera and source.camera.is_stereo
        with closing(prefetched(read()) if is_stereo else read()) as frames:
            yield from prefetched(_segmented(frames, segmenter, first_live))


def number_on(detections: Detections, count: int) -> int:
    """Give them the IDs that follow on `count` earlier ones, and return the new count."""
    detections.ellipses["detection_id"] = np.arange(count, count + len(detections.ellipses))
    return count + len(detections.ellipses)


def _segmented(
    frames: Iterator[Frame], segmenter: Segmenter, first_live: Detections | None
) -> Generator[tuple[Frame, Detections], None, None]:
    hindsight, count = deepcopy(segmenter), 0
    for frame in frames:
        if first_live is None or frame.index < first_live.frame:
            detections = hindsight.update(frame)
        else:
            detections = first_live if frame.index == first_live.frame else segmenter.update(frame)
        count = number_on(detections, count)
        yield frame, detections


def _learn(segmenter: Segmenter, frames: Iterator[Frame]) -> Detections | None:
    """Push frames until the scene is learnt, and return the last one's detections; None if they end."""
    for frame in frames:
        detections = segmenter.update(frame)
        if segmenter.watching:
            return detections
    segmenter.finish_learning()
    return None

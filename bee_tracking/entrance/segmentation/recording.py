"""Find the bees in a whole recording, its first frames included."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, nullcontext
from copy import deepcopy
from dataclasses import replace

import numpy as np

from bee_tracking.camera.stereo.matching import MatcherParameters, create_matcher
from bee_tracking.entrance.segmentation.segmenter import SegmentationParameters, Segmenter
from bee_tracking.frames import Frame
from bee_tracking.sources.base import FrameSource
from bee_tracking.sources.prefetching import one_opencv_thread, prefetched
from bee_tracking.tracking.detections import Detections


def with_disparity(source: FrameSource, parameters: MatcherParameters) -> Generator[Frame, None, None]:
    """The source's frames, matched wherever there is a calibrated pair and no disparity yet."""
    camera, matcher = source.camera, None
    for frame in source:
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
    segmenter = Segmenter(source.camera, segmentation)
    first_live = _learn(segmenter, with_disparity(source, matching))
    if first_live:
        go_live(first_live.time)
    threads = one_opencv_thread() if matching.method == "sparse" else nullcontext()
    with threads, closing(prefetched(with_disparity(source, matching))) as frames:
        yield from prefetched(_segmented(frames, segmenter, first_live))


def _segmented(
    frames: Iterator[Frame], segmenter: Segmenter, first_live: Detections | None
) -> Generator[tuple[Frame, Detections], None, None]:
    hindsight, count = deepcopy(segmenter), 0
    for frame in frames:
        if first_live is None or frame.index < first_live.frame:
            detections = hindsight.update(frame)
        else:
            detections = first_live if frame.index == first_live.frame else segmenter.update(frame)
        detections.ellipses["detection_id"] = np.arange(count, count + len(detections.ellipses))
        count += len(detections.ellipses)
        yield frame, detections


def _learn(segmenter: Segmenter, frames: Iterator[Frame]) -> Detections | None:
    """Push frames until the scene is learnt, and return the last one's detections; None if they end."""
    for frame in frames:
        detections = segmenter.update(frame)
        if segmenter.watching:
            return detections
    segmenter.finish_learning()
    return None

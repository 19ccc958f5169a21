"""Find the bees in a whole recording, its first frames included."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from bee_tracking.camera.matching import MatcherParameters, create_matcher
from bee_tracking.entrance.segmentation import SegmentationParameters, Segmenter
from bee_tracking.frames import Frame
from bee_tracking.sources.base import FrameSource
from bee_tracking.tracking.detections import Detections


def with_disparity(source: FrameSource, parameters: MatcherParameters) -> Iterator[Frame]:
    """The source's frames, matched wherever there is a calibrated pair and no disparity yet."""
    camera, matcher = source.camera, None
    for frame in source:
        if camera and camera.is_stereo and frame.right is not None and frame.disparity is None:
            matcher = matcher or create_matcher(camera, parameters)
            frame = replace(frame, disparity=matcher.match(frame.time, frame.left, frame.right))
        yield frame


def detect(
    source: FrameSource, matching: MatcherParameters, segmentation: SegmentationParameters
) -> Iterator[tuple[Frame, Detections]]:
    """Each frame of a recording with its detections.

    The beginning is read twice: to learn the scene, and to find its bees with a copy of what was learnt. The
    segmenter itself goes on from where it stopped, so the later detections are exactly those of a live run.
    """
    segmenter = Segmenter(source.camera, segmentation)
    learnt_from = _learn(segmenter, with_disparity(source, matching))
    hindsight = deepcopy(segmenter)
    count = 0
    for frame in with_disparity(source, matching):
        detections = (hindsight if frame.index <= learnt_from else segmenter).update(frame)
        detections.ellipses["detection_id"] = np.arange(count, count + len(detections.ellipses))
        count += len(detections.ellipses)
        yield frame, detections


def _learn(segmenter: Segmenter, frames: Iterator[Frame]) -> int:
    """Push frames until the scene is learnt, and return the index of the last."""
    index = -1
    for frame in frames:
        index = frame.index
        segmenter.update(frame)
        if segmenter.watching:
            return index
    segmenter.finish_learning()
    return index

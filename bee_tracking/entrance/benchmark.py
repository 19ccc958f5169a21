"""Time each stage of the entrance pipeline, beside OpenCV's dense matchers on the same frames."""

import resource
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bee_tracking.arrays import Image
from bee_tracking.camera.model import Camera
from bee_tracking.camera.stereo.matching import Matcher, create_matcher
from bee_tracking.entrance.segmentation.segmenter import Segmenter
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.entrance.stages import Stages, tracker_for
from bee_tracking.errors import InputError
from bee_tracking.frames import Frame
from bee_tracking.sources.prefetching import one_opencv_thread

CORE_STAGES = ("matching", "segmentation", "tracking")
YARDSTICK = "SGBM 3-way"
_PEER_DISPARITIES = 128
_PEER_EVERY = 25  # Frames. Taking turns exposes the peers to the same load on the machine.
_SETTLING = 1.0  # Seconds after the scene is learnt, in which the last kernels load.


@dataclass(frozen=True, slots=True)
class Timings:
    """Means over the frames after the scene was learnt. Times are in seconds, and memory in bytes."""

    frames: int
    bees: float
    stages: dict[str, float]
    """CPU time a frame."""
    peers: dict[str, float]
    """CPU time a pass; empty without a stereo pair."""
    latency_median: float
    latency_99: float
    """From a frame in memory to its events, by the wall clock."""
    peak_memory: int
    """Of the whole process, the source and the peers included."""

    @property
    def core(self) -> float:
        """Matching, segmentation and tracking together."""
        return sum(self.stages.get(stage, 0.0) for stage in CORE_STAGES)


class _Stopwatch:
    def __init__(self) -> None:
        self._laps: defaultdict[str, list[float]] = defaultdict(list)

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        start = time.thread_time()
        yield
        self._laps[name].append(time.thread_time() - start)

    def means(self) -> dict[str, float]:
        return {name: float(np.mean(laps)) for name, laps in self._laps.items()}


class _Pipeline:
    def __init__(self, camera: Camera | None, first: Frame, settings: HiveSettings) -> None:
        self.matcher: Matcher | None = None
        if camera and camera.is_stereo and first.disparity is None:
            self.matcher = create_matcher(camera, settings.matcher)
        self.segmenter = Segmenter(camera, settings.segmentation)
        size = (first.left.shape[1], first.left.shape[0])
        self._stages = Stages(tracker_for(camera, settings), camera, size, settings)

    def step(self, frame: Frame, timed: _Stopwatch) -> int:
        """Push a frame through, and count its bees."""
        if self.matcher and frame.right is not None:
            with timed("matching"):
                frame = replace(frame, disparity=self.matcher.match(frame.time, frame.left, frame.right))
        with timed("segmentation"):
            detections = self.segmenter.update(frame)
        with timed("tracking"):
            settled = self._stages.tracker.update(detections)
        with timed("counting"):
            self._stages.count(settled, detections)
        return len(detections.ellipses)


def time_pipeline(frames: Iterable[Frame], camera: Camera | None, settings: HiveSettings) -> Timings:
    """Run the pipeline on one core. Decoding or rendering the frames is not counted."""
    with one_opencv_thread():
        return _time(iter(frames), camera, settings)


def _time(frames: Iterator[Frame], camera: Camera | None, settings: HiveSettings) -> Timings:
    pipeline, learnt_at = None, 0.0
    stages, peers = _Stopwatch(), _Stopwatch()
    latencies: list[float] = []
    bees = 0
    for frame in frames:
        pipeline = pipeline or _Pipeline(camera, frame, settings)
        learnt_at = learnt_at if pipeline.segmenter.watching else frame.time
        if frame.time < learnt_at + _SETTLING:
            pipeline.step(frame, _Stopwatch())
            continue
        if frame.right is not None and len(latencies) % _PEER_EVERY == 0:
            _run_peers(frame.left, frame.right, peers)
        start = time.perf_counter()
        bees += pipeline.step(frame, stages)
        latencies.append(time.perf_counter() - start)
    if not latencies:
        needed = settings.segmentation.learn_time + _SETTLING
        raise InputError(f"nothing was timed: the first {needed:g} s of daylight go into learning the scene")
    median, high = np.quantile(latencies, [0.5, 0.99]).tolist()
    count = len(latencies)
    return Timings(count, bees / count, stages.means(), peers.means(), median, high, _peak_memory())


def _run_peers(left: Image, right: Image, timed: _Stopwatch) -> None:
    if left.shape[1] <= 2 * _PEER_DISPARITIES:
        return
    semi_global = cv2.StereoSGBM.create(
        0, _PEER_DISPARITIES, blockSize=5, P1=200, P2=800, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY
    )
    for name, matcher in ((YARDSTICK, semi_global), ("StereoBM", cv2.StereoBM.create(_PEER_DISPARITIES, 9))):
        matcher.compute(left, right)  # The first pass allocates its buffers.
        with timed(name):
            matcher.compute(left, right)


def _peak_memory() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024

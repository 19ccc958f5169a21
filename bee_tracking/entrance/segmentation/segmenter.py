"""Find the bees in each frame, as ellipses."""

import logging
import math
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from bee_tracking.arrays import Bools
from bee_tracking.camera.model import Camera
from bee_tracking.entrance.segmentation.learnt.close_ups import CloseUps
from bee_tracking.entrance.segmentation.learnt.detector import Detector
from bee_tracking.entrance.segmentation.learnt.verifier import Verifier
from bee_tracking.entrance.segmentation.learnt.watch import LearntWatch
from bee_tracking.entrance.segmentation.length_survey import LengthSurvey
from bee_tracking.entrance.segmentation.parameters import SegmentationParameters
from bee_tracking.entrance.segmentation.samples import CELL, Samples
from bee_tracking.entrance.segmentation.threshold_watch import ThresholdWatch
from bee_tracking.errors import InputError
from bee_tracking.frames import Frame
from bee_tracking.sources.mask import load_mask, unmasked
from bee_tracking.tracking.detections import ELLIPSE, Detections, Sight

__all__ = ["SegmentationParameters", "Segmenter"]

log = logging.getLogger(__name__)

_MIN_SIDE = 4 * CELL
_TRIAL_SIDE, _TRIAL_STEPS = 256, 3
_DAWN = 1.25  # It must get this much brighter than `dark_level` again, so that dusk does not flicker.
_BRIGHTNESS_STEP = 16
_WARN_EVERY = 60.0  # seconds


class Segmenter:
    """Is pushed one frame at a time. It learns the scene first, and again after a night or a knock."""

    def __init__(self, camera: Camera | None, parameters: SegmentationParameters) -> None:
        self._camera = camera if camera and camera.is_stereo else None
        if parameters.method in ("paper", "depth_only") and not self._camera:
            raise InputError(
                f"segmentation method {parameters.method} needs depth; with one camera use learnt or hybrid"
            )
        if parameters.model and parameters.method != "learnt":
            raise InputError(f"{parameters.model}: only the segmentation method learnt takes a model")
        if parameters.method == "learnt":
            Detector.load(parameters.model)  # A wrong file is refused now, not after the scene is learnt.
            Verifier.load(parameters.verifier_model, parameters.model)
            CloseUps.load(parameters.pollen_model, parameters.hornet_model)
        self._parameters = parameters
        self._survey = LengthSurvey()
        self._samples: Samples | None = Samples(parameters.learn_time)
        self._watch: LearntWatch | ThresholdWatch | None = None
        self._visible: Bools | None = None
        self._dark = False
        self._next_id = 0
        self._warned_at = -math.inf

    @property
    def watching(self) -> bool:
        """Whether bees are being sought."""
        return self._watch is not None

    def update(self, frame: Frame) -> Detections:
        """The bees in `frame`. Its `sight` says whether that time counts as observed."""
        if self._parameters.mask and self._visible is None:
            self._visible = load_mask(Path(self._parameters.mask), (frame.left.shape[1], len(frame.left)))
        if self._is_dark(frame):
            self._watch, self._samples = None, Samples(self._parameters.learn_time)
            return Detections(frame.index, frame.time, np.empty(0, ELLIPSE), sight=Sight.DARK)
        if self._watch and self._watch.knocked:
            self._learn_again(frame.time)
        if self._samples:
            self._samples.offer(frame)
            if self._samples.complete:
                self.finish_learning()
        if self._watch is None:
            return Detections(frame.index, frame.time, np.empty(0, ELLIPSE), sight=Sight.LEARNING)
        detections = self._unmasked(self._watch.see(frame))
        count = len(detections.ellipses)
        detections.ellipses["detection_id"] = np.arange(self._next_id, self._next_id + count)
        self._next_id += count
        return detections

    def finish_learning(self) -> None:
        """Make do with the frames seen so far, as for a recording shorter than `learn_time`."""
        samples, parameters = self._samples, self._parameters
        if samples is None or not samples.images:
            return
        shape = samples.images[0].shape
        if min(shape) < _MIN_SIDE:
            raise InputError(
                f"images of {shape[1]}x{shape[0]} are too small; {_MIN_SIDE} pixels is the least"
            )
        self._samples = None
        if parameters.method == "learnt":
            visible = None if self._visible is None else self._visible.view(np.uint8)
            self._watch = LearntWatch(self._camera, parameters, samples, visible)
        else:
            self._watch = ThresholdWatch(self._camera, parameters, samples, self._survey)
            if self._watch.is_provisional:
                self._samples = Samples(parameters.learn_time)

    def warm_up(self) -> None:
        """Compile or load the kernels, so that the first frame is not late."""
        is_learnt = self._parameters.method == "learnt"
        parameters = SegmentationParameters(method="learnt" if is_learnt else "hybrid", body_pixels=_MIN_SIDE)
        trial = Segmenter(self._camera, parameters)
        for step in range(_TRIAL_STEPS):
            grey = np.full((_TRIAL_SIDE,) * 2, 200, np.uint8)
            if step:  # A bee flies in.
                cv2.ellipse(grey, ((_TRIAL_SIDE / 2 + step,) * 2, (_MIN_SIDE, _MIN_SIDE / 2), 0), 30, -1)
            disparity = np.where(grey < 100, _TRIAL_SIDE / 2, _TRIAL_SIDE / 8).astype(np.float32)
            trial.update(Frame(step, step, step / 10, grey, disparity=disparity))
            trial.finish_learning()

    def _is_dark(self, frame: Frame) -> bool:
        step = (slice(None, None, _BRIGHTNESS_STEP),) * 2
        pixels = frame.left[step]
        if self._visible is not None and self._visible[step].any():
            pixels = pixels[self._visible[step]]
        self._dark = bool(pixels.mean() < self._parameters.dark_level * (_DAWN if self._dark else 1))
        return self._dark

    def _learn_again(self, time: float) -> None:
        """The network goes on finding bees meanwhile, which the thresholds cannot."""
        if isinstance(self._watch, ThresholdWatch):
            self._watch = self._samples = None
        if self._samples is None:
            self._samples = Samples(self._parameters.learn_time)
            if abs(time - self._warned_at) >= _WARN_EVERY:
                self._warned_at = time
                log.warning("the camera or the hive has moved at t = %.1f s; learning the scene again", time)

    def _unmasked(self, detections: Detections) -> Detections:
        if self._visible is None:
            return detections
        ellipses = detections.ellipses
        kept = unmasked(self._visible, ellipses["u"], ellipses["v"])
        traits = None if detections.traits is None else detections.traits[kept]
        return replace(detections, ellipses=ellipses[kept], traits=traits)

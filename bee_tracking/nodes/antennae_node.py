"""The antennae node: images of a harnessed bee in, its tips and its trials' scores out."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np

from bee_tracking.antennae.detection import warm_up
from bee_tracking.antennae.records import Pose, Trial
from bee_tracking.antennae.responses import response_of
from bee_tracking.antennae.session import Session
from bee_tracking.antennae.settings import LiveAntennaeSettings
from bee_tracking.arrays import Image
from bee_tracking.frames import Frame
from bee_tracking.msg import ConditioningTrial, HeadParts
from bee_tracking.nodes.base import BaseNode, run
from bee_tracking.nodes.images import header_message, nanoseconds, subscribe_images
from bee_tracking.nodes.timeline import Step, Timeline
from bee_tracking.sources.base import SECOND

# The poses of a whole survey are published at once.
_PARTS_DEPTH = 1000


class AntennaeNode(BaseNode[LiveAntennaeSettings]):
    def __init__(self) -> None:
        super().__init__("antennae", LiveAntennaeSettings)
        self._session = Session(self.settings)
        self._timeline = Timeline()
        self._frames, self._frame_id = 0, ""
        self._start = 0
        self._shape: tuple[int, ...] = ()
        warm_up()
        self._parts = self.publisher(HeadParts, "parts", _PARTS_DEPTH)
        self._trials = self.publisher(ConditioningTrial, "trials")
        subscribe_images(self, "image", self._work, colour=True)

    def finish(self) -> None:
        self._publish(self._session.finish())

    def _work(self, message: Any, picture: Image) -> None:
        stamp = nanoseconds(message.header.stamp)
        step = self._timeline.advance(stamp)
        if step is Step.REPEAT:
            return
        if step is Step.NEW_STRETCH or picture.shape != self._shape:
            self.finish()
            self._start, self._frame_id, self._shape = (
                self._timeline.start,
                message.header.frame_id,
                picture.shape,
            )
        grey = picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
        colour = None if picture.ndim == 2 else picture
        self._publish(
            self._session.update(Frame(self._frames, stamp, self._timeline.time(stamp), grey, colour=colour))
        )
        self._frames += 1

    def _publish(self, results: Iterable[Pose | Trial]) -> None:
        for result in results:
            if isinstance(result, Pose):
                self._parts.publish(self._parts_message(result))
            else:
                self._trials.publish(self._trial_message(result))

    def _parts_message(self, pose: Pose) -> Any:
        arrays = {
            "x": pose.tips.real,
            "y": pose.tips.imag,
            "angle": pose.angles,
            "bearing": pose.bearings,
            "speed": pose.speeds,
        }
        return HeadParts(
            header=header_message(pose.labelled.candidates.stamp, self._frame_id),
            trial=pose.trial,
            stimulus=pose.is_stimulus_on,
            doubt=pose.doubt,
            **{name: values.astype(np.float32) for name, values in arrays.items()},
        )

    def _trial_message(self, trial: Trial) -> Any:
        start, end = trial.times
        response = response_of(trial, self.settings.response)
        on, off = (np.reshape(trial.stimuli, (-1, 2)) - start).T.tolist()
        out, back = (np.reshape(trial.extensions, (-1, 2)) - start).T.tolist()
        return ConditioningTrial(
            header=header_message(self._start + round(start * SECOND), self._frame_id),
            trial=trial.number,
            length=end - start,
            has_head=trial.head is not None,
            stimulus_on=on,
            stimulus_off=off,
            extension_start=out,
            extension_end=back,
            responded=ConditioningTrial.UNKNOWN if response.responded is None else int(response.responded),
            latency=response.latency,
            duration=response.duration,
        )


def main() -> None:
    run(AntennaeNode)

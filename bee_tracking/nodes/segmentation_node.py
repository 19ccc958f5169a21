"""The segmentation node: image and disparity in, the bees' ellipses out."""

from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from sensor_msgs.msg import CameraInfo, Image
from stereo_msgs.msg import DisparityImage

from bee_tracking.arrays import Disparity
from bee_tracking.arrays import Image as Picture
from bee_tracking.camera.calibration.lens import spell
from bee_tracking.entrance.segmentation.segmenter import Segmenter
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.entrance.storage.live_writer import hive_folder
from bee_tracking.frames import Frame
from bee_tracking.msg import DetectionArray, Traits
from bee_tracking.nodes.feeds.pacing import Progress
from bee_tracking.nodes.hive_setup import ANY_STEREO_CAMERA, GROUPS, configured_source
from bee_tracking.nodes.messages.companion import Companion
from bee_tracking.nodes.messages.conversions import Stretch, detections_draft
from bee_tracking.nodes.messages.images import COLOUR_TOPIC, picture_of
from bee_tracking.nodes.messages.joining import Join
from bee_tracking.nodes.messages.notes import traits_message
from bee_tracking.nodes.messages.overlay import Overlay
from bee_tracking.nodes.origins import observed_origin, stored_name
from bee_tracking.nodes.runtime.backlog import Backlog
from bee_tracking.nodes.runtime.base import QUEUE_DEPTH, BaseNode, run
from bee_tracking.nodes.runtime.drawn import Drawn
from bee_tracking.nodes.runtime.handover import Receivers
from bee_tracking.nodes.runtime.health import Health, NodeStatus
from bee_tracking.nodes.runtime.timeline import Succession, Timeline
from bee_tracking.nodes.supervision.recorded import RecorderWait
from bee_tracking.sources.captures import size_of
from bee_tracking.sources.drivers import Topics
from bee_tracking.sources.encodings import image_array
from bee_tracking.sources.images import DamagedError
from bee_tracking.sources.mask import load_mask
from bee_tracking.sources.messages import driver_calibration, stamp_of
from bee_tracking.tracking.detections import Sight

_TOPICS = Topics("left/image_rect", disparity="disparity", left_info="left/camera_info")
# They are small, and the tracker may take them later than their detections.
_KEPT_TRAITS = 100


class _Joined(NamedTuple):
    """The messages of one frame. `number` counts all frames, also those that were lost."""

    number: int
    info: Any
    image: Any
    disparity: Any
    colour: Any = None

    @property
    def optics(self) -> tuple[Any, ...]:
        """Changes when the camera does."""
        return self.image.width, self.image.height, self.info.p.tobytes(), self.disparity.t


class SegmentationNode(BaseNode[HiveSettings]):
    """Finds the bees in each frame. It learns the scene again when the stamps jump or the camera changes."""

    def __init__(self, receivers: Receivers | None = None) -> None:
        super().__init__("segmentation", HiveSettings, GROUPS["segmentation"], receivers)
        cv2.setNumThreads(1)  # The nodes share the cores, and OpenCV's idle threads would spin on them.
        self._detections = self.publisher(DetectionArray, "detections")
        self._traits = self.publisher(Traits, "traits", _KEPT_TRAITS)
        self._overlay = Overlay(self, self.settings.display.rate)
        self._drawn = Drawn(self)
        _require_mask(self.settings.segmentation.mask)
        Segmenter(ANY_STEREO_CAMERA, self.settings.segmentation).warm_up()
        self._timeline = Timeline()
        self._optics: tuple[Any, ...] = ()
        self._sight, self._has_colour = Sight.LEARNING, False
        self._backlog = Backlog(self, self._work)
        self._colour: Companion[_Joined] | None = None
        if self.settings.segmentation.method == "learnt":
            self._colour = Companion(self, Image, COLOUR_TOPIC, QUEUE_DEPTH, self._take_with_colour)
        topics = {_TOPICS.left_info: CameraInfo, _TOPICS.left: Image, _TOPICS.disparity: DisparityImage}
        self._join: Join = Join(
            self,
            topics,
            joined=lambda *joined: self._take(_Joined(*joined)),
            replayed=lambda topic: self._health.refuse_replayed(topic),
        )
        self._health: Health = Health(
            self, lambda: self._backlog.dropped + self._join.incomplete, self._join.silence, self._findings
        )
        recorder = RecorderWait(self)
        self._progress = Progress(
            self, lambda: recorder.is_over() and bool(self._detections.get_subscription_count())
        )

    def finish(self) -> None:
        if self._colour:
            self._colour.give_up()
        self._backlog.drain()

    def _take(self, joined: _Joined) -> None:
        if self._colour:
            self._colour.add(stamp_of(joined.image), joined)
        else:
            self._backlog.put(joined)

    def _take_with_colour(self, joined: _Joined, colour: Any) -> None:
        self._backlog.put(joined._replace(colour=colour))

    def _work(self, joined: _Joined) -> None:
        try:
            self._segment(joined, *_pixels(joined))
        except DamagedError as error:
            self._health.refuse(str(error))
        self._progress.done(stamp_of(joined.image))

    def _segment(
        self, joined: _Joined, left: Picture, disparity: Disparity | None, colour: Picture | None
    ) -> None:
        header, stamp = joined.image.header, stamp_of(joined.image)
        step = self._timeline.advance(stamp)
        if step is Succession.REPEAT:
            raise DamagedError("its stamp repeats or runs backwards; check the driver's clock")
        if step is Succession.NEW_STRETCH or self._has_changed(joined):
            self._begin(joined, is_stereo=disparity is not None)
        if colour is None and self._has_colour:  # One lost picture must not make the learnt scene grey.
            colour = cv2.cvtColor(left, cv2.COLOR_GRAY2BGR)
        index = joined.number - self._first_number
        frame = Frame(index, stamp, self._timeline.time(stamp), left, None, disparity, colour)
        detections = self._segmenter.update(frame)
        if self._traits.get_subscription_count():
            self._traits.publish(traits_message(header, detections))
        self._detections.publish(detections_draft(header, self._stretch, detections))
        self._sight = detections.sight
        self._health.count(joined.image)
        self._overlay.show(header, frame, detections)

    def _has_changed(self, joined: _Joined) -> bool:
        """Whether the camera is another, colour has begun to arrive, or a mask has been drawn."""
        return (
            joined.optics != self._optics
            or (joined.colour is not None and not self._has_colour)
            or self._drawn.settings.segmentation.mask != self._mask
        )

    def _begin(self, first: _Joined, is_stereo: bool) -> None:
        topics = _TOPICS if is_stereo else Topics(_TOPICS.left, left_info=_TOPICS.left_info)
        calibration = driver_calibration(topics, {"left_info": first.info, "disparity": first.disparity})
        size = (first.image.width, first.image.height)
        camera = calibration.fitted(size).camera if calibration else None
        self._timeline.restart(stamp_of(first.image))
        self._optics, self._first_number = first.optics, first.number
        self._stretch = Stretch(self._timeline.start, size, camera)
        self._drawn.follow(self._folder(), size)
        parameters = self._drawn.settings.segmentation
        self._mask, self._has_colour = parameters.mask, first.colour is not None
        self._segmenter = Segmenter(camera, parameters)

    def _folder(self) -> Path:
        """Where the tracker stores this stretch."""
        source = configured_source(self.settings)
        origin = observed_origin(self, source, self._timeline.start)
        return hive_folder(
            self.settings.storage, stored_name(self.settings.name or self.site, source, origin)
        )

    def _findings(self) -> NodeStatus:
        values = {"unpaired": self._join.incomplete, "sight": self._sight.name.lower()}
        warning = "too dark to see bees" if self._sight == Sight.DARK else self._drawn.problem
        return NodeStatus(values | {"colour": "yes" if self._has_colour else "no"}, warning)


def _require_mask(mask: str) -> None:
    """A missing file is refused at the start. Whether it fits is known only with the first frame."""
    if mask and not Path(mask).is_file():
        load_mask(Path(mask), (1, 1))


def _pixels(joined: _Joined) -> tuple[Picture, Disparity | None, Picture | None]:
    """Views of the messages. A single camera's disparity is empty."""
    left = picture_of(joined.image)
    colour = None if joined.colour is None else picture_of(joined.colour, colour=True)
    if colour is not None and colour.shape != (*left.shape, 3):
        raise DamagedError(f"{COLOUR_TOPIC} is not a colour image of {spell(size_of(left))} px")
    if not joined.disparity.image.width:
        return left, None, colour
    disparity = image_array(joined.disparity.image)
    if disparity.shape != left.shape or disparity.dtype != np.float32:
        raise DamagedError(
            f"its disparity is {spell(size_of(disparity))} px in {joined.disparity.image.encoding}, "
            f"not {spell(size_of(left))} px in 32FC1; pass the topics through stereo_camera"
        )
    return left, disparity, colour


def main() -> None:
    run(SegmentationNode)

"""The stereo_camera node: any source in; rectified image, camera info and disparity out, under one stamp."""

from copy import copy
from pathlib import Path
from typing import Any

import cv2
from sensor_msgs.msg import CameraInfo, Image
from stereo_msgs.msg import DisparityImage

from bee_tracking.arrays import Disparity
from bee_tracking.camera.calibration.calibration import Calibration, load_calibration
from bee_tracking.camera.model import Camera
from bee_tracking.camera.stereo.matching import create_matcher
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.frames import Frame
from bee_tracking.nodes.feeds.driver import DriverFeed
from bee_tracking.nodes.feeds.sources import DeviceFeed, Feed, PlaybackFeed, open_recording, open_simulation
from bee_tracking.nodes.hive_setup import ANY_STEREO_CAMERA, GROUPS, chosen_source, device_of
from bee_tracking.nodes.messages.images import (
    COLOUR_TOPIC,
    disparity_draft,
    header_message,
    image_draft,
    info_message,
)
from bee_tracking.nodes.runtime.backlog import Backlog
from bee_tracking.nodes.runtime.base import BaseNode, run
from bee_tracking.nodes.runtime.handover import Receivers
from bee_tracking.nodes.runtime.health import Health, NodeStatus
from bee_tracking.nodes.supervision.heartbeat import Beat
from bee_tracking.nodes.supervision.recorded import RecorderWait
from bee_tracking.sources.captures import size_of

# DDS keeps this many of the images that it has sent, in case one must be sent again.
_KEPT_IMAGES = 8


class StereoCameraNode(BaseNode[HiveSettings]):
    """Reads the configured source, and matches the two eyes where the source gives no depth."""

    def __init__(self, receivers: Receivers | None = None) -> None:
        super().__init__("stereo_camera", HiveSettings, GROUPS["stereo_camera"], receivers)
        if self.settings.matcher.method == "sparse":
            cv2.setNumThreads(1)  # The nodes share the cores, and only dense matching gains from more.
        self._left_info = self.publisher(CameraInfo, "left/camera_info")
        self._left = self.publisher(Image, "left/image_rect", _KEPT_IMAGES)
        self._colour = self.publisher(Image, COLOUR_TOPIC, _KEPT_IMAGES)
        self._disparity = self.publisher(DisparityImage, "disparity", _KEPT_IMAGES)
        self._right_info = self.publisher(CameraInfo, "right/camera_info")
        self._right = self.publisher(Image, "right/image_rect", _KEPT_IMAGES)
        self._view: _View | None = None
        self._recorder = RecorderWait(self)
        self._backlog: Backlog[tuple[Frame, Camera | None]] = Backlog(self, lambda item: self._publish(*item))
        self._health = Health(
            self,
            dropped=lambda: self._backlog.dropped,
            missed=lambda: self._feed.missed,
            silence=lambda: self._feed.silence(),
            findings=lambda: NodeStatus({"unpaired": self._feed.unpaired}),
        )
        self._feed: Feed = self._open_feed()
        create_matcher(ANY_STEREO_CAMERA, self.settings.matcher).warm_up()

    def finish(self) -> None:
        self._feed.close()
        self._backlog.drain()

    def report_progress(self, beat: Beat) -> None:
        beat.captured, beat.expects_frames = self._health.frames, self._feed.expects_frames

    def _open_feed(self) -> Feed:
        def deliver(frame: Frame, camera: Camera | None) -> None:
            self._backlog.put((frame, camera))

        settings, source = self.settings, chosen_source(self.settings)
        calibration = None
        if settings.calibration:
            calibration = load_calibration(
                Path(settings.calibration).expanduser(), settings.input.calibration_unit
            )
        if source == "camera":
            return DeviceFeed(self, device_of(settings), calibration, deliver)
        if source == "topics":
            return DriverFeed(self, settings, calibration, deliver, self._health)
        if source == "sim":
            frames = open_simulation(settings.playback)
        else:
            frames = open_recording(Path(source).expanduser(), calibration, settings.input)
        return PlaybackFeed(self, frames, settings.playback, deliver, self._is_heard, source == "sim")

    def _is_heard(self) -> bool:
        has_subscriber = self._left.get_subscription_count() or self._disparity.get_subscription_count()
        return self._recorder.is_over() and bool(has_subscriber)

    def _publish(self, frame: Frame, camera: Camera | None) -> None:
        view = self._view = self._view or _View(frame, camera, self.settings)
        header = header_message(frame.stamp, self.frame_id("left_optical"))
        left_info = copy(view.left_info)  # Segmentation may still hold the last one.
        left_info.header = view.right_info.header = header
        # The small messages and the image are on their way while the matcher works.
        self._offer_colour(header, frame)
        self._left_info.publish(left_info)
        self._left.publish(image_draft(header, frame.left))
        self._disparity.publish(disparity_draft(header, view.disparity(frame), camera))
        if camera and camera.is_stereo and self._right_info.get_subscription_count():
            self._right_info.publish(view.right_info)
        if frame.right is not None and self._right.get_subscription_count():
            self._right.publish(image_draft(header, frame.right))
        self._health.count(left_info)
        self._feed.sent(frame.stamp)

    def _offer_colour(self, header: Any, frame: Frame) -> None:
        """The topic is there before the first frame, so that none is missed. A grey source withdraws it."""
        if frame.colour is None and self._colour:
            self.withdraw(self._colour)
            self._colour = None
        elif frame.colour is not None:
            self._colour = self._colour or self.publisher(Image, COLOUR_TOPIC, _KEPT_IMAGES)
            if self._colour.get_subscription_count():
                self._colour.publish(image_draft(header, frame.colour))


class _View:
    """What stays the same from frame to frame."""

    def __init__(self, first: Frame, camera: Camera | None, settings: HiveSettings) -> None:
        calibration = Calibration.from_camera(camera) if camera else None
        self.left_info = info_message(size_of(first.left), calibration.left if calibration else None)
        self.right_info = info_message(size_of(first.left), calibration.right if calibration else None)
        is_pair = first.right is not None and first.disparity is None
        self._matcher = create_matcher(camera, settings.matcher) if camera and is_pair else None

    def disparity(self, frame: Frame) -> Disparity | None:
        if self._matcher and frame.right is not None:
            return self._matcher.match(frame.time, frame.left, frame.right)
        return frame.disparity


def main() -> None:
    run(StereoCameraNode)

"""Move images between arrays and messages, with as few copies as rclpy allows."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import cv2
import numpy as np
from builtin_interfaces.msg import Time
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo
from sensor_msgs.msg import Image as ImageMessage
from std_msgs.msg import Header
from stereo_msgs.msg import DisparityImage

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.camera.calibration.lens import Lens, Size
from bee_tracking.camera.model import Camera
from bee_tracking.errors import InputError
from bee_tracking.nodes.runtime.base import QUEUE_DEPTH, BaseNode
from bee_tracking.nodes.runtime.distributions import is_before_iron
from bee_tracking.nodes.runtime.drafts import Draft
from bee_tracking.sources.base import SECOND
from bee_tracking.sources.encodings import image_array
from bee_tracking.sources.images import as_picture

OVERLAY_TOPIC = "debug/overlay"
COLOUR_TOPIC = "left/image_rect_color"

_DISPARITY_STEP = 1 / 16
# The encodings that cv_bridge converts, with their bytes a pixel.
_BRIDGED = {"rgb8": 3, "rgba8": 4, "bgra8": 4} | {
    f"bayer_{order}8": 1 for order in ("rggb", "bggr", "gbrg", "grbg")
}


def time_message(stamp: int) -> Any:
    return Time(sec=stamp // SECOND, nanosec=stamp % SECOND)


def nanoseconds(time: Any) -> int:
    return int(time.sec * SECOND + time.nanosec)


def header_message(stamp: int, frame_id: str) -> Any:
    return Header(stamp=time_message(stamp), frame_id=frame_id)


def image_message(header: Any, pixels: Array) -> Any:
    """Grey or BGR of 8 bits, or float32."""
    message = _without_pixels(header, pixels)
    # Assigning to `data` would copy twice, and on older releases check each byte in Python.
    message.data.frombytes(np.ascontiguousarray(pixels).data.cast("B"))
    return message


def image_draft(header: Any, pixels: Array) -> Draft:
    """The same without a copy."""
    return Draft(
        _without_pixels(header, pixels), data=np.ascontiguousarray(pixels).reshape(-1).view(np.uint8)
    )


def _without_pixels(header: Any, pixels: Array) -> Any:
    height, width = pixels.shape[:2]
    encoding = "32FC1" if pixels.dtype == np.float32 else "mono8" if pixels.ndim == 2 else "bgr8"
    return ImageMessage(
        header=header, height=height, width=width, encoding=encoding, step=pixels.nbytes // height
    )


def disparity_draft(header: Any, disparity: Disparity | None, camera: Camera | None) -> Draft:
    """Unknown is 0. A single camera's has no pixels, so that subscribers need not wait to find that out."""
    if disparity is None or camera is None:
        return Draft(DisparityImage(header=header, image=ImageMessage(header=header, encoding="32FC1")))
    message = DisparityImage(
        header=header,
        f=float(camera.fx),
        t=float(camera.baseline),
        max_disparity=camera.width / 2,
        delta_d=_DISPARITY_STEP,
    )
    message.valid_window.height, message.valid_window.width = disparity.shape
    return Draft(message, image=image_draft(header, disparity))


def info_message(size: Size, lens: Lens | None) -> Any:
    """The CameraInfo of a rectified image, without its header. K is 0 where there is no calibration."""
    message = CameraInfo(width=size[0], height=size[1])
    if lens:
        message.distortion_model, message.d = "plumb_bob", [0.0] * 5
        message.k, message.r = lens.projection[:, :3].flatten(), np.eye(3).flatten()
        message.p = lens.projection.flatten()
    return message


def picture_of(message: Any, *, colour: bool = False) -> Image:
    """Grey, or with `colour` BGR if there is any. mono8 and bgr8 are views of the message's own bytes."""
    # cv_bridge fails on a short image and shears padded rows, so it gets only what is exactly its size.
    is_packed = message.step == message.width * _BRIDGED.get(message.encoding, -1)
    picture: Image
    if is_packed and 0 < len(message.data) == message.step * message.height and (bridge := _bridge()):
        picture = bridge.imgmsg_to_cv2(message, "bgr8")
    else:
        picture = as_picture(image_array(message), "the image")
    if picture.dtype != np.uint8:
        raise InputError(f"images come as {message.encoding}; set the driver to mono8, bgr8 or rgb8")
    return picture if colour or picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


@cache
def _bridge() -> Any:
    """cv_bridge, or None where it is missing. It is imported when first needed, since it takes 40 MB."""
    try:
        from cv_bridge import CvBridge
    except ImportError:
        return None
    return CvBridge()


class Subscription:
    """Subscribes to a camera's topic: reliably, unless a publisher turns out to offer only best effort."""

    def __init__(self, node: BaseNode[Any], kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        self.callback = callback
        self.missed_at_start = 0
        """Messages that were published before the first one that arrived here, where DDS tells."""
        self._node, self._kind, self._topic = node, kind, topic
        self._has_received = False
        self._is_reliable = True
        self._handle = self._subscribe(QoSProfile(depth=QUEUE_DEPTH))
        self.name: str = self._handle.topic_name
        """The topic in full, after remapping."""
        self._check_publishers()
        node.on_tick.append(self._check_publishers)

    def close(self) -> None:
        self._node.on_tick.remove(self._check_publishers)
        self._node.destroy_subscription(self._handle)

    def _subscribe(self, quality: Any) -> Any:
        receive = (lambda message: self._receive(message, {})) if is_before_iron() else self._receive
        return self._node.create_subscription(self._kind, self._topic, receive, quality)

    def _receive(self, message: Any, metadata: Mapping[str, Any]) -> None:
        if not self._has_received:
            self._has_received = True
            self.missed_at_start = (metadata.get("publication_sequence_number") or 1) - 1
        self.callback(message)

    def _check_publishers(self) -> None:
        outputs = {
            self._node.resolve_topic_name(OVERLAY_TOPIC),
            *(p.topic_name for p in self._node.publishers),
        }
        if self.name in outputs:
            raise InputError(f"{self.name} is this hive's own output; pass another namespace, such as replay")
        offers = self._node.get_publishers_info_by_topic(self.name) if self._is_reliable else ()
        if any(offer.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            self._is_reliable = False
            self._node.destroy_subscription(self._handle)
            self._handle = self._subscribe(
                QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
            )

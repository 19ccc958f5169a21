"""stereo_camera on another driver's topics."""

from itertools import count

import cv2
import numpy as np
import pytest
from bee_tracking.msg import TrackArray
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, Image
from stereo_msgs.msg import DisparityImage
from support.messages import received
from support.recordings import CAMERA, DEPTH, DISPARITY, number_of, pair

from bee_tracking.camera.calibration.calibration import Calibration
from bee_tracking.entrance.live_settings import DriverParameters
from bee_tracking.errors import InputError
from bee_tracking.nodes.feeds.driver import configured_topics
from bee_tracking.nodes.messages.images import (
    disparity_draft,
    header_message,
    image_message,
    info_message,
    picture_of,
)
from bee_tracking.nodes.stereo_camera_node import StereoCameraNode
from bee_tracking.sources.drivers import DRIVERS, Topics
from bee_tracking.sources.encodings import image_array
from bee_tracking.sources.messages import stamp_of

LENSES = Calibration.from_camera(CAMERA)
SIZE = (CAMERA.width, CAMERA.height)
START, INTERVAL = 1_750_000_000 * 10**9, 20_000_000


class Driver:
    """Publishes the board at `DEPTH`, with the frame's number in the images."""

    def __init__(self, graph, topics, quality=10, right_lag=0, swapped=False, node=None):
        self._graph, self._right_lag, self._swapped = graph, right_lag, swapped
        kinds = {"disparity": DisparityImage, "left_info": CameraInfo, "right_info": CameraInfo}
        self._publishers = {
            role: (node or graph.probe).create_publisher(kinds.get(role, Image), topic, quality)
            for role, topic in (topics.infos | topics.streams).items()
        }
        self._numbers = count()

    def send(self, number=None, **replaced):
        number = next(self._numbers) if number is None else number
        header = header_message(START + number * INTERVAL, "camera")
        left, right = pair(number % 20)[:: -1 if self._swapped else 1]
        messages = {
            "left": image_message(header, cv2.cvtColor(left, cv2.COLOR_GRAY2BGR)),
            "right": image_message(header_message(START + number * INTERVAL + self._right_lag, ""), right),
            "depth": image_message(header, np.full(left.shape, DEPTH, np.float32)),
            "disparity": received(
                disparity_draft(header, np.full(left.shape, DISPARITY, np.float32), CAMERA), DisparityImage
            ),
            "left_info": info_message(SIZE, LENSES.left),
            "right_info": info_message(SIZE, LENSES.right),
        } | replaced
        for role, publisher in self._publishers.items():
            publisher.publish(messages[role])

    def run_until(self, condition):
        """The nodes in this process get time to take each frame."""

        def frame():
            self.send()
            for _ in range(20):
                self._graph.spin()

        self._graph.until(condition, frame)


@pytest.mark.parametrize(
    ("parameters", "topics", "options"),
    [
        ({"driver.preset": "realsense"}, DRIVERS["realsense"], {"right_lag": 2_000_000}),
        ({"driver.preset": "zed_depth"}, DRIVERS["zed_depth"], {"quality": qos_profile_sensor_data}),
        ({"driver.preset": "stereo_image_proc"}, DRIVERS["stereo_image_proc"], {}),
        ({"source": "topics"}, DRIVERS["oak"], {}),
    ],
    ids=["pair with unequal stamps", "best-effort depth", "disparity", "found by itself"],
)
def test_each_kind_of_driver_gives_the_true_depth_under_one_stamp(graph, parameters, topics, options):
    graph.configure(parameters)
    driver = Driver(graph, topics, **options)
    kinds = {"left/image_rect": Image, "left/camera_info": CameraInfo, "disparity": DisparityImage}
    heard = [graph.listen(kind, topic) for topic, kind in kinds.items()]
    graph.add(StereoCameraNode)
    driver.run_until(lambda: min(map(len, heard)) >= 2)
    image, info, disparity = (messages[1] for messages in heard)
    assert image.header == info.header == disparity.header == disparity.image.header
    assert image.header.frame_id == "hive/left_optical" and image.encoding == "mono8"
    assert number_of(picture_of(image)) == (stamp_of(image) - START) // INTERVAL % 20
    assert info.p[0] == CAMERA.fx and info.p[3] == 0
    assert disparity.f * disparity.t / np.median(image_array(disparity.image)) == pytest.approx(
        DEPTH, rel=0.01
    )


def test_a_bag_that_loops_goes_on_and_a_damaged_image_is_left_out(graph, caplog):
    graph.configure({"driver.preset": "oak"})
    driver, rights = Driver(graph, DRIVERS["oak"]), graph.listen(Image, "right/image_rect")
    infos = graph.listen(CameraInfo, "right/camera_info")
    graph.add(StereoCameraNode)
    driver.run_until(lambda: rights and infos)
    assert infos[0].p[3] == pytest.approx(-CAMERA.focal_baseline)
    for number in (10_000, 10_001, 0, 1):
        driver.send(number)
    driver.send(
        2, left=Image(header=header_message(START + 2 * INTERVAL, ""), width=9, height=9, encoding="mono8")
    )
    driver.send(3)
    expected = [START + number * INTERVAL for number in (10_000, 10_001, 0, 1, 3)]
    graph.until(lambda: [stamp_of(image) for image in rights[-5:]] == expected)
    assert "a frame is left out" in caplog.text


@pytest.mark.parametrize(
    ("parameters", "topics", "lag", "words"),
    [
        ({"source": "topics"}, Topics(""), 0, "no camera images are being published"),
        (
            {"driver.preset": "oak"},
            Topics("/oak/left/image_rect"),
            0,
            "nothing arrives on /oak/right/image_rect;",
        ),
        ({"driver.preset": "oak"}, DRIVERS["oak"], 10**15, "frames do not pair"),
        ({"source": "topics"}, Topics("/hive/left/image_rect"), 0, "pass namespace:=replay"),
    ],
)
def test_silence_is_explained(graph, impatient, caplog, parameters, topics, lag, words):
    graph.configure(parameters)
    driver = Driver(graph, topics, right_lag=lag)
    graph.add(StereoCameraNode)
    driver.run_until(lambda: words in caplog.text)
    assert caplog.text.count(words) == 1


RECORDED = Topics(
    "/old/left/image_rect",
    "/old/right/image_rect",
    "",
    "/old/disparity",
    "/old/left/camera_info",
    "/old/right/camera_info",
)


def test_a_bag_of_our_own_is_taken_from_its_first_frame_with_its_disparity(graph, caplog):
    graph.configure({"source": "topics"})
    player, images = Driver(graph, RECORDED, 100), graph.listen(Image, "left/image_rect")
    graph.publisher(TrackArray, "/old/tracks")
    silent = graph.publisher(Image, "/old/color/image_raw")  # The search waits for this one in vain.
    graph.add(StereoCameraNode)
    graph.until(silent.get_subscription_count)
    player.run_until(lambda: len(images) > 3)
    assert [stamp_of(image) for image in images[:4]] == [START + n * INTERVAL for n in range(4)]
    assert "taking frames from /old/left/image_rect and /old/disparity" in caplog.text


def test_frames_that_were_played_before_the_node_listened_count_as_dropped(graph, impatient, caplog):
    graph.configure({"driver.preset": "oak"})
    player = Driver(graph, DRIVERS["oak"], node=graph.add(lambda: Node("rosbag2_player")))
    for _ in range(7):
        player.send()
    status = graph.diagnostics()
    graph.add(StereoCameraNode)
    player.run_until(lambda: int(status.get("/hive/stereo_camera", {}).get("dropped", 0)) >= 7)
    assert "--delay" in caplog.text and "overloaded" not in caplog.text


def test_an_overlay_is_never_taken_for_a_camera(graph, impatient, caplog):
    graph.configure({"source": "topics"})
    overlay = Driver(graph, Topics("/hive/debug/overlay"))
    graph.add(StereoCameraNode)
    overlay.run_until(lambda: "no camera images are being published" in caplog.text)
    assert not graph.probe.count_subscribers("/hive/debug/overlay")


@pytest.mark.parametrize("topic", ["debug/overlay", "/hive/left/image_rect"])
def test_the_hives_own_output_cannot_be_named_as_its_input(graph, topic):
    graph.configure({"driver.left": topic})
    with pytest.raises(InputError, match="own output"):
        graph.add(StereoCameraNode)


def test_swapped_eyes_are_refused(graph):
    graph.configure({"driver.preset": "oak"})
    driver = Driver(graph, DRIVERS["oak"], swapped=True)
    graph.add(StereoCameraNode)
    with pytest.raises(InputError, match="eyes are swapped"):
        driver.run_until(lambda: False)


def test_named_topics_replace_the_presets():
    assert configured_topics(DriverParameters()) is None
    named = configured_topics(DriverParameters(left="/a/image/compressed", right="/b/image"))
    assert named.infos == {"left_info": "/a/camera_info", "right_info": "/b/camera_info"}
    with_depth = configured_topics(DriverParameters(preset="oak", depth="/d"))
    assert with_depth == Topics("/oak/left/image_rect", depth="/d", left_info="/oak/left/camera_info")
    with pytest.raises(InputError, match="both set"):
        configured_topics(DriverParameters(left="/a", right="/b", depth="/d"))
    with pytest.raises(InputError, match=r"set driver\.left"):
        configured_topics(DriverParameters(right="/b"))

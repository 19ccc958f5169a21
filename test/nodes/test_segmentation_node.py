"""The segmentation node, fed by hand."""

import numpy as np
import pytest
from bee_tracking.msg import DetectionArray
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from stereo_msgs.msg import DisparityImage
from support.messages import received
from support.recordings import CAMERA, DISPARITY, pair

from bee_tracking.camera.calibration.calibration import Calibration
from bee_tracking.nodes import segmentation_node
from bee_tracking.nodes.messages import overlay
from bee_tracking.nodes.messages.conversions import stretch_of
from bee_tracking.nodes.messages.images import disparity_draft, header_message, image_message, info_message

START, INTERVAL = 1_750_000_000 * 10**9, 20_000_000
HOUR = 180_000  # frames


class Feeder:
    def __init__(self, graph):
        graph.configure()
        self._graph = graph
        kinds = {"left/camera_info": CameraInfo, "left/image_rect": Image, "disparity": DisparityImage}
        self._publishers = [graph.publisher(kind, topic) for topic, kind in kinds.items()]
        self.detections, self.status = graph.listen(DetectionArray, "detections"), graph.diagnostics()
        ready = graph.listen(Header, "_progress")
        graph.add(segmentation_node.SegmentationNode)
        graph.until(lambda: ready)

    def send(self, number, lose_image=False, disparity_lag=0, disparity_width=CAMERA.width):
        header = header_message(START + number * INTERVAL, "camera")
        info = info_message((CAMERA.width, CAMERA.height), Calibration.from_camera(CAMERA).left)
        info.header = header
        values = np.full((CAMERA.height, disparity_width), DISPARITY, np.float32)
        late = header_message(START + number * INTERVAL + disparity_lag, "camera")
        messages = [
            info,
            image_message(header, pair()[0]),
            received(disparity_draft(late, values, CAMERA), DisparityImage),
        ]
        for publisher, message in zip(self._publishers, messages, strict=True):
            if not (lose_image and isinstance(message, Image)):
                publisher.publish(message)
        for _ in range(4):
            self._graph.spin()

    def places(self, count):
        """The start, in frames, and the index of each result."""
        self._graph.until(lambda: len(self.detections) >= count)
        return [((stretch_of(each).start - START) // INTERVAL, each.info.index) for each in self.detections]


@pytest.fixture
def feeder(graph, impatient):
    return Feeder(graph)


def test_a_lost_image_leaves_a_gap_and_is_counted(graph, feeder):
    for number in range(4):
        feeder.send(number, lose_image=number == 2)
    assert feeder.places(3) == [(0, 0), (0, 1), (0, 3)]
    assert stretch_of(feeder.detections[0]).camera == CAMERA
    graph.until(lambda: feeder.status.get("/hive/segmentation", {}).get("unpaired") == "1")


def test_clock_jumps_begin_new_stretches_and_bad_frames_are_left_out(feeder, caplog):
    for number in (0, 1, 1, 2, -HOUR, 1 - HOUR, HOUR):
        feeder.send(number)
    feeder.send(HOUR + 1, disparity_width=40)
    feeder.send(HOUR + 2)
    assert feeder.places(7) == [(0, 0), (0, 1), (0, 3), (-HOUR, 0), (-HOUR, 1), (HOUR, 0), (HOUR, 2)]
    assert "its stamp repeats" in caplog.text and caplog.text.count("time jumps") == 2


def test_stamps_that_never_agree_are_explained_and_do_not_block_a_loop(graph, feeder, caplog):
    for number in range(100, 130):
        feeder.send(number, disparity_lag=1)
    graph.until(lambda: "never agree" in caplog.text)
    feeder.send(0)
    assert feeder.places(1) == [(0, 0)]


def test_no_overlay_is_drawn_without_a_subscriber(feeder, monkeypatch):
    monkeypatch.setattr(overlay, "draw_detections", pytest.fail)
    feeder.send(0)
    assert feeder.places(1) == [(0, 0)]

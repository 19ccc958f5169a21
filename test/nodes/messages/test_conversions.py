import numpy as np
import pytest
from bee_tracking.msg import DetectionArray, EntranceEvent, FrameInfo, Track, TrackArray
from sensor_msgs.msg import Image
from stereo_msgs.msg import DisparityImage
from support.hive_nodes import BOARD, CAMERA, flight_message
from support.messages import received

from bee_tracking.entrance.counting.events import Event
from bee_tracking.errors import InputError
from bee_tracking.nodes.messages.conversions import (
    Stretch,
    detections_draft,
    detections_of,
    event_message,
    stretch_of,
    tracks_draft,
)
from bee_tracking.nodes.messages.images import (
    disparity_draft,
    header_message,
    image_draft,
    image_message,
    picture_of,
)
from bee_tracking.tracking.detections import ELLIPSE, Detections, Sight
from bee_tracking.tracking.tracks import NO_DETECTION, TRACK_ROW, Settled


def random_rows(kind):
    rows, random = np.zeros(3, kind), np.random.default_rng(0)
    for name in kind.names:
        rows[name] = random.random(rows[name].shape) * 1000
    return rows


@pytest.mark.parametrize(("camera", "board"), [(CAMERA, BOARD), (None, None)])
def test_detections_arrive_to_the_last_bit(camera, board):
    ellipses, stretch = random_rows(ELLIPSE), Stretch(1_750_000_000_123_456_789, (752, 480), camera)
    ellipses["depth"][1] = np.nan
    sent = Detections(7, 0.148936171, ellipses, board, Sight.LEARNING)
    draft = detections_draft(header_message(stretch.start + 148_936_171, ""), stretch, sent)
    for message in (draft, received(draft, DetectionArray)):
        got = detections_of(message)
        assert (got.frame, got.time, got.board, got.sight) == (7, sent.time, board, Sight.LEARNING)
        assert got.ellipses.tobytes() == ellipses.tobytes() and stretch_of(message) == stretch


@pytest.mark.parametrize("current", range(4))
@pytest.mark.parametrize("name", ["", "a", "Bienenstöcke/1"])
def test_tracks_carry_every_column_wherever_they_begin(current, name):
    rows, events = random_rows(TRACK_ROW), [event_message(Event(1.5, 4, "exit"), 0, name)] * (current % 3)
    rows["depth_measured"][1] = False
    rest = TrackArray(header=header_message(5, name), events=events, entrance=[1.0, 2.0, 3.0, 4.0][:current])
    settled = [Settled(rows[row : row + 1], np.array([row + 7])) for row in range(current, 3)]
    message = received(tracks_draft(rest, rows[:current], settled), TrackArray)
    assert (message.header, message.events, message.entrance) == (rest.header, events, rest.entrance)
    assert (len(message.tracks), list(message.ended)) == (current, [7, 8, 9][current:])
    for row, track in zip(rows, message.tracks + message.settled, strict=True):
        motion = {
            f"{v}{axis}": getattr(track.velocity if v else track.position, axis)
            for v in ("", "v")
            for axis in "xyz"
        }
        for column in TRACK_ROW.names:
            np.testing.assert_array_equal(
                motion[column] if column in motion else getattr(track, column), row[column].ravel()
            )


def test_the_messages_constants_are_the_packages():
    assert [getattr(FrameInfo, sight.name) for sight in Sight] == list(Sight)
    assert Track.NO_DETECTION == NO_DETECTION and EntranceEvent.TAKEOFF == "takeoff"


def test_a_detection_without_a_place_is_left_out_and_a_newer_format_refused():
    message = flight_message(0)
    message.detections[0].u = float("nan")
    assert len(detections_of(message).ellipses) == 0
    with pytest.raises(InputError, match="upgrade"):
        stretch_of(DetectionArray(info=FrameInfo(version=2)))


def test_a_grey_image_is_a_view_and_colour_is_converted():
    pixels = np.arange(48, dtype=np.uint8).reshape(4, 4, 3)
    grey = image_message(header_message(0, ""), pixels[:, :, 0])
    assert np.shares_memory(picture_of(grey), np.frombuffer(grey.data, np.uint8))
    np.testing.assert_array_equal(picture_of(grey), pixels[:, :, 0])
    colour = image_message(header_message(0, ""), pixels)
    colour.encoding = "rgb8"
    np.testing.assert_array_equal(picture_of(colour, colour=True), pixels[:, :, ::-1])


@pytest.mark.parametrize("shape", [(3, 5), (3, 5, 3), (1, 1)])
def test_a_draft_of_an_image_is_the_message_that_rclpy_would_send(shape):
    pixels, header = np.random.default_rng(0).integers(0, 256, shape, np.uint8), header_message(12, "eye")
    assert received(image_draft(header, pixels), Image) == image_message(header, pixels)
    assert np.shares_memory(picture_of(image_draft(header, pixels), colour=True), pixels)
    values = pixels.reshape(len(pixels), -1).astype(np.float32)
    disparity = received(disparity_draft(header, values, CAMERA), DisparityImage)
    assert disparity.image == image_message(header, values)
    assert (disparity.valid_window.height, disparity.delta_d) == (len(values), 1 / 16)

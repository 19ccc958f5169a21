"""What is made of a video's planes, against what is made of its BGR."""

import av
import cv2
import numpy as np
import pytest
from support.recordings import colour_texture

from bee_tracking.camera.mixing import in_full_range, mix_resized
from bee_tracking.camera.shrinking import resized
from bee_tracking.entrance.segmentation.learnt.encoding import CODES
from bee_tracking.frames import halved
from bee_tracking.planar import PlanarImage
from bee_tracking.sources.video_pictures import PictureMaker

PLAIN = np.arange(256, dtype=np.uint8)


def mixed(planar, size, curve):
    into = np.full((size[1] + 1, size[0] + 3, 3), 99, np.uint8)
    mix_resized(planar, size, curve, into)
    assert (into[-1] == 99).all() and (into[:, -3:] == 99).all()
    return into[:-1, :-3].astype(int)


@pytest.mark.parametrize("size", [(1400, 787), (1280, 720), (811, 457), (640, 360), (201, 113), (9, 5)])
def test_a_resized_copy_has_the_colours_of_the_whole(planar, size):
    errors = mixed(planar, size, CODES) - CODES[resized(planar.bgr(), size)]
    assert np.abs(errors).mean() < 3 and np.abs(errors.mean(axis=(0, 1))).max() < 1.5


@pytest.mark.parametrize(
    ("name", "colorspace", "color_range"), [("yuv420p", 1, 1), ("yuv420p", 5, 2), ("yuvj420p", 2, 2)]
)
def test_the_planes_follow_the_videos_colour_space_and_range(name, colorspace, color_range):
    frame = av.VideoFrame.from_ndarray(colour_texture(1280, 720), "bgr24").reformat(format=name)
    frame.colorspace, frame.color_range = colorspace, color_range
    _, planar = PictureMaker(colour=True).pictures(frame)
    assert np.abs(mixed(planar, (1280, 720), PLAIN) - planar.bgr()).mean() < 1.5


def test_the_curve_is_followed_to_within_one_level():
    grey, plain = np.tile(PLAIN, (4, 1)), np.full((2, 128), 128, np.uint8)
    ramp = PlanarImage(grey, halved(grey), (plain, plain), np.ones((3, 2)), None)
    np.testing.assert_allclose(mixed(ramp, (256, 4), CODES)[0, :, 1], CODES, atol=1)


def test_video_levels_are_stretched_as_opencv_does():
    rows, gain = np.random.default_rng(0).integers(0, 256, (60, 128), np.uint8), 255 / 219
    twin = cv2.addWeighted(rows[:, :106], gain, rows[:, :106], 0, -16 * gain)
    np.testing.assert_equal(in_full_range(rows, 106, 16, gain), (twin, halved(twin)))

"""The quick shrinking against OpenCV's."""

import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bee_tracking.camera.shrinking import Shrinker, halved_bytes, resized, resized_plane
from bee_tracking.frames import halved

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS, st.integers(2, 9), st.integers(2, 260), st.sampled_from([(), (3,)]))
def test_halving_gives_the_same_bytes(seed, height, width, channels):
    image = np.random.default_rng(seed).integers(0, 256, (height, width + 3, *channels), np.uint8)[:, 3:]
    np.testing.assert_array_equal(halved_bytes(image), halved(image))


@given(SEEDS, st.integers(40, 70), st.integers(65, 300), st.floats(1.05, 15))
def test_shrinking_is_halving_and_then_bilinear(seed, height, width, factor):
    image = twin = np.random.default_rng(seed).integers(0, 256, (height, width, 3), np.uint8)
    size = round(width / factor), round(height / factor)
    while twin.shape[1] >= 2 * size[0] and len(twin) >= 2 * size[1]:
        twin = halved(twin)
    into = np.full((size[1] + 2, size[0] + 5, 3), 77, np.uint8)
    assert Shrinker.suits(image.shape, size)
    Shrinker(image.shape, size).shrink(image, 255 - np.arange(256, dtype=np.uint8), into)
    np.testing.assert_allclose(255.0 - into[:-2, :-5], cv2.resize(twin, size), atol=3)
    assert (into[-2:] == 77).all()
    assert (into[:, -5:] == 77).all()


@given(SEEDS, st.integers(20, 50), st.integers(20, 400), st.floats(0.6, 6))
def test_a_plane_is_resized_as_opencv_does(seed, height, width, factor):
    plane = np.random.default_rng(seed).integers(0, 256, (height, width), np.uint8)
    size = round(width / factor), round(height / factor)
    np.testing.assert_allclose(resized_plane(plane, size), resized(plane, size).astype(int), atol=2)

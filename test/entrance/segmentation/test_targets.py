"""The segmentation's kernels against plain NumPy or OpenCV twins, and its small models."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.kernels import from_python

from bee_tracking.compiled import read_only
from bee_tracking.entrance.segmentation import blobs, splitting
from bee_tracking.entrance.segmentation import intensity_background as albedo
from bee_tracking.entrance.segmentation.intensity_background import white_level
from bee_tracking.entrance.segmentation.samples import ranked
from bee_tracking.entrance.segmentation.size_model import SizeModel

SEEDS = st.integers(0, 2**32 - 1)
take_blob = from_python(blobs.take_blob)
SHAPE = (16, 24)


def random_view(seed):
    random = np.random.default_rng(seed)

    def floats(low, high, shape=SHAPE):
        return random.uniform(low, high, shape).astype(np.float32)

    image, white = (random.integers(low, 256, SHAPE, np.uint8) for low in (0, 100))
    disparity = read_only(floats(30, 50, (4, 6)).repeat(4, 0).repeat(4, 1))
    surface = floats(36, 38, (4, 6))
    return blobs.View(
        read_only(image), white, floats(0.3, 1), floats(0, 0.1), disparity, surface, surface + 2
    )


@given(SEEDS)
def test_dark_pixels_are_well_on_the_way_to_a_body(seed):
    view, mask = random_view(seed), np.zeros(SHAPE, np.uint8)
    limits = np.empty(mask.shape, np.uint16)
    blobs.find_dark_limits(view.albedo, view.noise, np.float32(0.3), limits)
    blobs.mark_dark(view.image, view.white, limits, mask)
    least = np.maximum(0.45 * (view.albedo - 0.3), 0.08)
    least = np.maximum(least, np.minimum(4 * view.noise, 0.55 * view.albedo))
    below = (view.albedo - least) * view.white - view.image
    np.testing.assert_array_equal(mask[abs(below) > 0.01], below[abs(below) > 0.01] > 0)


@given(SEEDS)
def test_airborne_pixels_leave_out_bare_ground(seed):
    view, mask = random_view(seed), np.zeros(SHAPE, np.uint8)
    blobs.mark_airborne(view, 0.3001, mask)
    level = view.image / view.white
    bare = (np.abs(view.albedo - level) <= 0.16) & (level >= 0.4601) & (view.noise <= 0.04)
    np.testing.assert_array_equal(mask, (view.disparity > view.airborne.repeat(4, 0).repeat(4, 1)) & ~bare)


@given(SEEDS)
def test_a_blob_is_a_connected_component(seed):
    mask = (np.random.default_rng(seed).random(SHAPE) < 0.6).astype(np.uint8)
    mask[5, 7] = 1
    labels = cv2.connectedComponents(mask, connectivity=4)[1]
    component = labels == labels[5, 7]
    found = np.empty((mask.size, 2), np.int64)
    count = take_blob(mask, 7, 5, found)
    assert sorted(found[:count, ::-1].tolist()) == np.argwhere(component).tolist()
    np.testing.assert_array_equal(mask, (labels > 0) & ~component)


@given(SEEDS)
def test_the_background_adapts_at_each_cells_rate(seed):
    view = random_view(seed)
    rates = view.surface / 400
    each = rates.repeat(4, 0).repeat(4, 1)
    change = view.image / view.white - view.albedo
    mean = view.albedo + each * change
    noise = view.noise + each * (np.clip(2 * change, 0, 6 * view.noise + 0.03) - view.noise)
    albedo.adapt(view.image, view.white, rates, view.albedo, view.noise)
    np.testing.assert_allclose([view.albedo, view.noise], [mean, noise], atol=1e-5)


@given(SEEDS, st.integers(1, 15))
def test_ranked_sorts_each_pixel(seed, count):
    layers = np.random.default_rng(seed).integers(0, 9, (count, 3, 4))
    np.testing.assert_array_equal(ranked(list(layers)), np.sort(layers, axis=0))


def pixels_of(*ellipses):
    """The blob that bees of 20 by 9 pixels at (u, v, degrees) make on a board of disparity 1."""
    mask = np.zeros((60, 60), np.uint8)
    y, x = np.indices(mask.shape)
    for u, v, degrees in ellipses:
        turned = (x - u + 1j * (y - v)) * np.exp(-1j * np.radians(degrees))
        mask |= (turned.real / 10) ** 2 + (turned.imag / 4.5) ** 2 <= 1
    pixels = np.zeros((mask.sum(), 9))
    pixels[:, [blobs.Y, blobs.X]] = np.argwhere(mask)
    pixels[:, [blobs.COVER, blobs.DISPARITY, blobs.SURFACE]] = 1
    return pixels


@given(st.floats(-85, 85))
def test_an_ellipse_has_the_moments_of_its_pixels(degrees):
    pixels, ellipse = pixels_of((30.3, 28.6, degrees)), np.empty(5)
    from_python(splitting.fit_ellipse)(pixels, np.ones(len(pixels)), ellipse)
    variances = np.linalg.eigvalsh(np.cov(pixels[:, :2].T, bias=True) + np.eye(2) / 12)
    np.testing.assert_allclose(ellipse[:4], [*pixels[:, :2].mean(axis=0), *4 * np.sqrt(variances[::-1])])
    assert np.degrees(ellipse[splitting.ANGLE]) == pytest.approx(degrees, abs=3)


@pytest.mark.parametrize(
    "bees",
    [
        [(30, 30, 20)],
        [(21, 30, 0), (39, 30, 0)],
        [(26, 30, 90), (34, 30, 90)],
        [(12, 30, 0), (30, 30, 0), (48, 30, 0)],
    ],
    ids=["alone", "nose to tail", "side by side", "three"],
)
def test_touching_bees_are_split(bees):
    found, _ = splitting.split(pixels_of(*bees), np.empty((0, 5)), splitting.Build(20.0, 0.45, 0.1))
    np.testing.assert_allclose(sorted(found[:, :2].tolist()), [bee[:2] for bee in bees], atol=1.5)


def test_the_size_model_is_fitted_despite_outliers():
    random, model = np.random.default_rng(0), SizeModel(length=0.6)
    for _ in range(300):
        disparity = random.uniform(30, 80, 10)
        major = 0.45 * disparity * random.normal(1, 0.08, 10)
        major[0] *= 3
        model.learn(major, major / 2, disparity)
    assert model.length == pytest.approx(0.45, rel=0.08)
    usual, large, depthless = model.confidence(np.array([23.0, 46.0, 46.0]), np.array([50.0, 50.0, 0.0]))
    assert large < 0.01 < depthless < 0.9 < usual


def test_the_white_level_is_bilinear_between_its_cells():
    cells = np.random.default_rng(1).integers(8, 256, (5, 23), np.uint8)
    twin = cv2.resize(cells, None, fx=4, fy=4, interpolation=cv2.INTER_LINEAR)
    np.testing.assert_allclose(white_level(cells.repeat(4, 0).repeat(4, 1), 1), twin, atol=1)

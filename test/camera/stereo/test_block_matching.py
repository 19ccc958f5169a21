"""The matching kernels against plain NumPy twins."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.kernels import from_python
from support.recordings import texture

from bee_tracking.camera.stereo import block_matching, change_mask
from bee_tracking.compiled import read_only
from bee_tracking.frames import halved

SEEDS = st.integers(0, 2**32 - 1)
window_costs, refine = from_python(block_matching.window_costs), from_python(block_matching.refine)
search = from_python(block_matching.search)


def shifted(image, shift):
    move = np.float32([[1, 0, -shift], [0, 1, 0]])
    return cv2.warpAffine(image, move, image.shape[::-1], flags=cv2.INTER_CUBIC)


@given(SEEDS, st.integers(2, 17), st.integers(2, 37))
def test_window_costs_are_truncated_absolute_differences(seed, y, x):
    source, target = np.random.default_rng(seed).integers(0, 90, (2, 20, 80), np.uint8)
    columns, rows = np.zeros((80, 64), np.uint8), np.full(80, -1)
    for place in (x + 1, x):  # The second window finds four of its columns known.
        window_costs(source, target, y, place, 4, columns, rows)
    window = source[y - 2 : y + 3, x - 2 : x + 3].astype(int)
    others = (target[y - 2 : y + 3, x + k - 2 : x + k + 3] for k in range(4, 36))
    twin = [np.abs(window - other).clip(max=30).sum() for other in others]
    assert columns[x - 2 : x + 3, :32].sum(axis=0).tolist() == twin


@given(SEEDS, st.integers(0, 30), st.integers(0, 90))
def test_the_search_takes_the_lowest_cost_if_it_is_inside_and_clearly_best(seed, first, count):
    random = np.random.default_rng(seed)
    columns = random.integers(20, 150, (5, 160), np.uint8)
    columns[:, random.integers(0, 120)] //= random.integers(1, 4, dtype=np.uint8)
    costs = columns.sum(axis=0, dtype=float)[first : first + count]
    best = int(costs.argmin()) if count else 0
    others = np.delete(costs, np.s_[max(best - 1, 0) : best + 2])
    is_clear = 0 < best < count - 1 and costs[best] < 0.85 * others.min(initial=np.inf)
    found = search(columns, 2, first, first + count - 1, np.empty(96, np.uint16))
    assert found == pytest.approx(first + best if is_clear else np.nan, abs=0.5, nan_ok=True)


@given(SEEDS, st.floats(5, 15))
def test_refinement_finds_the_blend_that_a_search_finds(seed, shift):
    left = texture(80, 24, seed)
    right = (shifted(left, shift) * 0.8).astype(np.uint8)
    window = left[9:17, 37:45].ravel()

    def correlation(trial):
        column, blend = divmod(37 - trial, 1)
        a, b = (right[9:17, int(column) + step :][:, :8].ravel() for step in (0, 1))
        return np.corrcoef(window, (1 - blend) * a + blend * b)[0, 1]

    twin = max(np.arange(shift - 1, shift + 1, 0.01), key=correlation)
    assert refine(read_only(left), read_only(right), 6, 20, shift + 0.4) == pytest.approx(twin, abs=0.02)


def match_row(left, right, row):
    pixels = np.column_stack([np.arange(30, 60), np.full(30, row)])
    pair, halves = (read_only(left), read_only(right)), (halved(left), halved(right))
    return block_matching.match_pixels(pair, halves, pixels, np.zeros(30, np.float32), 40.0)


def test_matches_are_sub_pixel():
    left = texture(160, 40)
    shifts = match_row(left, shifted(left, 17.3), 10)
    assert np.isfinite(shifts).mean() > 0.9
    assert np.nanmax(np.abs(shifts - 17.3)) < 0.2


@pytest.mark.parametrize(
    "left", [np.full((40, 160), 90, np.uint8), np.tile(texture(12, 40), 14)], ids=["blank", "repeating"]
)
def test_what_is_ambiguous_is_unknown(left):
    assert np.isnan(match_row(left, np.roll(left, -16, axis=1), 10)).all()


def test_the_left_right_check_drops_a_double():
    left = texture(160, 40)
    right = shifted(left, 10)
    left[:, 90:110] = cv2.add(left[:, 66:86], texture(20, 40, 1) // 12)  # Only the left eye sees this copy.
    assert np.isnan(match_row(left, right, 10)[18:22]).all()


@given(SEEDS)
def test_warp_interpolates_the_right_eye(seed):
    random = np.random.default_rng(seed)
    left, right = random.integers(0, 256, (2, 6, 40), np.uint8)
    shifts = random.uniform(0, 20, left.shape).astype(np.float32)
    shifts[:, 25] = np.nan
    warped = np.zeros(left.shape, np.float32)
    change_mask.warp(left, right, shifts, warped)
    columns = np.arange(40)
    twin = np.array(
        [np.interp(columns - row / 2, columns, line) for row, line in zip(shifts, right, strict=True)]
    )
    twin[:, 25] = np.maximum(left[:, 20], left[:, 30])
    np.testing.assert_allclose(warped[:, 10:39], twin[:, 10:39], atol=0.01)


@given(SEEDS)
def test_compare_marks_what_exceeds_the_noise(seed):
    random = np.random.default_rng(seed)
    left = random.integers(0, 40, (6, 40), np.uint8)
    warped, noise = (random.uniform(0, high, left.shape).astype(np.float32) for high in (40, 5))
    difference = np.abs(left - warped)
    marked = difference > 4 + 4 * noise
    adapted = noise + 0.1 * (np.minimum(difference, 1.5 * noise + 0.5) - noise)
    differs = np.zeros(left.shape, np.uint8)
    change_mask.compare(left, warped, noise, np.float32(0.1), differs)
    np.testing.assert_array_equal(differs, marked)
    np.testing.assert_allclose(noise, adapted, atol=1e-5)


@given(SEEDS, st.integers(30, 49))
def test_patches_are_pixels_with_marked_neighbours_and_the_gaps_between_them(seed, width):
    differs = (np.random.default_rng(seed).random((9, width)) < 0.2).astype(np.uint8)
    crowded = cv2.boxFilter(differs, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT) >= 3
    wide = np.pad(crowded[1:-1].astype(np.uint8), ((1, 1), (5, 5)))
    twin = cv2.morphologyEx(wide, cv2.MORPH_CLOSE, np.ones((1, 5), np.uint8))[:, 5:-5]
    pixels = np.empty((differs.size, 2), np.int64)
    assert pixels[: change_mask.list_patches(differs, pixels), ::-1].tolist() == np.argwhere(twin).tolist()


def test_eye_gain_is_the_ratio_of_matched_pixels():
    left = texture(160, 40)
    right = (np.roll(left, -10, axis=1) * 0.8).round().astype(np.uint8)
    assert change_mask.eye_gain(left, right, np.full(left.shape, 20, np.float32)) == pytest.approx(
        1.25, abs=0.01
    )

"""Where the network looks."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bee_tracking.entrance.segmentation.learnt import components
from bee_tracking.entrance.segmentation.learnt.background import difference
from bee_tracking.entrance.segmentation.learnt.detector import FOUND, WEAK, Detector, Zoom, distances
from bee_tracking.entrance.segmentation.learnt.encoding import NEUTRAL, Picture
from bee_tracking.entrance.segmentation.learnt.regions import ChangeGate, Sweep, find_in_regions
from bee_tracking.entrance.segmentation.learnt.sheets import lay_out
from bee_tracking.entrance.simulation.hive import SimulatedHive

NOBODY = np.empty(0, FOUND)


def change_with(*spots):
    """Each spot is a tile's row and column, and by how much its middle has darkened."""
    change = np.full((80, 80), NEUTRAL, np.uint8)
    for row, column, depth in spots:
        change[8 * row + 2 : 8 * row + 6, 8 * column + 2 : 8 * column + 6] -= depth
    return change


def looked_at(gate, change, before=NOBODY):
    """The tiles."""
    return np.unique(np.argwhere(gate.active(change, before, 0.02)) // 4, axis=0).tolist()


def test_a_restless_place_is_passed_over_until_it_changes_by_more():
    gate = ChangeGate()
    seen = [looked_at(gate, change_with((2, 2, 30))) for _ in range(100)]
    assert (seen[0], seen[-1]) == ([[2, 2]], [])
    assert looked_at(gate, change_with((2, 2, 30), (7, 7, 30))) == [[7, 7]]
    assert looked_at(gate, change_with((2, 2, 70))) == [[2, 2]]


def test_a_bee_does_not_make_her_place_restless():
    gate, bee = ChangeGate(), np.zeros(1, FOUND)
    bee["u"] = bee["v"] = 40
    for _ in range(100):
        assert looked_at(gate, change_with((2, 2, 30)), bee) == [[2, 2]]
    assert looked_at(gate, change_with((2, 2, 30))) == [[2, 2]]


def test_the_sweep_takes_the_first_frame_whole_and_then_every_band_in_turn():
    sweep, bands = Sweep(), [(0, 0.2), (0.2, 0.4), (0.4, 0.6), (0.6, 0.8), (0.8, 1)]
    assert sweep.due(np.inf) == bands
    assert [due for _ in range(47) if (due := sweep.due(1 / 30))] == [[band] for band in bands]


@pytest.mark.parametrize("by_bands", [False, True])
def test_boxes_and_bands_show_the_bees_where_the_whole_picture_does(by_bands):
    image = list(SimulatedHive("calm", duration=1))[-1].left
    picture, detector = Picture(Zoom(image.shape, 1).coded(image), 20), Detector.load()
    whole = detector.find(picture.cells())
    whole, active = whole[whole["score"] > 0.6], np.zeros(np.array(picture.shape) // 2, np.uint8)
    for u, v in [] if by_bands else whole[["u", "v"]].tolist():
        cv2.circle(active, (int(u / 4), int(v / 4)), 2, 255, -1)
    sweeps = [[(0, 0.2), (0.4, 0.6)], [(0.2, 0.4), (0.6, 0.8), (0.8, 1)]] if by_bands else [[]]
    found = np.concatenate([find_in_regions(detector, picture, active, bands) for bands in sweeps])
    assert len(whole) >= 3
    assert ((distances(whole, found[found["score"] > WEAK]) < 2).sum(axis=1) == 1).all()


@given(st.integers(0, 2**32 - 1), st.integers(0, 40))
def test_boxes_hold_their_parts_and_lie_apart_on_a_sheet_that_the_network_takes(seed, count):
    random, shape = np.random.default_rng(seed), np.array([120, 188])
    corners = random.integers(0, shape[::-1] - 1, (count, 2))
    parts = np.hstack([corners, np.minimum(corners + random.geometric(0.1, (count, 2)), shape[::-1])])
    boxes, (height, width) = lay_out(parts, tuple(shape), 20)
    used = np.zeros((height, width), int)
    for *_, wide, high, x, y in boxes:
        used[y : y + high, x : x + wide] += 1
    assert height % 4 == width % 4 == 0 and used.max(initial=0) <= 1
    assert used.sum() == boxes[:, 2] @ boxes[:, 3] >= 0.6 * used.size * (count > 15)
    ends = boxes[:, :2] + boxes[:, 2:4]
    assert ((boxes[:, :2] >= 0) & (boxes[:, :2] <= parts[:, :2])).all()
    assert ((parts[:, 2:] <= ends) & (ends <= shape[::-1])).all()


@pytest.mark.parametrize("channels", [(), (3,)])
def test_a_difference_leaves_out_the_light_that_most_cells_share(channels):
    background = np.random.default_rng(0).integers(60, 190, (40, 50, *channels), np.uint8)
    cells = (background + np.array([20, -35, 7][: (channels or (1,))[0]])).astype(np.uint8)
    cells[5:15, 5:15], background[5:10, 5:15] = 0, 255
    twin = np.full(cells.shape, 128)
    twin[5:15, 5:15] = 128 - background[5:15, 5:15].astype(int) - (cells[0, 0].astype(int) - background[0, 0])
    np.testing.assert_array_equal(difference(cells, background), twin.clip(0, 255))


def test_components_have_the_statistics_that_opencv_gives():
    mask = (np.random.default_rng(0).random((30, 40)) < 0.4).astype(np.uint8)
    _, twin, stats, centres = cv2.connectedComponentsWithStats(mask, connectivity=4)
    labels, rows = components.components(mask)
    stats[:, 2:4] += stats[:, :2]
    assert np.array_equal(labels, twin) and np.array_equal(rows[:, :5], stats[1:])
    np.testing.assert_allclose(rows[:, components.U_SUM :] / rows[:, components.AREA, None], centres[1:])

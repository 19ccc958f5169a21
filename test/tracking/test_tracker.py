"""What every method promises."""

import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.flights import CAMERA, FPS, bees_by_track, frames_of, path, track

from bee_tracking.errors import InputError
from bee_tracking.tracking.detections import ELLIPSE, Detections
from bee_tracking.tracking.tracker import MOST_DETECTIONS, TrackerParameters, create_tracker

each_method = pytest.mark.parametrize("method", ["adaptive", "paper", "mht"])
CROSSING = frames_of(path(0, 40, (100, 100), (10, 4)), path(0, 40, (105, 262), (10, -4), depth=0.3))

DETECTION = st.tuples(
    st.floats(100, 160), st.floats(100, 130), st.sampled_from([0.3, 0.31, 0.5, np.nan, 0.0, np.inf])
)
RECORDING = st.lists(
    st.tuples(st.sampled_from([1e-4, 0.02, 0.02, 0.02, 0.05, 3.0]), st.lists(DETECTION, max_size=3)),
    min_size=10,
    max_size=30,
)


@each_method
@pytest.mark.parametrize("camera", [CAMERA, None])
def test_crossing_bees_keep_their_tracks(method, camera):
    rows = track(CROSSING, camera, method=method)
    assert bees_by_track(rows) == [[0], [1]]
    assert len(rows) == 80
    assert np.isfinite(rows["z"]).all() if camera else np.isnan(rows["z"]).all()


@each_method
def test_positions_and_velocities_are_in_metres(method):
    rows = track(frames_of(path(0, 40, (100, 100), (10, 4))), method=method)[10:]
    points = CAMERA.unproject(100 + 10 * rows["frame"], 100 + 4 * rows["frame"], 0.4)
    np.testing.assert_allclose(np.column_stack([rows[axis] for axis in "xyz"]), points, atol=1e-3)
    velocity = [rows[name].mean() for name in ("vx", "vy", "vz")]
    np.testing.assert_allclose(velocity, np.array([10, 4, 0]) * FPS * 0.4 / CAMERA.fx, atol=0.01)


@each_method
def test_a_gap_has_rows_without_a_detection(method):
    bee = path(0, 40, (100, 100), (10, 4))
    del bee[20], bee[21]
    rows = track(frames_of(bee), method=method)
    assert rows["frame"].tolist() == list(range(40))
    assert rows["frame"][rows["detection_id"] < 0].tolist() == [20, 21]
    np.testing.assert_allclose(rows["u"][20:22], [300, 310], atol=2)


@each_method
@pytest.mark.parametrize("unknown", [slice(15, 23), slice(0, 5)], ids=["midway", "from birth"])
def test_missing_depth_is_filled_in(method, unknown):
    true = np.linspace(0.35, 0.42, 40)
    measured = true.copy()
    measured[unknown] = np.nan
    rows = track(frames_of(path(0, 40, (100, 100), (8, 3), measured)), method=method)
    assert rows["depth_measured"].tolist() == np.isfinite(measured).tolist()
    np.testing.assert_allclose(rows["z"], true, atol=0.01)


@each_method
def test_stray_detections_make_no_track(method):
    strays = [{frame: (600, 50 + 70 * frame % 400, np.nan)} for frame in range(5, 40, 6)]
    assert bees_by_track(track(frames_of(path(0, 40, (100, 100), (5, 4)), *strays), method=method)) == [[0]]


@each_method
def test_a_bee_that_vanishes_is_not_joined_to_one_that_comes_out(method):
    entering, leaving = path(0, 25, (300, 290), (0, -10)), path(31, 25, (303, 50), (0, 10))
    assert bees_by_track(track(frames_of(entering, leaving), method=method)) == [[0], [1]]


@each_method
def test_current_bees_bear_the_ids_they_are_stored_under(method):
    tracker = create_tracker(CAMERA, TrackerParameters(method=method), first_id=70)
    settled = []
    for frame in CROSSING:
        tracker.advance(frame)
        current = tracker.current()
        settled.append(tracker.settle().rows)
    rows = np.concatenate([*settled, tracker.finish().rows])
    names = ["detection_id", "track_id"]
    assert sorted(current[names].tolist()) == sorted(rows[rows["frame"] == 39][names].tolist())
    assert sorted(current["track_id"]) == [70, 71]


@each_method
@given(RECORDING, st.sampled_from([CAMERA, None]))
def test_any_detections_give_well_formed_tracks(method, recording, camera):
    tracker, time, batches = create_tracker(camera, TrackerParameters(method=method)), 0.0, []
    for frame, (step, found) in enumerate(recording):
        time += step
        ellipses = np.array([(10 * frame + k, *each, 20, 9, 0, 1) for k, each in enumerate(found)], ELLIPSE)
        batches.append(tracker.update(Detections(frame, time, ellipses)))
    batches.append(tracker.finish())

    ended = []
    for batch in batches:
        assert not np.isin(batch.rows["track_id"], ended).any()
        ended += batch.ended.tolist()
    rows = np.concatenate([batch.rows for batch in batches])
    assert sorted(ended) == np.unique(rows["track_id"]).tolist()
    used = rows["detection_id"][rows["detection_id"] >= 0]
    assert len(set(used)) == len(used)
    assert np.isfinite([rows[name] for name in ("u", "v", *("xyz" if camera else ""))]).all()
    for each in ended:
        own = rows[rows["track_id"] == each]
        assert (np.diff(own["frame"]) == 1).all()
        assert (own["detection_id"][[0, -1]] >= 0).all()


@each_method
def test_memory_does_not_grow_with_the_run(method):
    tracker, held = create_tracker(CAMERA, TrackerParameters(method=method)), []
    tracker.warm_up()
    frames = frames_of(path(0, 30, (100, 100), (10, 4)), path(0, 40, (600, 400), (0, 0)))
    for lap in range(12):
        if lap == 2:
            tracemalloc.start()
        for frame in frames:
            tracker.update(replace(frame, time=frame.time + lap * len(frames) / FPS))
        if lap in (5, 11):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    # The 420 rows in between would take 100 kB.
    assert held[1] - held[0] < 30_000


def test_time_must_advance():
    tracker = create_tracker(CAMERA)
    tracker.update(CROSSING[1])
    with pytest.raises(InputError, match=r"frame 0 .* is not later"):
        tracker.update(CROSSING[0])


def test_too_many_detections_are_refused_and_tracking_goes_on():
    tracker = create_tracker(CAMERA)
    with pytest.raises(InputError, match=f"frame 0 has {MOST_DETECTIONS + 1} detections, and the limit"):
        tracker.update(Detections(0, 0.0, np.zeros(MOST_DETECTIONS + 1, ELLIPSE)))
    for frame in CROSSING:
        tracker.update(frame)
    assert len(tracker.current()) == 2


def test_the_most_detections_on_one_spot_are_coped_with():
    ellipses = np.ones(MOST_DETECTIONS, ELLIPSE)
    rows = track([Detections(frame, frame / FPS, ellipses) for frame in range(4)])
    assert np.isfinite(rows["z"]).all()
    assert len(rows) <= 4 * MOST_DETECTIONS

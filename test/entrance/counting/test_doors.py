"""Flights through the door, entrances of other shapes, and cameras that move."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from support.walks import BOARD, CAMERA, SIZE, flattened, frame_by_frame, track

from bee_tracking.entrance.counting.counter import Counter, CountingParameters
from bee_tracking.tracking.detections import Sight
from bee_tracking.tracking.rows import nothing_settled
from bee_tracking.tracking.tracks import NO_DETECTION

WALL = "0,0,752,40"


def passages(tracks, *entrances, flat=False, change=lambda detections: detections):
    counter = Counter(None if flat else CAMERA, CountingParameters(entrances=entrances), SIZE)
    seconds = max(rows["t"][-1] for rows in tracks) + 1
    frames = frame_by_frame(
        [flattened(rows) for rows in tracks] if flat else tracks, seconds, None if flat else BOARD
    )
    events = [
        event for settled, detections in frames for event in counter.update(settled, change(detections))
    ]
    events = sorted(events + counter.finish(nothing_settled()), key=lambda event: event.time)
    return [event.kind for event in events if event.kind in ("enter", "exit")], counter


@pytest.mark.parametrize("flat", [False, True], ids=["3D", "2D"])
def test_a_fast_flyer_counts_though_she_is_last_seen_far_from_the_door(flat):
    arrival = track(0, (1, 300, 400, 0.05), (1.1, 300, 95, 0.012))
    departure = track(1, (2, 400, 90, 0.012), (2.1, 450, 420, 0.06))
    passing = track(2, (3, 100, 95, 0.02), (3.1, 420, 95, 0.02))
    assert passages([arrival, departure, passing], WALL, flat=flat)[0] == ["enter", "exit"]


@pytest.mark.parametrize(("u", "kinds"), [(302, []), (330, ["enter"])])
def test_a_flyer_has_landed_where_another_track_takes_over_short_of_the_door(u, kinds):
    arrival = track(0, (1, 300, 400, 0.05), (1.2, 300, 70, 0.01), (1.5, 300, 70))
    walk = track(1, (1.26, u, 69), (2, 390, 90))
    arrival["detection_id"][arrival["t"] > 1.21] = NO_DETECTION  # A tracker waits before it gives her up.
    assert passages([arrival, walk], WALL)[0] == kinds


def test_a_bee_that_is_too_high_for_the_door_does_not_enter():
    assert passages([track(0, (1, 300, 400, 0.12), (1.1, 300, 95, 0.12))], WALL)[0] == []


def test_a_flyer_that_comes_from_the_wall_and_goes_straight_back_does_not_count():
    def loop(seconds):
        turn = 1 + seconds
        return track(
            0, (1, 300, 60, 0.02), (1.1, 300, 200, 0.02), (turn, 330, 200, 0.02), (turn + 0.1, 330, 60, 0.02)
        )

    assert passages([loop(0.2)], WALL, flat=True)[0] == []
    assert passages([loop(1.5)], WALL, flat=True)[0] == ["exit", "enter"]


@pytest.mark.parametrize(("last_seen", "doubts"), [(50, ()), (18, ("overflown",))])
def test_flyers_lost_beyond_a_learnt_slot_are_not_counted_and_raise_a_doubt(last_seen, doubts):
    walkers = [
        track(bee, (1 + bee / 4, 150 + 15 * bee, 100), (2 + bee / 4, 150 + 15 * bee, 42)) for bee in range(30)
    ]
    flyers = [
        track(30 + bee, (10 + bee, 300, 330, 0.02), (10.6 + bee, 300, last_seen if bee % 2 else 50, 0.02))
        for bee in range(12)
    ]
    kinds, counter = passages(walkers + flyers, flat=True)
    assert kinds == ["enter"] * (36 if doubts else 42)
    assert counter.take_notes().verdicts[0].doubts == doubts


def test_a_bee_that_lands_deep_in_a_wide_entrance_enters_and_one_that_dips_into_it_does_not():
    lands = track(0, (1, 300, 400, 0.05), (1.3, 300, 150), (2, 305, 148))
    dips = track(1, (3, 300, 400, 0.05), (3.4, 300, 180, 0.04), (3.8, 320, 400, 0.05))
    assert passages([lands, dips], "200,100,400,200")[0] == ["enter"]


def test_polygons_are_counted_together_and_not_by_the_rectangle_around_them():
    triangle, slot = "100,100,200,100,100,200", "500,0,600,40"
    into_triangle, out_of_slot = (
        track(0, (1, 200, 200), (2.5, 150, 150)),
        track(1, (4, 550, 42), (5, 550, 110)),
    )
    between = track(2, (6, 350, 180), (7.5, 350, 100))
    kinds, counter = passages([into_triangle, out_of_slot, between], triangle, slot)
    assert kinds == ["enter", "exit"]
    assert counter.entrance == (100, 0, 600, 200)


@pytest.mark.parametrize("text", ["1,2,3", "1,2,3,4,5", "0,0,5,5,10,10", "left,top", "0,0,9,0,nan,9"])
def test_what_is_no_polygon_is_refused(text):
    with pytest.raises(ValidationError, match=r"expected|enclose nothing"):
        CountingParameters(entrances=(text,))


def test_a_round_hole_is_learnt():
    tracks = []
    for bee in range(30):
        way = np.array([np.cos(2.4 * bee), np.sin(2.4 * bee)])
        ends = [(376, 240) + radius * way for radius in (24, 70 + 7 * (bee % 6))][:: 1 if bee % 2 else -1]
        tracks.append(track(bee, (1 + bee / 4, *ends[0]), (2 + bee / 4, *ends[1])))
    kinds, counter = passages(tracks, flat=True)
    assert (kinds.count("enter"), kinds.count("exit")) == (15, 15)
    assert counter.entrance == pytest.approx((355, 219, 397, 261), abs=4)


def test_a_crowded_door_without_a_threshold_is_learnt_as_a_zone_and_doubted():
    random, tracks = np.random.default_rng(1), []
    for bee in range(24):
        ends = [random.uniform((340, 90), (410, 150)), (random.uniform(150, 600), 478)][
            :: 1 if bee % 3 else -1
        ]
        tracks.append(track(bee, (1 + bee / 3, *ends[0], 0.02), (1.5 + bee / 3, *ends[1], 0.02)))
    for scrap, u in enumerate(
        random.uniform(320, 430, 40)
    ):  # These agree on a threshold that faces the wrong way.
        tracks.append(
            track(100 + scrap, (1 + scrap / 5, u, random.uniform(90, 140)), (1.6 + scrap / 5, u, 155))
        )

    def with_bees(detections):
        return replace(detections, ellipses=np.zeros(1, detections.ellipses.dtype))

    kinds, counter = passages(tracks, flat=True, change=with_bees)
    assert (kinds.count("enter"), kinds.count("exit")) == (8, 16)
    assert "no_threshold" in counter.take_notes().verdicts[0].doubts


def test_the_entrance_stays_with_the_scene_when_the_camera_moves():
    def shifted(detections):
        return replace(detections, to_scene=np.array([[1.0, 0, 0], [0, 1, -100]]))

    walker = [track(0, (1, 300, 202), (2, 300, 143))]
    assert passages(walker, WALL)[0] == []
    assert passages(walker, WALL, change=shifted)[0] == ["enter"]


def test_nothing_is_counted_in_time_that_was_not_observed():
    def lost(detections):
        return replace(detections, sight=Sight.LEARNING) if 3 < detections.time < 6 else detections

    walkers = [track(bee, (time, 300, 102), (time + 1, 300, 43)) for bee, time in enumerate((1, 4, 7))]
    assert passages(walkers, WALL, change=lost)[0] == ["enter", "enter"]

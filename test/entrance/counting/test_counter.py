import numpy as np
import pytest
from pydantic import ValidationError
from support.walks import BOARD, CAMERA, SIZE, all_at_once, flattened, frame_by_frame, track

from bee_tracking.entrance.counting import counter as counting
from bee_tracking.entrance.counting.counter import Counter, CountingParameters
from bee_tracking.errors import InputError
from bee_tracking.tracking.detections import Sight
from bee_tracking.tracking.rows import nothing_settled
from bee_tracking.tracking.tracks import NO_DETECTION

WALL = (0, 0, 752, 40)


def count(tracks, entrance=WALL, *, flat=False, seconds=None, **options):
    """The events in order of time, those that came only at the end, and the counter."""
    counter = Counter(None if flat else CAMERA, CountingParameters(entrance=entrance), SIZE)
    seconds = seconds or max(rows["t"][-1] for rows in tracks) + 1
    tracks = [flattened(rows) for rows in tracks] if flat else tracks
    frames = frame_by_frame(tracks, seconds, None if flat else BOARD, **options)
    events = [event for settled, detections in frames for event in counter.update(settled, detections)]
    late = counter.finish(nothing_settled())
    return sorted(events + late, key=lambda event: event.time), late, counter


def unseen(rows, start, end):
    rows["detection_id"][(rows["t"] > start) & (rows["t"] < end)] = NO_DETECTION
    return rows


def backwards(rows):
    rows = rows[::-1].copy()
    rows["frame"], rows["t"] = 400 - rows["frame"], 8 - rows["t"]
    return rows


def walk(track_id, *stations, u=300):
    return track(track_id, *((time, u, v) for time, v in stations))


CASES = {
    "last seen before the edge": ([walk(0, (1, 102), (2, 43))], [("enter", 2)]),
    "seen deep inside": ([walk(0, (1, 100), (2.5, 10))], [("enter", 2)]),
    "lost in a crowd": ([walk(0, (1, 100), (1.7, 58))], [("enter", 2)]),
    "broken at the door": ([walk(0, (1, 100), (1.7, 58)), walk(1, (1.8, 52), (1.96, 42))], [("enter", 2)]),
    "in two pieces that do not line up": (
        [walk(0, (1, 102), (1.66, 62)), walk(1, (1.7, 60), (2, 42), u=306)],
        [("enter", 2)],
    ),
    "under two IDs": ([walk(0, (1, 102), (2, 43)), walk(1, (1.4, 79), (2, 43), u=303)], [("enter", 2)]),
    "side by side": ([walk(0, (1, 102), (2, 43)), walk(1, (1, 102), (2, 43), u=310)], [("enter", 2)] * 2),
    "nose to tail": (
        [walk(rank, (1 + 0.28 * rank, 102), (2 + 0.28 * rank, 43)) for rank in range(3)],
        [("enter", 2), ("enter", 2.28), ("enter", 2.56)],
    ),
    "turning back": ([walk(0, (1, 100), (2, 46), (2.5, 46), (3.5, 100))], []),
    "turning back on the spot": ([walk(0, (1, 100), (2, 50), (3, 100))], []),
    "peeking out": ([walk(0, (1, 41), (1.3, 46), (2, 46), (2.3, 41))], []),
    "standing guard": ([walk(0, (1, 100), (2, 56), (6, 56))[60:]], []),
    "walking along the wall": ([track(0, (1, 200, 58), (3, 320, 54))], []),
    "flying over and back": ([track(0, (1, 300, 300, 0.1), (1.3, 300, 10, 0.1), (1.6, 400, 300, 0.1))], []),
    "flying over and away": ([track(0, (1, 300, 300, 0.1), (1.3, 300, 5, 0.1))], []),
    "flying straight in": ([track(0, (1, 300, 150, 0.04), (1.5, 300, 43, 0.01))], [("enter", 1.5)]),
    "joined to a leaving bee across a gap": (
        [unseen(walk(0, (1, 102), (2, 44), (3, 44), (4, 102)), 2, 3)],
        [("enter", 2), ("exit", 3)],
    ),
    "swapped with a leaving bee": ([walk(0, (1, 102), (2, 44), (3, 102))], [("enter", 2), ("exit", 2)]),
    "swapped short of the door": (
        [walk(0, (1, 102), (2, 49), (3, 102)), walk(1, (1.85, 43), (2, 44), (2.15, 43))],
        [("enter", 2.1), ("exit", 1.9)],
    ),
    "turning back while another peeks out further along": (
        [walk(0, (1, 102), (2, 49), (3, 102)), walk(1, (1.85, 43), (2, 44), (2.15, 43), u=330)],
        [],
    ),
    "veering off over the wall": (
        [track(0, (1, 300, 150, 0.1), (1.4, 300, 45, 0.1), (1.44, 303, 43, 0.1), (1.8, 320, 150, 0.1))],
        [],
    ),
    "landing on the threshold from the side": (
        [track(0, (1, 100, 90, 0.06), (1.4, 300, 46), (1.7, 300, 42))],
        [("landing", 1.4), ("enter", 1.65)],
    ),
    "landing just inside the view": (
        [track(0, (1, 740, 130, 0.05), (1.08, 700, 110, 0.02), (1.1, 695, 105), (2, 660, 100))],
        [("landing", 1.1)],
    ),
    "an arrival": (
        [track(0, (1, 300, 450, 0.2), (1.5, 300, 130, 0.03), (1.6, 300, 102), (2.6, 300, 43))],
        [("landing", 1.6), ("enter", 2.6)],
    ),
}
MIRROR = {"enter": "exit", "exit": "enter", "landing": "takeoff"}


@pytest.mark.parametrize("flat", [False, True], ids=["3D", "2D"])
@pytest.mark.parametrize("reverse", [False, True], ids=["forwards", "backwards"])
@pytest.mark.parametrize("case", CASES)
def test_each_way_of_coming_and_going_counts_right(case, reverse, flat):
    tracks, expected = CASES[case]
    if reverse:
        tracks, expected = [backwards(rows) for rows in tracks], [(MIRROR[k], 8 - t) for k, t in expected]
    found = sorted((event.kind, event.time) for event in count(tracks, flat=flat)[0])
    assert found == [(kind, pytest.approx(time, abs=0.1)) for kind, time in sorted(expected)]


@pytest.mark.parametrize(
    ("stations", "kind"), [((100, 36, 50, 35, 48, 10), "enter"), ((10, 48, 35, 50, 36, 100), "exit")]
)
def test_a_hesitating_bee_counts_once_at_her_last_crossing(stations, kind):
    (event,), _, _ = count([walk(0, *enumerate(stations, 1))])
    assert event.kind == kind
    assert 5 < event.time < 5.4


def test_a_bee_that_hovers_high_over_the_entrance_does_not_enter():
    assert count([track(0, (1, 300, 100, 0.1), (3, 300, 20, 0.1))])[0] == []


def test_crossings_before_and_after_the_recording_are_not_counted():
    counter = Counter(CAMERA, CountingParameters(entrance=WALL), SIZE)
    tracks = [walk(0, (0, 52), (1, 110)), walk(1, (1, 110), (1.98, 54)), walk(2, (1, 100), (1.98, 41), u=400)]
    for _, detections in frame_by_frame(tracks, 2):
        counter.update(nothing_settled(), detections)
    assert [event.track_id for event in counter.finish(all_at_once(tracks))] == [2]


@pytest.mark.parametrize(("start", "expected"), [(0, ["enter"]), (1, [])])
def test_a_bee_that_is_half_in_at_the_first_frame_enters_but_one_that_peeks_later_does_not(start, expected):
    assert [event.kind for event in count([walk(0, (start, 46), (start + 0.12, 42))])[0]] == expected


def test_a_bee_that_is_half_out_at_the_last_frame_has_left():
    counter = Counter(CAMERA, CountingParameters(entrance=WALL), SIZE)
    tracks = [walk(0, (1.86, 42), (1.98, 46))]
    for _, detections in frame_by_frame(tracks, 2):
        counter.update(nothing_settled(), detections)
    assert [event.kind for event in counter.finish(all_at_once(tracks))] == ["exit"]


def test_a_bee_that_hesitates_out_of_sight_enters_when_she_is_last_seen():
    rows = unseen(walk(0, (1, 102), (2, 42), (2.4, 42), (2.6, 45), (3, 45), (3.1, 42)), 2, 2.4)
    (event,), _, _ = count([rows])
    assert (event.kind, event.time) == ("enter", pytest.approx(3.1, abs=0.1))


def traffic(bees, start=1.0, turn=0.0, shift=(0, 0), pause=0.2):
    """Entries and exits in turn, through a door that is turned about the image's middle and shifted."""
    spin = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    tracks = []
    for bee in range(bees):
        u, time = 270 + bee * 83 % 210, start + bee * pause
        ends = (np.array([(u + 10, 75 + bee * 37 % 60), (u, 42)]) - (376, 240)) @ spin + (376, 240) + shift
        first, last = ends[:: 1 if bee % 2 else -1]
        tracks.append(track(round(time * 100), (time, *first), (time + 1, *last)))
    return tracks


def totals(events):
    return tuple(sum(event.kind == kind for event in events) for kind in ("enter", "exit"))


@pytest.mark.parametrize("turn", [0, 0.12, np.pi / 2, np.pi])
def test_the_entrance_is_learnt_and_the_bees_that_showed_it_are_counted(turn):
    random = np.random.default_rng(0)
    scraps = [
        track(9000 + n, (n / 4, *place), (n / 4 + 0.5, *(place + random.normal(0, 15, 2))))
        for n, place in enumerate(random.uniform((280, 150), (470, 330), (30, 2)))
    ]
    events, late, counter = count(traffic(50, turn=turn) + scraps, (), flat=True)
    assert totals(events) == (25, 25)
    assert len(late) == len(events), "among so many scraps, the doorway is believed only after a wait"
    assert count(traffic(50, turn=turn), (), flat=True)[1] == []
    left, top, right, bottom = counter.entrance
    assert left < 376 + 210 * np.sin(turn) < right
    assert top < 240 - 210 * np.cos(turn) < bottom


def test_a_short_clip_is_counted_when_it_ends():
    events, late, counter = count(traffic(4), ())
    assert totals(events) == totals(late) == (2, 2)
    assert counter.entrance[3] == pytest.approx(40, abs=3)


def test_a_quiet_hive_is_counted_without_waiting_for_many_bees():
    events, late, _ = count(traffic(6, pause=5), ())
    assert (totals(events), late) == ((3, 3), [])


def relearning(time):
    return Sight.LEARNING if 11 < time < 13 else Sight.WATCHING


def test_the_entrance_is_learnt_again_after_a_knock():
    events, _, counter = count(traffic(40) + traffic(40, 14, shift=(0, 50)), (), sight=relearning)
    assert totals(events) == (40, 40)
    assert counter.entrance[3] == pytest.approx(90, abs=3)


def test_the_old_entrance_stands_where_too_few_bees_show_a_new_one():
    assert totals(count(traffic(40) + traffic(1, 14), (), sight=relearning)[0]) == (20, 21)


def test_a_knock_casts_doubt_on_a_given_entrance(caplog):
    count(traffic(2), seconds=14, sight=relearning)
    assert caplog.text.count("knocked") == 1


def test_a_tunnel_with_two_ends_is_pointed_out(caplog):
    lanes = [200 + bee * 83 % 300 for bee in range(80)]
    through = [track(bee, (bee / 4, u, 300), (bee / 4 + 2, u, 180)) for bee, u in enumerate(lanes)]
    assert sorted(totals(count(through, ())[0])) == [0, 80]
    assert caplog.text.count("two places") == 1


def test_no_entrance_is_invented_for_bees_that_only_fly_by(caplog, monkeypatch):
    monkeypatch.setattr(counting, "HELD_STEPS", 100)
    flights = [track(bee, (bee / 2, 0, 200, 0.1), (bee / 2 + 0.5, 750, 220, 0.1)) for bee in range(20)]
    events, _, counter = count(flights, ())
    assert (events, counter.entrance) == ([], None)
    assert caplog.text.count("--entrance") == 1


@pytest.mark.parametrize("edges", [(1, 2, 3), (50, 0, 10, 40), (0, 40, 700, 40)])
def test_an_entrance_must_be_a_rectangle(edges):
    with pytest.raises(ValidationError, match="left, top, right, bottom"):
        CountingParameters(entrance=edges)


def test_an_entrance_must_be_in_view():
    with pytest.raises(InputError, match="outside the 752x480 image"):
        Counter(None, CountingParameters(entrance=(800, 0, 900, 40)), SIZE)

import math

import numpy as np
import pytest
from support.walks import BOARD, CAMERA, FPS, SIZE, flattened, frame_by_frame, track

from bee_tracking.entrance.counting.counter import Counter, CountingParameters
from bee_tracking.entrance.counting.trust import DOUBTS, TrustMeter, summary
from bee_tracking.tracking.detections import ELLIPSE, TRAIT, Detections, Sight
from bee_tracking.tracking.rows import nothing_settled


def judged(tracks, traits, flat=False):
    """The entries, and the notes. `traits` gives a track's hornet and pollen in a frame."""
    counter = Counter(None if flat else CAMERA, CountingParameters(entrance=(0, 0, 752, 40)), SIZE)
    for rows in tracks:
        rows["detection_id"] = 10_000 * rows["track_id"] + rows["frame"]
    events = []
    for settled, empty in frame_by_frame([flattened(rows) for rows in tracks] if flat else tracks, 8):
        ellipses = np.zeros(len(settled.rows), ELLIPSE)
        for name in ("detection_id", "u", "v", "major"):
            ellipses[name] = settled.rows[name]
        looks = np.array([traits(each, empty.frame) for each in settled.rows["track_id"]], TRAIT)
        events += counter.update(
            settled, Detections(empty.frame, empty.time, ellipses, None if flat else BOARD, traits=looks)
        )
    events += counter.finish(nothing_settled())
    return [event for event in events if event.kind == "enter"], counter.take_notes()


def walker(bee, **options):
    return track(bee, (1 + bee, 300, 102), (2 + bee, 300, 43), **options)


def test_pollen_is_judged_over_the_whole_track_and_carried_to_the_entry():
    def traits(bee, frame):
        misled = frame % 5 == 0
        return 0.0, [0.1 if misled else 0.9, 0.9 if misled else 0.1, math.nan][bee]

    laden, bare, unknown = judged([walker(bee) for bee in range(3)], traits)[0]
    assert laden.pollen > 0.7 > 0.3 > bare.pollen
    assert math.isnan(unknown.pollen)


@pytest.mark.parametrize("flat", [False, True], ids=["3D", "2D"])
def test_a_hornet_is_told_by_her_look_and_never_counts_as_a_bee(flat):
    def traits(bee, frame):
        return 0.95 if bee == 2 or frame % 10 == 0 else 0.02, math.nan

    entries, notes = judged([walker(0), walker(1), walker(2, length=0.022)], traits, flat)
    assert [event.track_id for event in entries] == [0, 1]
    assert [insect.is_hornet for insect in notes.insects] == [False, False, True]


@pytest.mark.parametrize(("look", "is_hornet"), [(0.4, True), (0.02, False)])
def test_with_one_camera_size_and_hovering_need_some_likeness_too(look, is_hornet):
    """A bee near the camera is as large."""
    hawking = track(3, (5, 300, 300, 0.1), (7, 340, 320, 0.1), length=0.022)
    notes = judged(
        [walker(0), walker(1), walker(2), hawking], lambda bee, _: (look * (bee == 3), math.nan), flat=True
    )[1]
    assert notes.insects[-1].is_hornet == is_hornet


def doubts_of(length=20.0, apart=60.0, fps=FPS, blur=0.1, lost=(0, 0), pair=False, **tallies):
    meter, ellipses = TrustMeter(), np.zeros(6, ELLIPSE)
    ellipses["u"], ellipses["major"] = apart * np.arange(6), length
    ellipses["u"][0] += pair * (apart - length / 2)
    for frame in range(10 * fps):
        sight = Sight.LEARNING if frame < fps or lost[0] < frame / fps < lost[1] else Sight.WATCHING
        meter.watch(Detections(frame, frame / fps, ellipses, sight=sight, blur=blur))
    meter.tally(10, **tallies)
    return set(meter.close()[0].doubts) - {"untracked"}


@pytest.mark.parametrize(
    ("fault", "doubts"),
    [
        ({}, set()),
        ({"length": 9}, {"small"}),
        ({"apart": 10}, {"crowded"}),
        ({"pair": True}, {"crowded"}),
        ({"fps": 10}, {"slow"}),
        ({"blur": 0.5}, {"blurred"}),
        ({"lost": (4, 7)}, {"moving"}),
        ({"uncounted": 8}, {"uncounted"}),
        ({"flown": 6, "over": 5}, {"overflown"}),
        ({"flown": 6, "over": 1}, set()),
    ],
)
def test_each_fault_raises_its_own_doubt(fault, doubts):
    assert doubts_of(**fault) == doubts


def test_tracks_that_break_off_before_the_door_are_doubted_with_the_cure():
    short = [track(bee, (1 + bee, 300, 160), (2 + bee, 300, 75)) for bee in range(5)]
    entries, notes = judged(short, lambda *_: (0.0, math.nan))
    assert (entries, notes.verdicts[0].doubts) == ([], ("uncounted",))
    assert summary(notes.verdicts) == [
        f"the counts cannot be trusted for 100% of the time: {DOUBTS['uncounted']}"
    ]


def test_each_minute_has_a_verdict_and_a_night_none():
    counter = Counter(None, CountingParameters(), SIZE)
    for second in range(300):
        sight = Sight.DARK if 120 < second <= 240 else Sight.WATCHING
        counter.update(nothing_settled(), Detections(second, second, np.empty(0, ELLIPSE), sight=sight))
    counter.finish(nothing_settled())
    assert [verdict.start for verdict in counter.take_notes().verdicts] == [0, 60, 240]

import numpy as np
import pytest

from bee_tracking.entrance.segmentation.learnt import close_ups
from bee_tracking.entrance.segmentation.learnt.close_ups import CloseUps, evened
from bee_tracking.entrance.segmentation.learnt.detector import FOUND
from bee_tracking.entrance.segmentation.learnt.look_memory import LookMemory, Moment
from bee_tracking.tracking.detections import HORNET_LOOK


def test_among_bees_a_hornets_look_needs_a_hornets_size():
    def says_hornet(pictures):
        return np.full((len(pictures), 1, 1, 1), 2.0)

    judge, image = CloseUps(None, says_hornet).judge, np.zeros((100, 600), np.uint8)
    found = np.array([(100 * n + 50, 50, 20, 8, 0, 0.7, 0.5) for n in range(6)], FOUND)
    found["major"][0] = 34
    assert (judge(image, found)["hornet"] > HORNET_LOOK).tolist() == [True] + [False] * 5
    assert judge(image, found[1:2])["hornet"][0] > HORNET_LOOK


def test_an_insect_looks_the_same_on_a_light_and_a_dark_ground():
    light, dark = np.full((48, 56, 3), 200, np.uint8), np.full((48, 56, 3), 55, np.uint8)
    light[18:30, 10:46], dark[18:30, 10:46] = 45, 20
    assert np.abs(evened(light).astype(int) - evened(dark)).max() < 8


def test_a_bee_is_looked_at_ever_less_often_and_a_nameless_one_always():
    memory, looks = LookMemory(), {0: [], 1: []}
    for frame in range(90):

        def look(due, frame=frame):
            for place in due:
                looks[place].append(frame)
            return np.full(len(due), frame)

        seen = memory.recall(Moment(frame / 30, np.array([7, np.nan])), np.arange(2), look)
        assert seen.tolist() == [looks[0][-1], frame]
    pauses = np.diff(looks[0])
    assert (pauses[0], pauses[-1]) == (2, pytest.approx(12, abs=1)) and len(pauses) < 14


@pytest.mark.parametrize("length", [40, 150])
def test_a_close_up_from_the_planes_is_the_one_from_bgr(planar, length):
    places = [(2, 3), (640, 360), (1278, 719)]
    found = np.array([(u, v, length, 20, 0.6, 0.7, 0.5) for u, v in places], FOUND)
    crops = [close_ups._crops(image, found, 1).astype(int) for image in (planar, planar.bgr())]
    assert np.abs(crops[0] - crops[1]).mean() < 2 < crops[1][1].std()

import cv2
import numpy as np
import pytest
from support.bee_pictures import assert_found, board, with_bees

from bee_tracking.entrance.segmentation.learnt.detector import FOUND, SURE, WEAK
from bee_tracking.entrance.segmentation.learnt.hysteresis import Hysteresis
from bee_tracking.entrance.segmentation.segmenter import SegmentationParameters, Segmenter
from bee_tracking.errors import InputError
from bee_tracking.frames import Frame
from bee_tracking.tracking.detections import Sight

SIZE, LENGTH, STEP = (480, 400), 22, 0.05


class Film:
    """Four bees walk in circles on a board, before a camera that may be turned and shifted."""

    def __init__(self, **parameters):
        self.segmenter = Segmenter(None, SegmentationParameters(**{"learn_time": 0.7, **parameters}))
        self.board, self.index = board(*SIZE), -1

    @property
    def bees(self):
        turn = 0.35 * self.index
        centres = [(120, 110), (340, 120), (130, 290), (350, 280)]
        return [(u + 40 * np.cos(turn), v + 40 * np.sin(turn), turn + np.pi / 2) for u, v in centres]

    def show(self, shadows=(), light=1.0, camera=None):
        self.index += 1
        image = cv2.convertScaleAbs(with_bees(self.board, self.bees, LENGTH, shadows), alpha=light)
        if camera is not None:
            image = cv2.warpAffine(image, camera, SIZE, borderMode=cv2.BORDER_REPLICATE)
        return self.segmenter.update(Frame(self.index, 0, self.index * STEP, image))

    def learn(self):
        for _ in range(20):
            found = self.show()
        assert found.sight == Sight.WATCHING
        return self


@pytest.mark.parametrize("light", [0.35, 1.0, 1.3])
def test_shadows_and_sudden_light_are_not_bees(light):
    film = Film().learn()
    found = film.show(shadows=[(240, 60, 0), (240, 200, 1)], light=light)
    assert_found(found.ellipses, film.bees, LENGTH)
    assert (found.sight, found.to_scene) == (Sight.WATCHING, None)
    assert (found.traits["hornet"] < 0.5).all()
    assert np.isnan(found.traits["pollen"]).all()


def test_a_bee_who_never_moves_is_found_and_a_stain_of_her_size_is_not():
    film, sitter = Film(), (240, 200, 1.0)
    film.board = with_bees(film.board, [sitter], LENGTH, shadows=[(240, 60, 0)])
    film.learn()
    for _ in range(100):
        found = film.show()
    assert_found(found.ellipses, [*film.bees, sitter], LENGTH)


def test_a_swaying_camera_is_followed():
    film = Film().learn()
    for step in range(1, 12):
        camera = (
            cv2.getRotationMatrix2D((240, 200), 0.4 * step, 1) + np.array([(0, 0, 2.0), (0, 0, -1.0)]) * step
        )
        found = film.show(camera=camera)
    assert found.sight == Sight.WATCHING
    u, v = found.to_scene @ [found.ellipses["u"], found.ellipses["v"], np.ones(len(found.ellipses))]
    assert_found({"u": u, "v": v}, film.bees, LENGTH)


def test_a_view_that_cannot_be_registered_is_not_observed_until_it_is_learnt(caplog):
    film = Film().learn()
    film.board = board(*SIZE, seed=5)
    frames = [film.show() for _ in range(30)]
    assert frames[0].sight == frames[12].sight == Sight.LEARNING
    assert len(frames[12].ellipses) == 4
    assert frames[-1].sight == Sight.WATCHING
    assert "has moved" in caplog.text


@pytest.mark.parametrize("method", ["learnt", "hybrid"])
def test_a_mask_leaves_bees_out(tmp_path, method):
    mask = np.full((200, 240), 255, np.uint8)
    mask[:100] = 0
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    film = Film(mask=str(tmp_path / "mask.png"), method=method).learn()
    rows = film.show().ellipses["v"]
    assert len(rows) >= 2
    assert rows.min() > SIZE[1] / 2


@pytest.mark.parametrize(
    ("shape", "level", "cause"), [((100, 300), 255, "paint it on a frame"), ((400, 480), 0, "black all over")]
)
def test_a_mask_that_cannot_be_meant_is_refused(tmp_path, shape, level, cause):
    cv2.imwrite(str(tmp_path / "mask.png"), np.full(shape, level, np.uint8))
    with pytest.raises(InputError, match=cause):
        Film(mask=str(tmp_path / "mask.png")).show()


def accepted(hysteresis, time, *findings, is_part=False):
    found = np.array([(u, 50, 20, 8, 0, score, 0) for u, score in findings], FOUND)
    none = np.zeros(len(found), bool)
    return hysteresis.accept(time, found, np.zeros(len(found)), none, none | is_part)[0].tolist()


def test_a_part_of_a_bee_counts_from_its_second_frame():
    hysteresis = Hysteresis(20)
    assert [accepted(hysteresis, time, (0, 0.9), is_part=True) for time in (0, 0.02)] == [[False], [True]]


def test_a_weak_finding_carries_a_flyer_on_but_starts_nothing():
    hysteresis, weak = Hysteresis(20), (SURE + WEAK) / 2
    assert accepted(hysteresis, 0.00, (0, 0.9), (400, weak)) == [True, False]
    assert accepted(hysteresis, 0.02, (50, 0.9), (400, weak)) == [True, False]
    assert accepted(hysteresis, 0.04, (100, weak), (400, weak)) == [True, False]


def test_weak_findings_do_not_carry_a_bee_for_ever():
    hysteresis = Hysteresis(20)
    accepted(hysteresis, 0, (0, 0.9))
    answers = [accepted(hysteresis, step / 25, (0, (SURE + WEAK) / 2))[0] for step in range(1, 25)]
    assert answers[:10] == [True] * 10
    assert not answers[-1]

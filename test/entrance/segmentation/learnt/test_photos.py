import numpy as np
import pytest
from support.bee_pictures import assert_found, board, spread, with_bees

from bee_tracking.entrance.labels.exports import read_labels
from bee_tracking.entrance.labels.photo import read_bgr
from bee_tracking.entrance.segmentation.learnt.close_ups import CloseUps
from bee_tracking.entrance.segmentation.learnt.detector import FOUND, Detector
from bee_tracking.entrance.segmentation.learnt.encoding import Picture, logarithmic
from bee_tracking.entrance.segmentation.learnt.looks import LOOK
from bee_tracking.entrance.segmentation.learnt.photo_odds import chances
from bee_tracking.entrance.segmentation.learnt.photos import consensus, find_in_photo
from bee_tracking.entrance.segmentation.learnt.verifier import SHIPPED, Verifier


def find(image, length=None):
    return find_in_photo(Detector.load(), image, length, Verifier.load())


@pytest.mark.parametrize("length", [12, 25, 70, 280])
def test_the_bees_size_is_found_from_the_photo(length):
    side = max(7 * length, 160)
    bees = spread(9 if length < 100 else 4, side, side)
    found = find(with_bees(board(side, side), bees, length))
    assert_found(found, bees, length)
    assert np.median(found["major"]) == pytest.approx(length, rel=0.2)


def test_the_ellipses_lie_along_the_bees():
    bees = spread(9, 300, 300)
    found = find(with_bees(board(300, 300), bees, 30))
    for u, v, angle in bees:
        nearest = found[np.hypot(found["u"] - u, found["v"] - v).argmin()]
        assert abs(np.sin(nearest["angle"] - angle)) < 0.25
        assert 0.25 < nearest["minor"] / nearest["major"] < 0.6


def test_light_bees_are_found_on_a_dark_board():
    bees = spread(9, 300, 300)
    assert_found(find(with_bees(board(300, 300, grey=30), bees, 30, coat=1.8)), bees, 30)


def test_an_empty_board_has_no_bees():
    assert len(find(board(400, 300))) == 0


def test_mirrored_views_agree_with_the_plain_one():
    cells = Picture(logarithmic(with_bees(board(160, 96), [(50.3, 40.6, 0.5)], 26)), 26).cells()
    plain, averaged = (Detector.load().find(cells, views)[0] for views in (1, 4))
    assert (averaged["u"], averaged["v"]) == pytest.approx((plain["u"], plain["v"]), abs=1)
    assert averaged["angle"] == pytest.approx(plain["angle"], abs=0.15)


@pytest.mark.parametrize(
    ("length", "tint", "is_judged"), [(60, 0.8, True), (60, 1.0, False), (20, 0.8, False)]
)
def test_pollen_is_unknown_where_the_image_is_grey_or_the_bee_small(length, tint, is_judged):
    grey = with_bees(board(200, 200), [(100, 100, 1)], length)
    image = (grey[..., None] * (tint, 1, 1)).astype(np.uint8)
    found = find(image, length)
    (chance,) = CloseUps.load().judge(image, found)["pollen"]
    assert chance < 0.5 if is_judged else np.isnan(chance)


def test_what_only_one_look_finds_scores_less_than_what_all_find():
    def look(*findings):
        return np.array([(u, 50, 26, 10, 0, score, 0) for u, score in findings], FOUND)

    found = consensus([look((40, 0.5), (100, 0.7)), look((41, 0.6)), look((39, 0.4)), look((40, 0.5))])
    assert found["u"].tolist() == [100, 41]
    assert found["score"][0] < 0.35 and found["score"][1] == pytest.approx(0.5)


def chances_of(*findings, verified=None):
    """Each is u, length, score, and the brightness of her core."""
    found = np.array([(u, 50, length, 10, 0, score, 0) for u, length, score, _ in findings], FOUND)
    looks = np.zeros(len(found), LOOK)
    looks["ground"], looks["roughness"], looks["core"] = 220, 10, [each[3] for each in findings]
    return chances(found, looks, verified, 26)


def test_a_finding_loses_by_being_small_or_pale_and_gains_by_company():
    bee, beside, alone, small, pale = chances_of(
        (100, 26, 0.8, 60), (120, 26, 0.4, 60), (300, 26, 0.4, 60), (500, 15, 0.4, 60), (700, 26, 0.4, 160)
    )
    assert bee > beside > alone + 0.1 and alone > max(small, pale) + 0.1


def test_the_verifier_decides_between_findings_that_the_detector_doubts():
    refused, confirmed = chances_of((100, 26, 0.4, 60), (400, 26, 0.4, 60), verified=np.array([-3.0, 3.0]))
    assert refused < 0.3 and confirmed > 0.7


def test_the_verifier_tells_real_bees_from_bare_ground(data):
    verifier, odds = Verifier.load(), []
    for photo in read_labels(data / "hive-practice" / "tunnel")[:20]:
        image = read_bgr(photo.path)
        found = find_in_photo(Detector.load(), image, 35)
        odds.append([verifier.log_odds(each, found, 35, 2) for each in (image, image[::-1, ::-1].copy())])
    on_bees, elsewhere = np.concatenate(odds, axis=1)
    assert len(on_bees) > 40 and (on_bees > 0).mean() > 0.85 and (elsewhere < 0).mean() > 0.85


def test_the_shipped_verifier_does_not_judge_a_detector_of_the_users():
    assert Verifier.load("", "mine.onnx") is None and Verifier.load(SHIPPED, "mine.onnx")

import numpy as np
import pytest

from bee_tracking.entrance.segmentation.learnt.detector import FOUND
from bee_tracking.entrance.segmentation.learnt.looks import LOOK
from bee_tracking.entrance.segmentation.learnt.second_opinion import SecondOpinion


def six_bees(length):
    found = np.array([(100 * n + 50, 100, length, length / 2.5, 0, 0.7, 0) for n in range(6)], FOUND)
    return found, np.array([(60, 90, 220, 100, 0, 12, length / 12, 0, 0, 0)] * 6, LOOK)


def test_the_sunshine_is_remembered_over_a_lull_without_shadows():
    (found, plain), opinion = six_bees(18), SecondOpinion(18, (200, 700), False)
    shaded = plain.copy()
    shaded[-2:]["core"], shaded[-2:]["roughness"] = 165, 2
    for looks in [shaded] * 200 + [plain] * 100 + [shaded]:
        _, suspicion, _ = opinion.review(found, looks, np.zeros(6, bool), True)
    assert suspicion[-1] > 0.4


@pytest.mark.parametrize(
    ("length", "roughness", "is_suspect"), [(36, 10, False), (36, 2, True), (18, 10, True)]
)
def test_a_pale_finding_is_no_shadow_if_she_is_large_enough_to_show_stripes(length, roughness, is_suspect):
    found, looks = six_bees(length)
    looks[-1]["core"], looks[-1]["roughness"] = 165, roughness
    _, suspicion, _ = SecondOpinion(length, (200, 700), False).review(found, looks, np.zeros(6, bool), True)
    assert not suspicion[:-1].any() and (suspicion[-1] > 0.3) == is_suspect


@pytest.mark.parametrize(("spread", "u", "is_part"), [(0, 50, True), (0, 5, False), (5, 50, False)])
def test_a_short_finding_is_a_part_unless_sizes_vary_or_the_border_cuts_her(spread, u, is_part):
    (found, looks), opinion = six_bees(30), SecondOpinion(30, (200, 700), False)
    found["major"] += spread * np.array([0, -1, 0, 0, 2, 3])
    found["major"][0], found["u"][0] = 19, u
    *_, parts = opinion.review(found, looks, np.zeros(6, bool), True)
    assert parts.tolist() == [is_part] + [False] * 5

"""Revise the findings' scores by what the whole scene shows.

The network sees only a few body lengths around a place. There a smooth, dark blot may be a blurred bee or a
hard shadow, and what decides is how the other bees of this scene look. It also takes a wing for a bee now and
then, a knot in the wood that has never moved, and grass that never rests.
"""

import math

import numpy as np

from bee_tracking.arrays import Array, Bools, Floats
from bee_tracking.compiled import kernel, routine
from bee_tracking.entrance.segmentation.learnt.calibration import score_gain
from bee_tracking.entrance.segmentation.learnt.detector import SURE, Found
from bee_tracking.entrance.segmentation.learnt.looks import ALIKE, contrasts
from bee_tracking.tracking.view import RunningMean

_BEST_POWER = 6  # The best findings are the surest to be bees, so each counts by this power of its score.
_REMEMBERED = 400  # findings
_CALIBRATE_EVERY = 8  # frames
_ALIKE = ALIKE + 1e-3  # Bees on other ground count where there are none on hers.
_SHOWS_STRIPES = 24.0  # Pixels. On a shorter bee, roughness is mostly noise.
_STRIPED = (1.3, 1.9)  # Her relative roughness, times the number of edges that fit into her length.

# Each pair runs from no suspicion to full suspicion.
# Her contrast, as a share of that of the bees on such ground. Depth clears flyers, so more is suspect.
_PALE, _PALE_WITH_DEPTH = (0.77, 0.6), (0.83, 0.64)
_WARM = (14.0, 6.0)  # Coded grey levels. A shadow is as blue as its ground, or bluer.
_SUNNY = (0.03, 0.12)  # The share of findings that are pale and plain. In the sun every flyer has a shadow.
_FAR_SHORTER, _LEAST_SHORTER = 5.2, 0.75  # Steps from the median length to its quartile, and a share of it.
_WING = 1.0  # Of a body's length, from its centre.
_UNCHANGED = (16.0, 7.0)  # Coded grey levels of difference from the background.
_RESTLESS = (0.35, 0.7)  # How much her place usually changes, as a share of her own difference from it.
_AT_BORDER = (0.2, 0.08)  # Body lengths from her centre to the image's border.
_WEAKER = (0.8, 0.6)  # Her score, as a share of that of a finding right beside her.
_BESIDE = 0.75  # Of that finding's length.
_SHADOW_COST, _SHADOW_COST_WITH_DEPTH = 0.53, 0.45  # With depth, a shadow passes for a walker at worst.
_STILL_COST, _BORDER_COST, _SATELLITE_COST, _PART_COST = 0.2, 0.15, 0.2, 0.2

_GROUND, _CONTRAST, _SCORE, _LENGTH, _PALENESS, _WEIGHT, _COLUMNS = range(7)


class SecondOpinion:
    """Remembers how the last few hundred findings of one scene looked."""

    def __init__(self, length: float, shape: tuple[int, ...], has_depth: bool) -> None:
        """`length` is a bee's in an image of this `shape`."""
        self._length, self._size = length, (float(shape[1]), float(shape[0]))
        self._has_depth = has_depth
        self._seen = np.empty((0, _COLUMNS))
        self._shadows = RunningMean()
        """The share of findings that look like shadows. The sun outlasts a lull without flyers."""
        self._gain, self._sun, self._reviews = 1.0, 0.0, 0
        self._shortest = 0.0
        """A length that the bees of this scene hardly ever fall short of."""

    def review(
        self, found: Found, looks: Array, flies: Bools, has_background: bool
    ) -> tuple[Floats, Floats, Bools]:
        """The new scores, what is still to be taken off them for looking like a shadow, and which are parts.

        A part is too short for a whole bee of this scene, though the border does not cut her. `flies` marks
        the findings that depth shows above the scene.
        """
        scores, suspicion, is_part = np.empty(len(found)), np.empty(len(found)), np.empty(len(found), bool)
        if not len(found):
            return scores, suspicion, is_part
        self._seen = np.concatenate([self._seen[-_REMEMBERED:], np.empty((len(found), _COLUMNS))])
        shadows, news = np.empty(len(found)), self._seen[-len(found) :]
        pale = _PALE_WITH_DEPTH if self._has_depth else _PALE
        _remember(
            found, looks, *contrasts(looks), pale, self._length > _SHOWS_STRIPES, _ALIKE, self._seen, shadows
        )
        self._shadows.add(shadows)
        self._calibrate()
        shadow_cost = self._sun * (_SHADOW_COST_WITH_DEPTH if self._has_depth else _SHADOW_COST)
        scene = (*self._size, float(self._length), self._shortest, self._gain, shadow_cost)
        _judge(found, looks, news, flies, scene, self._has_depth, has_background, scores, suspicion, is_part)
        return scores, suspicion, is_part

    def _calibrate(self) -> None:
        if self._reviews % _CALIBRATE_EVERY == 0 or len(self._seen) < _REMEMBERED:
            scores, pale = self._seen[:, _SCORE], self._seen[:, _PALENESS]
            self._sun = float(np.interp(np.nan_to_num(self._shadows.value), _SUNNY, (0, 1)))
            self._gain = score_gain(scores[pale < 0.5])
            if len(lengths := np.sort(self._seen[scores > SURE, _LENGTH])):
                # The upper quartile tells their spread, since half-hidden bees lower the other.
                median, quartile = lengths[len(lengths) // 2], lengths[3 * len(lengths) // 4]
                self._shortest = float(median * min((median / quartile) ** _FAR_SHORTER, _LEAST_SHORTER))
        self._reviews += 1


@kernel
def _remember(
    found: Found,
    looks: Array,
    depths: Floats,
    contrast: Floats,
    pale: tuple[float, float],
    shows_stripes: bool,
    alike: Floats,
    seen: Floats,
    shadows: Floats,
) -> None:
    """Fill in the last rows of `seen`, and how much each sure finding looks like a shadow."""
    first = len(seen) - len(found)
    for k in range(len(found)):
        row = seen[first + k]
        row[_GROUND], row[_CONTRAST], row[_LENGTH] = looks[k].ground, contrast[k], found[k].major
        row[_SCORE], row[_WEIGHT] = found[k].score, found[k].score ** _BEST_POWER
    for k in range(len(found)):
        look, total, weights = looks[k], 0.0, 0.0
        likeness = alike[np.int64(look.ground)]
        for other in range(len(seen)):
            weight = likeness[np.uint8(seen[other, _GROUND])] * seen[other, _WEIGHT]
            total, weights = total + weight * seen[other, _CONTRAST], weights + weight
        paleness = _ramp(contrast[k] / max(total / weights, 1.0), pale) * _ramp(look.warmth, _WARM)
        # A pale bee with sharp stripes is behind glare, and no sign of sunshine.
        pattern = look.roughness / max(depths[k], 1.0) * found[k].major / max(look.edge, 0.5)
        seen[first + k, _PALENESS] = paleness
        shadows[k] = (
            paleness * (1 - _ramp(pattern, _STRIPED) * shows_stripes) if found[k].score > SURE else np.nan
        )


@kernel
def _judge(
    found: Found,
    looks: Array,
    news: Floats,
    flies: Bools,
    scene: tuple[float, ...],
    has_depth: bool,
    has_background: bool,
    scores: Floats,
    suspicion: Floats,
    is_part: Bools,
) -> None:
    width, height, length, shortest, gain, shadow_cost = scene
    for k in range(len(found)):
        bee, look, is_low, best_beside, may_be_wing = found[k], looks[k], not flies[k], 0.0, False
        for index, other in enumerate(found):
            apart = math.sqrt((other.u - bee.u) ** 2 + (other.v - bee.v) ** 2) / other.major
            best_beside = max(best_beside, other.score * (apart < _BESIDE))
            # On a dark board the bees are bright, and the pale things are wings beside a brighter body.
            may_be_wing |= (apart < _WING) & (news[index, _CONTRAST] > news[k, _CONTRAST])
        is_dark = look.ground - look.core > look.top - look.ground
        is_suspect = is_low if is_dark else may_be_wing | (is_low & has_depth)
        suspicion[k] = shadow_cost * news[k, _PALENESS] * is_suspect
        inside = min(min(bee.u, width - 1 - bee.u), min(bee.v, height - 1 - bee.v)) / length
        is_part[k] = (bee.major < shortest) & (inside > 0.5)
        cost = _SATELLITE_COST * _ramp(bee.score / best_beside, _WEAKER) + _BORDER_COST * _ramp(
            inside, _AT_BORDER
        )
        # A brown bee on a blue board differs from it in colour alone.
        change = max(max(look.change, abs(look.warmth) / 2), 1.0)
        is_still = max(_ramp(change, _UNCHANGED), is_low * _ramp(look.unrest / change, _RESTLESS))
        cost += _PART_COST * (is_part[k] & is_low) + _STILL_COST * is_still * has_background
        scores[k] = min(gain * bee.score - cost, 1.0)


@routine
def _ramp(value: float, ends: tuple[float, float]) -> float:
    """0 at the first of `ends`, rising to 1 at the second."""
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)

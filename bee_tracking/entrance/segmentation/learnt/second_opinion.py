"""Revise the findings' scores by what the whole scene shows.

The network sees only a few body lengths around a place. There a smooth, dark blot may be a blurred bee or a
hard shadow, and what decides is how the other bees of this scene look. It also takes a wing for a bee now and
then, a knot in the wood that has never moved, and grass that never rests.
"""

import numpy as np

from bee_tracking.arrays import Array, Bools, Floats
from bee_tracking.entrance.segmentation.learnt.calibration import score_gain
from bee_tracking.entrance.segmentation.learnt.detector import SURE, Found, distances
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

_GROUND, _CONTRAST, _SCORE, _LENGTH, _PALENESS = range(5)


class SecondOpinion:
    """Remembers how the last few hundred findings of one scene looked."""

    def __init__(self, length: float, shape: tuple[int, ...], has_depth: bool) -> None:
        """`length` is a bee's in an image of this `shape`."""
        self._length, (self._height, self._width) = length, shape[:2]
        self._has_depth = has_depth
        self._seen = np.empty((0, 5))
        self._shadows = RunningMean()
        """The share of findings that look like shadows. The sun outlasts a lull without flyers."""
        self._gain, self._sun, self._reviews = 1.0, 0.0, 0
        self._shortest = 0.0
        """A length that the bees of this scene hardly ever fall short of."""

    def review(self, found: Found, looks: Array, flies: Bools, has_background: bool) -> tuple[Floats, Floats]:
        """The new scores, and what is still to be taken off them for looking like a shadow.

        `flies` marks the findings that depth shows above the scene.
        """
        if not len(found):
            return np.empty(0), np.empty(0)
        depth, contrast = contrasts(looks)
        news = np.column_stack(
            [looks["ground"], contrast, found["score"], found["major"], np.zeros(len(found))]
        )
        self._seen = np.concatenate([self._seen[-_REMEMBERED:], news])
        pale = self._seen[-len(found) :, _PALENESS] = self._paleness(looks, contrast)
        self._shadows.add((pale * (1 - self._stripes(found, looks, depth)))[found["score"] > SURE])
        self._calibrate()
        apart = distances(found, found)
        # On a dark board the bees are bright, and the pale things are wings beside a brighter body.
        may_be_wing = ((apart < _WING * found["major"]) & (contrast > contrast[:, None])).any(axis=1)
        suspicion = (
            (_SHADOW_COST_WITH_DEPTH if self._has_depth else _SHADOW_COST)
            * self._sun
            * pale
            * np.where(
                depth > looks["top"] - looks["ground"], ~flies, may_be_wing | (~flies & self._has_depth)
            )
        )
        costs = _SATELLITE_COST * _satellites(found, apart) + _BORDER_COST * _ramp(
            self._inside(found), _AT_BORDER
        )
        costs += _PART_COST * (self.is_part(found) & ~flies)
        if has_background:
            # A brown bee on a blue board differs from it in colour alone.
            change = np.maximum(np.maximum(looks["change"], np.abs(looks["warmth"]) / 2), 1)
            may_be_grass = ~flies * _ramp(looks["unrest"] / change, _RESTLESS)
            costs += _STILL_COST * np.maximum(_ramp(change, _UNCHANGED), may_be_grass)
        return np.minimum(self._gain * found["score"] - costs, 1), suspicion

    def is_part(self, found: Found) -> Bools:
        """Which are too short for a whole bee of this scene, though the border does not cut them."""
        return np.asarray((found["major"] < self._shortest) & (self._inside(found) > 0.5))

    def _paleness(self, looks: Array, contrast: Floats) -> Floats:
        seen = self._seen
        grounds, weights = seen[:, _GROUND].astype(int), seen[:, _SCORE] ** _BEST_POWER
        alike = _ALIKE[looks["ground"].astype(int)]
        usual = alike @ np.bincount(grounds, weights * seen[:, _CONTRAST], len(_ALIKE))
        usual /= alike @ np.bincount(grounds, weights, len(_ALIKE))
        return _ramp(contrast / np.maximum(usual, 1), _PALE_WITH_DEPTH if self._has_depth else _PALE) * _ramp(
            looks["warmth"], _WARM
        )

    def _stripes(self, found: Found, looks: Array, depth: Floats) -> Floats:
        """From 0 to 1. A pale bee with sharp stripes is behind glare, and no sign of sunshine."""
        sharpness = found["major"] / np.maximum(looks["edge"], 0.5)
        pattern = looks["roughness"] / np.maximum(depth, 1) * sharpness
        return _ramp(pattern, _STRIPED) * (self._length > _SHOWS_STRIPES)

    def _calibrate(self) -> None:
        if self._reviews % _CALIBRATE_EVERY == 0 or len(self._seen) < _REMEMBERED:
            scores, pale = self._seen[:, _SCORE], self._seen[:, _PALENESS]
            self._sun = float(_ramp(np.nan_to_num(self._shadows.value), _SUNNY))
            self._gain = score_gain(scores[pale < 0.5])
            if len(lengths := np.sort(self._seen[scores > SURE, _LENGTH])):
                # The upper quartile tells their spread, since half-hidden bees lower the other.
                median, quartile = lengths[len(lengths) // 2], lengths[3 * len(lengths) // 4]
                self._shortest = float(median * min((median / quartile) ** _FAR_SHORTER, _LEAST_SHORTER))
        self._reviews += 1

    def _inside(self, found: Found) -> Floats:
        """Body lengths from the image's border."""
        u, v = found["u"], found["v"]
        inside = np.minimum(np.minimum(u, self._width - 1 - u), np.minimum(v, self._height - 1 - v))
        return np.asarray(inside / self._length)


def _satellites(found: Found, apart: Floats) -> Floats:
    """From 0 to 1: how much each is a weak finding right beside a strong one."""
    best = np.where(apart < _BESIDE * found["major"], found["score"], 0).max(axis=1)
    return _ramp(found["score"] / best, _WEAKER)


def _ramp(values: Floats, ends: tuple[float, float]) -> Floats:
    """0 at the first of `ends`, rising to 1 at the second."""
    return np.asarray(np.minimum(np.maximum((values - ends[0]) / (ends[1] - ends[0]), 0), 1))

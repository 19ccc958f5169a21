"""Weigh each finding in a photo against the others, since no background or motion speaks for or against her.

All is in log-odds. The networks see a few body lengths around a place. The whole photo also shows how its
bees look, and where they gather.
"""

import numpy as np
from scipy.special import expit, logit

from bee_tracking.arrays import Array, Floats
from bee_tracking.entrance.segmentation.learnt.detector import Found, distances
from bee_tracking.entrance.segmentation.learnt.looks import ALIKE, contrasts

_SLOPE, _OFFSET = 2.0, 1.0  # From the logit of the detector's score, which its loss keeps near a half.
_VERIFIER_SHARE = 0.45
_OTHER_GROUND = 0.03  # The weight of a bee on a ground that is not like hers.
# Shares of the best findings' value at which the cost is full and at which it is none, and that cost.
_SMALL, _PALE, _PLAIN = (0.6, 0.85, 1.5), (0.55, 0.8, 1.0), (0.4, 0.7, 0.5)
_COMPANY, _APART, _REACH = 1.3, (0.3, 0.55), 1.3  # A bonus, and body lengths. Nearer, it is the same bee.


def chances(found: Found, looks: Array, verified: Floats | None, length: float) -> Floats:
    """The probability that each of at least one finding is an insect. `verified` is the verifier's answer."""
    odds = _SLOPE * logit(found["score"].clip(max=0.99)) + _OFFSET
    if verified is not None:
        # The verifier has seen few hornets, so it has less to say about what looks like one.
        odds += _VERIFIER_SHARE * (1 - found["hornet"]) * (verified - odds)
    weights = expit(odds) ** 4 * expit(odds - odds.max() + 1)
    length = min(float(np.average(found["major"], weights=weights)), 1.2 * length)
    contrast, grounds = contrasts(looks)[1], looks["ground"].astype(int)
    alike = weights * (ALIKE[grounds[:, None], grounds] + _OTHER_GROUND)
    odds -= _cost(found["major"] / length, _SMALL)
    odds -= _cost(contrast / np.maximum(alike @ contrast / alike.sum(axis=1), 1), _PALE)
    odds -= _cost(looks["roughness"] / max(np.average(looks["roughness"], weights=weights), 1), _PLAIN)
    # A bee in a huddle scores less than one alone, and a screw has no company.
    apart = distances(found, found) / length
    company = (np.exp(-((apart / _REACH) ** 2)) * np.interp(apart, _APART, (0, 1))) @ expit(odds)
    return np.asarray(expit(odds + _COMPANY * np.minimum(company, 1)))


def _cost(shares: Floats, rule: tuple[float, float, float]) -> Floats:
    return np.asarray(np.interp(shares, rule[:2], (rule[2], 0)))

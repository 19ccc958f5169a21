"""Set a scene's scores on one scale.

Sharp bees on a plain board score about 0.8, and the things that are taken for them 0.5. Grey bees in a crowd
score 0.5 themselves. One threshold serves both once scores are divided by those of the scene's clear bees.
"""

import numpy as np

from bee_tracking.arrays import Floats

_USUAL = 0.61  # The score of a clear bee, which SURE and WEAK go with.
_LEAST = 0.3  # Lower scores are mostly of no bee, and say nothing about the scene's.
_CLEAR = 0.75  # The quantile of the others that stands for a clear bee.
_PRIOR_WEIGHT = 2.0  # Findings. A few false ones in an empty scene must not raise each other.
_GAINS = (0.75, 1.3)


def score_gain(scores: Floats) -> float:
    """The factor for the scores of a scene, from a sample of them."""
    scores = np.sort(scores[scores > _LEAST])
    clear = float(scores[round(_CLEAR * (len(scores) - 1))]) if len(scores) else _USUAL
    clear += (_USUAL - clear) * _PRIOR_WEIGHT / (_PRIOR_WEIGHT + len(scores))
    return min(max(_USUAL / clear, _GAINS[0]), _GAINS[1])

"""Fit the motion models to the tracks as they are decided, by recursive maximum likelihood.

The unknowns t are the logarithms of the parameters. With s(i) the gradient of detection i's log-likelihood,
found by finite differences, each batch makes one Gauss-Newton step:

    J = k J + sum of s(i) s(i)'        t = t + inv(J + prior) sum of s(i)

The factor k forgets old batches. J is the outer-product estimate of the Fisher information, as in Berndt,
Hall, Hall and Hausman (1974), "Estimation and inference in nonlinear structural models".
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from bee_tracking.arrays import Array, Floats
from bee_tracking.tracking.adaptive.motion_models import FIRST_GUESS, LOWEST

# The fit works on logarithms, so these are factors.
_NUDGE = 1e-3
_LARGEST_STEP = 0.4
_FARTHEST = 4.0
"""From the first guess."""
_PRIOR_DEVIATION = 1.0

_SHORTEST_MEMORY, _LONGEST_MEMORY = 200.0, 3000.0
"""Detections. The memory grows with experience, so that a poor first guess is soon forgotten."""

# The cost of the fit is bounded: it takes a sample of each batch, and later of only some batches.
_SAMPLE = 150
_EXPERIENCED = 500
"""Detections. Each as many again halves the share of batches."""
_RAREST = 16
_NUDGES_AT_ONCE = 8


class MotionFit:
    """Holds the `fitted` parameters, laid out like `FIRST_GUESS`, and improves them batch by batch."""

    def __init__(self) -> None:
        self.fitted: Floats = FIRST_GUESS.copy()
        self._experience = self._batches = self._samples = 0
        self._information = np.zeros((len(FIRST_GUESS), len(FIRST_GUESS)))
        self._pending: Iterator[None] = iter(())

    def sample(self, points: Array) -> Array:
        """The points of a batch to fit: those that are due, of some stretches in turn."""
        self._batches += 1
        if not len(points) or self._batches % min(2 ** min(self._experience // _EXPERIENCED, 8), _RAREST):
            return points[:0]
        self._samples += 1
        due = points[points["first"] | points["due"]]
        stride = math.ceil(len(due) / _SAMPLE)
        return np.asarray(due[due["first"].cumsum() % stride == self._samples % stride])

    def improve(self, log_likelihoods: Callable[[Floats], Floats]) -> None:
        """Begin one Gauss-Newton step, given a function from parameters to the fit of each new point.

        `work` takes it a little further in each frame. All at once, it would make one frame late.
        """
        self._pending = self._step(log_likelihoods)

    def work(self, *, to_the_end: bool = False) -> None:
        for _ in itertools.islice(self._pending, None if to_the_end else _NUDGES_AT_ONCE):
            pass

    def _step(self, log_likelihoods: Callable[[Floats], Floats]) -> Iterator[None]:
        base, changes = log_likelihoods(self.fitted), []
        for nudged in self.fitted * np.exp(_NUDGE * np.eye(len(self.fitted))):
            changes.append(log_likelihoods(nudged) - base)
            yield
        slopes = (np.array(changes) / _NUDGE).clip(-20, 20)
        self._experience += len(base)
        kept = np.exp(-len(base) / np.clip(self._experience / 4, _SHORTEST_MEMORY, _LONGEST_MEMORY))
        self._information = kept * self._information + slopes @ slopes.T
        offset = np.log(self.fitted / FIRST_GUESS)
        slope = slopes.sum(axis=1) - (1 - kept) * offset / _PRIOR_DEVIATION**2
        held = (self.fitted <= LOWEST) & (slope < 0)
        step = np.linalg.solve(self._information + np.diag(np.where(held, 1e12, _PRIOR_DEVIATION**-2)), slope)
        step *= _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)
        self.fitted = np.maximum(FIRST_GUESS * np.exp((offset + step).clip(-_FARTHEST, _FARTHEST)), LOWEST)

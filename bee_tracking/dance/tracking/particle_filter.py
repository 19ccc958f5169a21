"""The shape- and behaviour-encoded particle filter of one bee (the paper's section 4)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array, Floats, Image, Ints
from bee_tracking.dance.tracking.appearance import Appearance
from bee_tracking.dance.tracking.dynamics import NOISE_SIZE, Dynamics, Prediction
from bee_tracking.dance.tracking.shape import HEADING, POSE_SIZE, Shape
from bee_tracking.dance.tracking.view import View

_SHARPNESS = 60.0  # the log-likelihood of a perfect match over none
_STAGES = ((0.3, 0.5), (0.65, 0.3))  # how much of the likelihood applies, and how far the particles then move


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: Floats
    """The weighted mean of the poses: the paper's (6)."""
    best: Floats
    """The pose of the best particle: the paper's (5)."""
    likeness: float
    view: Array
    """How she looks in the mean pose."""


class ParticleFilter:
    def __init__(
        self,
        shape: Shape,
        appearance: Appearance,
        dynamics: Dynamics,
        pose: Floats,
        count: int,
        random: Generator,
    ) -> None:
        self.shape, self.appearance = shape, appearance
        self._dynamics, self._random = dynamics, random
        self._points = shape.points()
        self._particles = dynamics.scatter(pose, count, random)

    def update(self, image: Image, interval: float, behaviour: int) -> Estimate:
        """Predict by the behaviour, weigh by the image, and resample.

        The likelihood is far narrower than a waggle is wide. So it is applied in stages, and between them
        each particle may move to a better place within its own prediction.
        """
        length, random = self.shape.length, self._random
        prediction = self._dynamics.predict(self._particles, interval, behaviour, random)
        noise = random.standard_normal((len(self._particles), NOISE_SIZE))
        poses = prediction.poses(noise, length)
        view = View(image, poses, length)
        likeness, applied = self._likeness(view, poses), 0.0
        for share, stride in _STAGES:
            rows = self._resample(_weights((share - applied) * likeness))
            prediction, applied = prediction.select(rows), share
            noise, likeness = self._move(view, prediction, noise[rows], likeness[rows], share, stride)
        weights = _weights((1 - applied) * likeness)
        particles = self._dynamics.advance(prediction, noise, interval, length)
        self._particles = particles[self._resample(weights)]
        best = particles[likeness.argmax(), :POSE_SIZE]
        mean = weights @ particles[:, :POSE_SIZE]
        mean[HEADING] = best[HEADING] + np.angle(weights @ np.exp(1j * (particles[:, HEADING] - best[HEADING])))
        return Estimate(mean, best, float(likeness.max()), view.read(self.shape, mean[None], *self._points)[0])

    def _likeness(self, view: View, poses: Floats) -> Floats:
        return self.appearance.likeness(view.read(self.shape, poses, *self._points))

    def _move(
        self, view: View, prediction: Prediction, noise: Floats, likeness: Floats, share: float, stride: float
    ) -> tuple[Floats, Floats]:
        """One step of Metropolis, which leaves the distribution of the particles as it is."""
        tried = noise + stride * self._random.standard_normal(noise.shape)
        found = self._likeness(view, prediction.poses(tried, self.shape.length))
        gain = share * _SHARPNESS * (found - likeness) + 0.5 * (noise**2 - tried**2).sum(axis=1)
        taken = gain > -self._random.standard_exponential(len(gain))
        return np.where(taken[:, None], tried, noise), np.where(taken, found, likeness)

    def _resample(self, weights: Floats) -> Ints:
        """Systematically, which loses the least diversity."""
        marks = (self._random.random() + np.arange(len(weights))) / len(weights)
        return np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1)


def _weights(likeness: Floats) -> Floats:
    weights = np.exp(_SHARPNESS * (likeness - likeness.max()))
    return np.asarray(weights / weights.sum())

"""What one bee looks like: several exemplars, and the likelihood of a view under the best of them.

The paper's Gaussian lets one covered point veto a pose. Here each point's say is bounded.
"""

import numpy as np

from bee_tracking.arrays import Array, Floats
from bee_tracking.compiled import kernel
from bee_tracking.dance.tracking.shape import Shape

_TOLERANCE = 0.33  # of her contrast: a point that differs by this much counts half
_LEAST_TOLERANCE = 3.0  # grey levels
_DOUBT = 0.8  # how far a point that shows another bee is discounted
_RELIGHT = 0.07  # seconds
_CHANCE = 0.3  # what such a point is worth, since she may be beneath
_MEMORY = 0.35  # seconds, of the running mean
_NEW_VIEW_EVERY = 0.4  # seconds


class Appearance:
    """The first exemplar is the bee as she was found, and stays. The second follows her slowly, as the light
    changes. The others are clear views of her, of which the one that has served least gives way.
    """

    def __init__(self, first: Array, exemplars: int) -> None:
        """`first` is (channels, points)."""
        self._exemplars = np.repeat(first[None], min(exemplars, 2), axis=0).astype(np.float32)
        self._gains = np.ones(first.shape[1], np.float32)
        self._room = exemplars
        self._idle = np.zeros(exemplars)
        self._since_new = 0.0
        contrast = np.sqrt(first.var(axis=1).mean())
        self._tolerance = np.float32(max(_TOLERANCE * contrast, _LEAST_TOLERANCE) ** 2 * len(first))

    @property
    def first(self) -> Array:
        return np.asarray(self._exemplars[0])

    @property
    def usual(self) -> Array:
        return np.asarray(self._exemplars[:2][-1])

    def likeness(self, views: Array, doubt: float = _DOUBT) -> Floats:
        """From 0 to 1 for each of (views, channels, points): about the share of her that matches.

        The last channel says how surely each point shows another than her, and counts as much as `doubt`.
        """
        return np.asarray(self._compare(views, doubt).max(axis=1))

    def matches(self, view: Array) -> Floats:
        """From 0 to 1 for each point of one view."""
        squares = ((self._relit(view) - self._exemplars) ** 2).sum(axis=1)
        return np.asarray(self._tolerance / (self._tolerance + squares.min(axis=0)))

    def learn(self, view: Array, interval: float) -> None:
        """Take in a view in which she is clearly seen."""
        likeness = self._compare(view[None], 0)[0]
        self._idle += interval
        self._idle[likeness.argmax()] = 0
        self._since_new += interval
        if len(self._exemplars) < 2:
            return
        change = self._relit(view) - self._exemplars[1]
        trust = (1 - view[-1]) / (1 + (change**2).sum(axis=0) / (4 * self._tolerance)) ** 2
        self._exemplars[1] += min(1.0, interval / _MEMORY) * trust * change
        if self._room > 2 and self._since_new > _NEW_VIEW_EVERY:
            self._since_new = 0
            # What covers her in part must not become part of her.
            cleaned = (self._exemplars[1] + trust * change)[None]
            if len(self._exemplars) < self._room:
                self._exemplars = np.concatenate([self._exemplars, cleaned])
            else:
                stalest = 2 + self._idle[2:].argmax()
                self._exemplars[stalest], self._idle[stalest] = cleaned[0], 0

    def relight(self, view: Array, interval: float) -> None:
        """Follow the light on each part, by the points that still look like her."""
        seen, usual = self._relit(view), self.usual
        weights = (1 - view[-1]) / (1 + ((seen - usual) ** 2).sum(axis=0) / (2 * self._tolerance)) ** 2
        for part in (Shape.parts < 2, Shape.parts == 2):
            total = weights[part] @ seen.sum(axis=0)[part] + 0.1 * usual[:, part].sum() + 1
            change = weights[part] @ (usual - seen).sum(axis=0)[part] / total
            self._gains[part] *= 1 + min(1.0, interval / _RELIGHT) * change

    def _relit(self, view: Array) -> Array:
        return np.asarray(view[:-1] * self._gains)

    def _compare(self, views: Array, doubt: float) -> Array:
        return _likeness(views, self._exemplars, self._gains, self._tolerance, np.float32(doubt))


@kernel
def _likeness(
    views: Array, exemplars: Array, gains: Array, tolerance: np.float32, doubt: np.float32
) -> Array:
    """(views, exemplars). The colour channels count alike and independently."""
    _, channels, points = exemplars.shape
    result = np.empty((len(views), len(exemplars)))
    squares = np.empty(points, np.float32)
    for view in range(len(views)):
        for exemplar in range(len(exemplars)):
            squares[:] = tolerance
            for c in range(channels):
                for point in range(points):
                    difference = gains[point] * views[view, c, point] - exemplars[exemplar, c, point]
                    squares[point] += difference * difference
            total = np.float32(0)
            for point in range(points):
                match = tolerance / squares[point]
                total += match + doubt * views[view, channels, point] * (np.float32(_CHANCE) - match)
            result[view, exemplar] = total / points
    return result

"""Explain a blob as the likeliest number of bees, so that touching bees are found one by one."""

from typing import NamedTuple

import numpy as np

from bee_tracking.arrays import Array
from bee_tracking.compiled import kernel, routine
from bee_tracking.entrance.segmentation.blobs import AIRBORNE, COVER, DISPARITY, SURFACE, X, Y

U, V, MAJOR, MINOR, ANGLE = range(5)
"""The columns of an ellipse, with full axis lengths."""

OFF_SURFACE = 0.4
"""A bee flies if this share of its pixels with depth is off the surface."""
MAX_BEES = 8
_ROUNDS = 6
_SETTLED = 0.25  # Pixels. After a round in which no outline moves further, there is no other.
_SHRINKAGE = 0.6  # While fitting, how far each ellipse is drawn to a bee's shape.
_BEE_COST = 2.5
_KEPT_DISCOUNT = 2.4  # A split that the last frame had too is cheaper.
_MISFIT_COST = 30.0
_MIN_SHOWING = 0.6  # Of a bee: an ellipse that adds less to the others may be a wing or a shadow's rim.
_HIDDEN_COST = 8.0
_FLYING_SPREAD = 0.12
_SHAPE_SPREAD = 0.3
_NO_DEPTH_FACTOR = 1.5  # Without depth, a large blob may be one bee close to the camera.
_SMALLER_SPREAD = 0.4
_HORNET_AREA = (2.2, 6.0)  # Times a bee's.
_HORNET_WIDTH = 1.2
_HORNET_AIRBORNE = 0.6  # Of its pixels.
_HORNET_FILL = 0.95  # Of its ellipse; a knot of bees has bays.


class Build(NamedTuple):
    """A bee's usual size: length per pixel of disparity, minor over major axis, spread of log size."""

    length: float
    slimness: float
    spread: float


@routine
def fit_ellipse(pixels: Array, weights: Array, ellipse: Array) -> None:
    """The uniform ellipse with the moments of the weighted pixels."""
    total, u, v, uu, vv, uv = 1e-9, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(pixels)):
        x, y, weight = pixels[i, X], pixels[i, Y], weights[i] * pixels[i, COVER]
        total += weight
        u, v = u + weight * x, v + weight * y
        uu, vv, uv = uu + weight * x * x, vv + weight * y * y, uv + weight * x * y
    u, v = u / total, v / total
    uu, vv, uv = uu / total - u * u + 1 / 12, vv / total - v * v + 1 / 12, uv / total - u * v
    mean, half = (uu + vv) / 2, np.hypot((uu - vv) / 2, uv)
    ellipse[U], ellipse[V], ellipse[ANGLE] = u, v, np.arctan2(2 * uv, uu - vv) / 2
    ellipse[MAJOR], ellipse[MINOR] = 4 * np.sqrt(max(mean + half, 0.1)), 4 * np.sqrt(max(mean - half, 0.05))


@routine
def expected_length(pixels: Array, weights: Array, build: Build) -> tuple[float, float]:
    """A bee's length at the pixels' depth, and the spread of its logarithm."""
    total, off, known, off_disparity, surface = 1e-9, 0.0, 0.0, 0.0, 0.0
    for i in range(len(pixels)):
        total += weights[i]
        off += weights[i] * pixels[i, AIRBORNE]
        known += weights[i] * (pixels[i, DISPARITY] > 0)
        off_disparity += weights[i] * pixels[i, AIRBORNE] * pixels[i, DISPARITY]
        surface += weights[i] * pixels[i, SURFACE]
    if off > OFF_SURFACE * known > 0:
        return build.length * off_disparity / off, _FLYING_SPREAD
    return build.length * surface / total, build.spread * (1 if known > total / 2 else _NO_DEPTH_FACTOR)


@routine
def fill_radii(pixels: Array, ellipse: Array, radii: Array) -> None:
    """Each pixel's squared distance from the centre, where the outline is 1."""
    cos, sin = np.cos(ellipse[ANGLE]), np.sin(ellipse[ANGLE])
    along, across = 2 / ellipse[MAJOR], 2 / ellipse[MINOR]
    for i in range(len(pixels)):
        x, y = pixels[i, X] - ellipse[U], pixels[i, Y] - ellipse[V]
        radii[i] = ((x * cos + y * sin) * along) ** 2 + ((y * cos - x * sin) * across) ** 2


@routine
def _share_out(pixels: Array, ellipses: Array, nearest: Array, shares: Array) -> None:
    """Give each pixel to the ellipses that hold it: to both in full where two overlap."""
    for k in range(len(ellipses)):
        fill_radii(pixels, ellipses[k], shares[k])
        for i in range(len(pixels)):
            nearest[i] = shares[k, i] if k == 0 or shares[k, i] < nearest[i] else nearest[i]
    for k in range(len(ellipses)):
        for i in range(len(pixels)):
            shares[k, i] = min(max(1 - 2 * (shares[k, i] - max(nearest[i], 0.6)), 0.0), 1.0)


@kernel
def _settle(pixels: Array, ellipses: Array, build: Build) -> Array:
    """Fit the ellipses to the pixels in place, and return each one's share of each pixel."""
    shares, nearest = np.empty((len(ellipses), len(pixels))), np.empty(len(pixels))
    for _ in range(_ROUNDS):
        _share_out(pixels, ellipses, nearest, shares)
        moved = 0.0
        for k in range(len(ellipses)):
            u, v, angle = ellipses[k, U], ellipses[k, V], ellipses[k, ANGLE]
            fit_ellipse(pixels, shares[k], ellipses[k])
            turn = abs(ellipses[k, ANGLE] - angle) * ellipses[k, MINOR] / 2
            moved = max(moved, abs(ellipses[k, U] - u) + abs(ellipses[k, V] - v) + turn)
            length = expected_length(pixels, shares[k], build)[0]
            ellipses[k, MAJOR] += _SHRINKAGE * (length - ellipses[k, MAJOR])
            ellipses[k, MINOR] += _SHRINKAGE * (length * build.slimness - ellipses[k, MINOR])
        if moved < _SETTLED:
            break
    for k in range(len(ellipses)):
        fit_ellipse(pixels, shares[k], ellipses[k])
    return shares


@kernel
def sole_shares(shares: Array, k: int) -> Array:
    """Ellipse k's share of the pixels that no other ellipse claims."""
    sole: Array = shares[k].copy()
    for other in range(len(shares)):
        for i in range(len(sole) if other != k else 0):
            sole[i] = max(sole[i] - shares[other, i], 0.0)
    return sole


@kernel
def _cost(pixels: Array, ellipses: Array, shares: Array, build: Build) -> float:
    """Roughly the negative log-likelihood that these ellipses are the bees in the blob."""
    cost, area = 0.0, 0.0
    radii, nearest = np.empty(len(pixels)), np.full(len(pixels), np.inf)
    for k in range(len(ellipses)):
        length, spread = expected_length(pixels, shares[k], build)
        longer = np.log(ellipses[k, MAJOR] / length)
        wider = np.log(ellipses[k, MINOR] / (length * build.slimness))
        larger = (longer + wider) / 2
        # A bee may be partly hidden, so being small is less surprising than being large.
        cost += (
            _BEE_COST
            + (max(larger / spread, -larger / _SMALLER_SPREAD) ** 2 + ((longer - wider) / _SHAPE_SPREAD) ** 2)
            / 2
        )
        bee_area = np.pi / 4 * length * length * build.slimness
        area += bee_area / len(ellipses)
        if len(ellipses) > 1:
            cost += _HIDDEN_COST * max(_MIN_SHOWING - sole_shares(shares, k).sum() / bee_area, 0.0)
        fill_radii(pixels, ellipses[k], radii)
        for i in range(len(pixels)):
            nearest[i] = min(nearest[i], radii[i])
    outside = 0.0
    for i in range(len(pixels)):
        outside += pixels[i, COVER] * min(max(2 * (nearest[i] - 1), 0.0), 1.0)
    return cost + _MISFIT_COST * outside / max(area, len(pixels) / len(ellipses))


@kernel
def _halve(ellipses: Array, sideways: bool) -> Array:
    """The ellipses with the largest one cut in two, nose to tail or side by side."""
    more = np.empty((len(ellipses) + 1, 5))
    largest = 0
    for k in range(len(ellipses)):
        if ellipses[k, MAJOR] * ellipses[k, MINOR] > ellipses[largest, MAJOR] * ellipses[largest, MINOR]:
            largest = k
    for k in range(len(more)):
        for column in range(5):
            more[k, column] = ellipses[k if k < len(ellipses) else largest, column]
    axis, angle = (MINOR, more[-1, ANGLE] + np.pi / 2) if sideways else (MAJOR, more[-1, ANGLE])
    reach = more[-1, axis] / 4
    for k, sign in ((largest, 1), (len(ellipses), -1)):
        more[k, U] += sign * reach * np.cos(angle)
        more[k, V] += sign * reach * np.sin(angle)
        more[k, axis] = 2 * reach
    return more


@kernel
def _is_hornet(pixels: Array, ellipse: Array, build: Build) -> bool:
    """Whether a blob is one flying insect of a bee's shape, and too large for two bees."""
    if pixels[:, AIRBORNE].sum() < _HORNET_AIRBORNE * len(pixels):
        return False
    length = expected_length(pixels, np.ones(len(pixels)), build)[0]
    longer, wider = ellipse[MAJOR] / length, ellipse[MINOR] / (length * build.slimness)
    solid = len(pixels) > _HORNET_FILL * np.pi / 4 * ellipse[MAJOR] * ellipse[MINOR]
    return bool(solid and wider > _HORNET_WIDTH and _HORNET_AREA[0] < longer * wider < _HORNET_AREA[1])


@kernel
def split(pixels: Array, before: Array, build: Build) -> tuple[Array, Array]:
    """The ellipses (k, 5) in a blob, and their shares (k, n) of its pixels.

    `before` are the last frame's ellipses that lie in it.
    """
    best, best_shares = np.empty((1, 5)), np.ones((1, len(pixels)))
    fit_ellipse(pixels, best_shares[0], best[0])
    if _is_hornet(pixels, best[0], build):
        return best, best_shares
    lowest = _cost(pixels, best, best_shares, build)
    if 1 < len(before) <= MAX_BEES:
        shares = _settle(pixels, before, build)
        cost = _cost(pixels, before, shares, build) - _KEPT_DISCOUNT * (len(before) - 1)
        if cost < lowest:
            best, best_shares, lowest = before, shares, cost
    start = best
    for count in range(len(best) + 1, MAX_BEES + 1):
        if lowest <= _BEE_COST * count or count > len(best) + 2:
            break
        parent, least = start, np.inf
        for sideways in (False, True):
            ellipses = _halve(parent, sideways)
            shares = _settle(pixels, ellipses, build)
            cost = _cost(pixels, ellipses, shares, build)
            if cost < least:
                start, least = ellipses, cost
            if cost < lowest:
                best, best_shares, lowest = ellipses, shares, cost
    return best, best_shares

"""Measure how each finding looks in the network's picture, for the checks that know the whole scene."""

import math
from typing import Any

import numpy as np

from bee_tracking.arrays import Array, Floats
from bee_tracking.compiled import kernel, routine
from bee_tracking.entrance.segmentation.learnt.detector import Found
from bee_tracking.entrance.segmentation.learnt.encoding import Picture

LOOK = np.dtype(
    [
        ("core", np.float64),  # The brightness of her darkest quarter.
        ("top", np.float64),  # That of her brightest tenth.
        ("ground", np.float64),  # That of what lies around her.
        ("change", np.float64),  # Her difference from the background, beyond that of what lies around her.
        ("warmth", np.float64),  # How much redder and less blue than the background she is.
        ("roughness", np.float64),  # How far her middle is from a smooth dimming of the background.
        ("edge", np.float64),  # The width of her sharpest edges, in pixels.
        ("u", np.float64),  # From her centre to the centroid of her difference from the background.
        ("v", np.float64),
        ("unrest", np.float64),  # How much her place usually changes. One picture cannot tell, and gives 0.
    ]
)
"""Brightness is coded as in `encoding`, so a difference of 57 is about a factor of two."""

ALIKE = np.exp(-0.5 * (np.subtract.outer(*[np.arange(256)] * 2) / 22.0) ** 2)
"""From 0 to 1: how alike two grounds are, by their brightness."""

_STRIPES = 3.0  # What her roughness adds to her contrast. A shadow is plain.
_INSIDE = 0.75  # Of her half axes.
_OUTLINE = 2.0  # The square of that share, within which her edges lie.
_FAINT, _SOLID = (
    10.0,
    40.0,
)  # A pixel's difference counts towards the centroid from the first, by at most the second.
_LEAST_MASS = 300.0  # It is added at her centre, so that noise does not move a bee who has not changed.
_RING = (0.6, 0.8)  # Of her length, from her centre.
_GROUND = 0.6  # The quantile of that ring which stands for the ground, since her neighbours darken it.


def measure_looks(found: Found, picture: Picture) -> Array:
    """(n,) of `LOOK`. `found` is in the picture's pixels."""
    looks = np.zeros(len(found), LOOK)
    _measure(found, picture.coded, picture.change, looks)
    return looks


def contrasts(looks: Array) -> tuple[Floats, Floats]:
    """How far each is darker or brighter than her ground, and the same with her stripes added."""
    depth = np.maximum(looks["ground"] - looks["core"], looks["top"] - looks["ground"])
    return depth, depth + _STRIPES * looks["roughness"]


@routine
def _green(image: Array, y: int, x: int) -> int:
    return int(np.int64(image[np.uint32(y), np.uint32(x), np.uint32(image.shape[2] // 2)]))


@routine
def _quantile(counts: Array, wanted: float) -> float:
    """The level below which `wanted` of those counted lie."""
    for level in range(len(counts)):
        wanted -= counts[level]
        if wanted <= 0:
            return level
    return len(counts) - 1


@routine
def _count_ring(bee: Any, coded: Array, change: Array, around: Array, changes: Array) -> int:
    """Count the levels around her, and their changes, at one pixel of each cell."""
    inner, outer, count = _RING[0] * bee.major, _RING[1] * bee.major, 0
    for y in range(max(int(bee.v - outer), 0), min(int(bee.v + outer) + 1, coded.shape[0]), 2):
        for x in range(max(int(bee.u - outer), 0), min(int(bee.u + outer) + 1, coded.shape[1]), 2):
            if inner**2 < (x - bee.u) ** 2 + (y - bee.v) ** 2 < outer**2:
                around[_green(coded, y, x)] += 1
                changes[_green(change, y // 2, x // 2)] += 1
                count += 1
    return count


@kernel
def _measure(found: Array, coded: Array, change: Array, looks: Array) -> None:
    """Roughness is the residual of the best shadow: a dimming that fades evenly from the centre."""
    counts = np.empty((4, 256), np.int32)
    inside, around, changes, steps = counts[0], counts[1], counts[2], counts[3]
    for index in range(len(found)):
        counts[:] = 0
        bee, look = found[index], looks[index]
        u, v, cos, sin = bee.u, bee.v, math.cos(bee.angle), math.sin(bee.angle)
        along, across = 2 / bee.major, 2 / bee.minor
        wide = math.sqrt(_OUTLINE * ((cos / along) ** 2 + (sin / across) ** 2))
        high = math.sqrt(_OUTLINE * ((sin / along) ** 2 + (cos / across) ** 2))
        ring = _GROUND * _count_ring(bee, coded, change, around, changes)
        look.ground, usual = _quantile(around, ring), _quantile(changes, ring)
        pixels = stepped = darker = squares = bluer = r = d = rr = rd = dd = mass = mass_u = mass_v = 0.0
        for y in range(max(int(v - high), 0), min(int(v + high) + 1, coded.shape[0] - 1)):
            for x in range(max(int(u - wide), 0), min(int(u + wide) + 1, coded.shape[1] - 1)):
                du, dv = x - u, y - v
                radius = ((du * cos + dv * sin) * along) ** 2 + ((dv * cos - du * sin) * across) ** 2
                if radius >= _OUTLINE:
                    continue
                level, stepped = _green(coded, y, x), stepped + 1
                steps[max(abs(_green(coded, y, x + 1) - level), abs(_green(coded, y + 1, x) - level))] += 1
                changed = _green(change, y // 2, x // 2)
                colder = float(change[y // 2, x // 2, 0]) - float(change[y // 2, x // 2, -1])
                weight = min(max(max(abs(changed - usual), abs(colder)) - _FAINT, 0.0), _SOLID)
                mass, mass_u, mass_v = mass + weight, mass_u + weight * du, mass_v + weight * dv
                if radius >= _INSIDE**2:
                    continue
                inside[level] += 1
                pixels, darker, squares = pixels + 1, darker + changed, squares + changed**2
                bluer += colder
                cell = level + _green(coded, y ^ 1, x) + _green(coded, y, x ^ 1) + _green(coded, y ^ 1, x ^ 1)
                dimming = level - cell / 4 + changed
                r, d, rr = r + radius, d + dimming, rr + radius * radius
                rd, dd = rd + radius * dimming, dd + dimming * dimming
        look.u, look.v = mass_u / (mass + _LEAST_MASS), mass_v / (mass + _LEAST_MASS)
        look.core, look.top = _quantile(inside, 0.25 * pixels), _quantile(inside, 0.9 * pixels)
        pixels = max(pixels, 1.0)
        look.change = math.sqrt(max(squares / pixels - 2 * usual * darker / pixels + usual**2, 0.0))
        look.warmth = -bluer / pixels
        if pixels >= 4:
            rr, rd, dd = rr - r * r / pixels, rd - r * d / pixels, dd - d * d / pixels
            look.roughness = math.sqrt(max(dd - rd * rd / (rr + 1e-9), 0.0) / (pixels - 2))
        contrast = max(look.ground, look.top) - min(look.ground, look.core)
        look.edge = contrast / max(_quantile(steps, 0.93 * stepped), 1.0)

"""Draw things as small, rounded and full of detail as a bee: screws, knots, badges, and scraps of photos.

Flat clutter alone would teach a network that whatever has a pattern is a bee.
"""

import math
import string
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array, Image
from bee_tracking.entrance.training.clutter import any_colour, smooth_noise

Textures = Sequence[Sequence[Image]]
"""One list for each set."""
Layers = tuple[Array, Array]
"""A square's colours, and its cover from 0 to 1."""

_ROOM = 1.5  # A decoy's square, in its own lengths.


def add_decoys(ground: Image, textures: Textures, length: float, rng: Generator) -> None:
    """A few, of about a bee's size."""
    for _ in range(rng.integers(2, 8)):
        _lay(ground, _decoy(textures, length * rng.uniform(0.5, 1.5), rng), rng)


def add_junk(ground: Image, textures: Textures, length: float, rng: Generator) -> None:
    """A heap of all sizes, as of tools, stones and a hive's fittings."""
    for size in np.sort(np.exp(rng.uniform(-0.7, 1.3, rng.integers(8, 18))))[::-1]:
        _lay(ground, _decoy(textures, length * size, rng), rng)


def _decoy(textures: Textures, length: float, rng: Generator) -> Layers:
    side, kind = max(round(_ROOM * length), 8), rng.random()
    if kind < 0.4 and textures:
        return _scrap(textures[int(rng.integers(len(textures)))], side, rng)
    return _metal(side, rng) if kind < 0.68 else _knot(side, rng) if kind < 0.9 else _badge(side, rng)


def _lay(ground: Image, layers: Layers, rng: Generator) -> None:
    """Anywhere and turned any way, often with a shadow."""
    colours, cover = layers
    side = len(cover)
    left, top = (rng.uniform(0, len(ground), 2) - side / 2).astype(int)
    place = ground[max(top, 0) : top + side, max(left, 0) : left + side]
    turn = cv2.getRotationMatrix2D((side / 2, side / 2), rng.uniform(0, 360), 1)
    turn[:, 2] += min(left, 0), min(top, 0)
    size = place.shape[1::-1]
    share = cv2.warpAffine(cover, turn, size)
    if rng.random() < 0.6:
        offset = np.column_stack([np.zeros((2, 2)), rng.normal(0, 0.06 * side, 2)])
        shadow = cv2.blur(cv2.warpAffine(cover, turn + offset, size), (int(rng.integers(1, 6)),) * 2)
        place[:] = cv2.multiply(place, cv2.merge([1 - rng.uniform(0.2, 0.7) * shadow] * 3), dtype=cv2.CV_8U)
    colours = cv2.warpAffine(
        np.clip(colours, 0, 255).astype(np.uint8), turn, size, borderMode=cv2.BORDER_REFLECT
    )
    place[:] = cv2.blendLinear(colours, place.copy(), share, 1 - share)


def _outline(side: int, rng: Generator) -> Array:
    """An oval, a plate or a shard."""
    cover, kind = np.zeros((side, side), np.uint8), rng.random()
    size = side / _ROOM * np.array([1, rng.uniform(0.28, 1)])
    box = ((side / 2, side / 2), tuple(size), 0)
    if kind < 0.55:
        cv2.ellipse(cover, box, 255, -1, cv2.LINE_AA)
    else:
        corners = cv2.boxPoints(box) if kind < 0.7 else side / 2 + size * rng.uniform(-0.6, 0.6, (8, 2))
        cv2.fillConvexPoly(cover, cv2.convexHull(corners.astype(np.int32)), 255, cv2.LINE_AA)
    return np.asarray(cover * np.float32(1 / 255))


def _scrap(textures: Sequence[Image], side: int, rng: Generator) -> Layers:
    """The liveliest of a few pieces of a real picture, with more contrast and often in other colours."""
    texture = textures[int(rng.integers(len(textures)))]
    taken = min(max(round(side * math.exp(rng.uniform(-0.7, 0.8))), 4), *texture.shape[:2])
    corners = rng.integers(0, np.subtract(texture.shape[:2], taken - 1), (5, 2))
    pieces = [texture[top : top + taken, left : left + taken] for top, left in corners]
    piece = cv2.resize(max(pieces, key=lambda each: cv2.meanStdDev(each)[1].sum()), (side, side))
    means, deviations = (each.ravel() for each in cv2.meanStdDev(piece))
    colour = means if rng.random() < 0.35 else np.array(any_colour(rng)) * rng.uniform(0.3, 1)
    gain = min(rng.uniform(0.25, 0.8) / (deviations.mean() + 1), 0.08) * (colour + 15)
    cover = cv2.GaussianBlur(_outline(side, rng), (0, 0), rng.uniform(0.4, 0.5 + side / 25))
    return colour + (piece - means) * gain, cover


def _metal(side: int, rng: Generator) -> Layers:
    """A body with dents and slots, which mirrors the lights around it."""
    cover = _outline(side, rng)
    height = cv2.GaussianBlur(cover, (0, 0), side * rng.uniform(0.03, 0.12))
    for _ in range(rng.integers(4)):
        ends = np.rint(rng.normal(side / 2, side / 7, (2, 2))).astype(int).tolist()
        cv2.line(
            height, ends[0], ends[rng.integers(2)], rng.uniform(0, 1), int(1 + side * rng.uniform(0, 0.2))
        )
    height = cv2.GaussianBlur(height, (0, 0), 0.5 + side / 60)
    height = height + rng.uniform(0, 0.3) ** 2 * smooth_noise(side, side * rng.uniform(0.08, 0.3), rng)
    across, down = (cv2.Sobel(height, cv2.CV_32F, *way) * (side / 8) for way in ((1, 0), (0, 1)))
    lights, reach = smooth_noise(32, rng.uniform(4, 14), rng), rng.uniform(0.5, 3)
    shine = cv2.remap(
        lights, 16 + reach * across, 16 + reach * down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
    )
    colour = np.full(3, rng.uniform(30, 190)) if rng.random() < 0.5 else np.array(any_colour(rng))
    glint = rng.uniform(0, 200) * np.maximum(shine - 0.8, 0)
    return colour * np.exp(rng.uniform(0.2, 0.9) * shine)[..., None] + glint[..., None], cover


def _knot(side: int, rng: Generator) -> Layers:
    """A knot, a pit or a splinter in wood: dark, ragged, and streaked with the grain."""
    grain = smooth_noise(side, side * rng.uniform(0.04, 0.15), rng)
    grain = cv2.blur(grain, tuple(rng.permutation([1, 1 + int(side * rng.uniform(0, 0.25))]).tolist()))
    body = cv2.GaussianBlur(_outline(side, rng), (0, 0), side * rng.uniform(0.03, 0.1))
    ragged = body * (1 + rng.uniform(0.2, 0.9) * grain)
    cover = np.clip((ragged - 0.35) * rng.uniform(1.5, 6), 0, rng.uniform(0.5, 1)).astype(np.float32)
    rings = np.sin(body * rng.uniform(0, 14)) + grain
    colour = np.array(any_colour(rng)) * rng.uniform(0.1, 0.6)
    return colour * np.exp(rng.uniform(0, 0.5) * rings)[..., None], cover


def _badge(side: int, rng: Generator) -> Layers:
    """A short word, with or without a plate behind it. Its letters stand as close as a bee's stripes."""
    word = "".join(rng.choice(list(string.ascii_uppercase + string.digits), rng.integers(2, 7)))
    font, letters = int(rng.integers(0, 5)), np.zeros((side, side), np.uint8)
    width, height = cv2.getTextSize(word, font, 1, 1)[0]
    size = side / _ROOM / width
    corner = round((side - size * width) / 2), round((side + size * height) / 2)
    cv2.putText(letters, word, corner, font, size, 255, int(rng.integers(1, 3)), cv2.LINE_AA)
    ink = letters * np.float32(1 / 255)
    plate, paint = np.array(any_colour(rng)) * rng.uniform(0.1, 1), np.array(any_colour(rng))
    cover = cv2.dilate(ink, np.ones((1 + int(side * rng.uniform(0, 0.15)),) * 2, np.uint8))
    return plate + ink[..., None] * (paint - plate), cover

"""Gather the pixels that belong to something in front of the background."""

from typing import NamedTuple

import numpy as np

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.compiled import kernel, routine
from bee_tracking.entrance.segmentation.samples import CELL

X, Y, COVER, ALBEDO, LEVEL, DISPARITY, SURFACE, AIRBORNE, RESTLESS = range(9)
"""The columns of a blob's pixels: how fully a body covers the pixel, the background's brightness
and its own, relative to the white level, its disparity and the surface's, and 1 if it is off the surface,
and if the background is restless."""

_MIN_COVER = 0.45
_MIN_CHANGE = 0.08
_NOISE_FACTOR = 4.0
_DEEPEST_SHADE = 0.55  # However restless the light, what takes more of it than this is worth a look.
_RESTLESS = 0.04  # Noise beyond which intensity cannot outline a bee, as over grass in wind.
_LIMIT_UNIT, _HIGHEST_LIMIT = 1 << 14, 3.99


class View(NamedTuple):
    """One frame and its backgrounds. The last two are on the grid of cells; in 2D all depths are 0."""

    image: Image
    white: Image
    albedo: Array
    noise: Array
    disparity: Disparity
    surface: Disparity
    airborne: Disparity


@kernel
def find_dark_limits(albedo: Array, noise: Array, body: np.float32, limits: Array) -> None:
    """The share of the white level that is about half of the way from the background to a `body`'s.

    `limits` is of 16 bits, since every frame reads all of it.
    """
    for y in range(limits.shape[0]):
        for x in range(limits.shape[1]):
            least = max(np.float32(_MIN_COVER) * (albedo[y, x] - body), np.float32(_MIN_CHANGE))
            unrest = min(np.float32(_NOISE_FACTOR) * noise[y, x], np.float32(_DEEPEST_SHADE) * albedo[y, x])
            share = min(max(albedo[y, x] - max(least, unrest), np.float32(0)), np.float32(_HIGHEST_LIMIT))
            limits[y, x] = np.int32(np.float32(_LIMIT_UNIT) * share + np.float32(0.5))


@kernel
def mark_dark(image: Image, white: Image, limits: Array, mask: Array) -> None:
    for y in range(mask.shape[0]):
        for x in range(mask.shape[1]):
            mask[y, x] = np.int32(image[y, x] * _LIMIT_UNIT) < np.int32(limits[y, x] * white[y, x])


@kernel
def mark_airborne(view: View, body: float, mask: Array) -> None:
    """Add the pixels off the surface, except the bare ground that matching smears a bee over."""
    image, white, albedo, noise = view.image, view.white, view.albedo, view.noise
    disparity, airborne = view.disparity, view.airborne
    for row in range(airborne.shape[0]):
        for column in range(airborne.shape[1]):
            top, left, limit = row * CELL, column * CELL, airborne[row, column]
            if max(disparity[top + 1, left + 1], disparity[top + 2, left + 2]) <= limit:
                continue
            for y in range(top, top + CELL):
                for x in range(left, left + CELL):
                    level = image[y, x] / white[y, x]
                    changed = abs(albedo[y, x] - level) > 2 * _MIN_CHANGE
                    hidden = level < body + 2 * _MIN_CHANGE or noise[y, x] > _RESTLESS
                    mask[y, x] |= disparity[y, x] > limit and (changed or hidden)


@routine
def take_blob(mask: Array, x: int, y: int, found: Array) -> int:
    """Clear the 4-connected region at (x, y) from the mask, list its x, y in `found`, and count them.

    `found` needs one spare row: every neighbour is written there, since a branch would be guessed wrong.
    """
    height, width = mask.shape
    mask[y, x] = 0
    found[0, 0], found[0, 1] = x, y
    done, count = 0, 1
    while done < count:
        x, y = found[done, 0], found[done, 1]
        done += 1
        count = _visit(mask, max(x - 1, 0), y, found, count)
        count = _visit(mask, min(x + 1, width - 1), y, found, count)
        count = _visit(mask, x, max(y - 1, 0), found, count)
        count = _visit(mask, x, min(y + 1, height - 1), found, count)
    return count


@routine
def _visit(mask: Array, x: int, y: int, found: Array, count: int) -> int:
    # Unsigned, so that Numba does not check for an index from the end.
    row, place = np.uint32(count), (np.uint32(y), np.uint32(x))
    found[row, 0], found[row, 1], count = x, y, count + int(mask[place] != 0)
    mask[place] = 0
    return count


@kernel
def describe(view: View, body: float, places: Array) -> Array:
    """(n, 9) of what is known about the pixels at `places`."""
    image, white, albedo, noise, disparity, surface, airborne = view
    pixels = np.empty((9, len(places))).T  # Column by column, so that the loops over it run on vectors.
    for i in range(len(places)):
        x, y = np.uint32(places[i, 0]), np.uint32(places[i, 1])
        cell = y // np.uint32(CELL), x // np.uint32(CELL)
        level, off = image[y, x] / white[y, x], disparity[y, x] > airborne[cell]
        cover = (albedo[y, x] - level) / max(albedo[y, x] - body, _MIN_CHANGE)
        pixels[i, X], pixels[i, Y] = x, y
        pixels[i, COVER] = min(max(cover, _MIN_COVER), 1.0) ** 2
        pixels[i, ALBEDO], pixels[i, LEVEL] = max(albedo[y, x], _MIN_CHANGE), level
        pixels[i, DISPARITY], pixels[i, SURFACE] = disparity[y, x], surface[cell]
        pixels[i, AIRBORNE], pixels[i, RESTLESS] = off, noise[y, x] > _RESTLESS
    return pixels

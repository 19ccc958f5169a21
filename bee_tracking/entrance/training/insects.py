"""Make many different insects from a few hundred cut-outs.

The photographed bees are of one race, seen from above, in one light. Hives also hold grey, black and golden
bees, which curl, fly, and shine in the sun. The numbers here are the ranges of those variations.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array
from bee_tracking.entrance.training.cutouts import LENGTH, SIDE, Cutout
from bee_tracking.frames import halved

_GREY = np.array([0.114, 0.587, 0.299], np.float32)
_WARMER = np.array([-1, 0, 1], np.float32)
_ALONG, _ACROSS = (grid.astype(np.float32) for grid in np.meshgrid(*[np.arange(SIDE) - (SIDE - 1) / 2] * 2))
_DETAILED = 34  # Pixels. A shorter bee has no stripes left, and in another colour is only a blot.
_MIDDLE = (SIDE - 1) / 2
_THORAX = (_MIDDLE - 0.17 * LENGTH, _MIDDLE)


class Sprite(NamedTuple):
    """An insect ready to be pasted."""

    levels: tuple[Array, ...]
    """Colour times opacity, then opacity: at the cut-out's size, then halved again and again."""
    slimness: float
    is_hornet: bool
    flies: bool | None
    """None where her pose would do for both flying and walking."""
    grey: float
    look: float
    """Alike for bees that could be sisters in one light: low for black ones, high for golden ones."""


def vary(cutout: Cutout, rng: Generator) -> Sprite:
    colour, opacity = cutout.layers[..., :3], cutout.layers[..., 3:]
    is_hornet, width, flies = cutout.is_hornet, cutout.width, None
    if cutout.is_upright and rng.random() < 0.06:
        colour, is_hornet = _as_hornet(colour, rng), True
    else:
        if cutout.is_upright and rng.random() < 0.3:
            colour = _as_carniolan(colour, opacity, rng)
        else:
            keeps_colour = is_hornet or cutout.detail < _DETAILED
            colour = any_race(colour, opacity, LENGTH, rng, keeps_colour)
        colour = np.minimum(colour * _lighting(rng), 270)
    layers = np.dstack([colour * opacity, opacity]).astype(np.float32)
    if cutout.is_upright:
        flies = rng.random() < (0.8 if is_hornet else 0.38)
        layers = _with_limbs(layers, rng, flies)
    if flies and rng.random() < 0.7:
        layers = over(layers, _hind_legs(rng))
    if rng.random() < 0.6:
        layers = _curled(layers, rng.uniform(-0.35, 0.35))
    if (
        not (is_hornet or flies) and rng.random() < 0.4
    ):  # She darkens what she stands on, other bees included.
        gloom = cv2.GaussianBlur(np.ascontiguousarray(layers[..., 3]), (0, 0), 5) * rng.uniform(0.3, 0.9)
        layers[..., 3] += gloom * (1 - layers[..., 3])
    levels: list[Array] = [layers]
    for _ in range(2):
        levels.append(halved(levels[-1]))
    solid = levels[-1][levels[-1][..., 3] >= 0.8 * levels[-1][..., 3].max()].sum(axis=0)
    blue, green, red = (solid[:3] / solid[3]).tolist()
    return Sprite(tuple(levels), width / LENGTH, is_hornet, flies, (blue + green + red) / 3, 2 * red - blue)


def any_race(
    colour: Array, opacity: Array, length: float, rng: Generator, keeps_colour: bool = False
) -> Array:
    """Recolour bees that are `length` pixels long, all alike."""
    grey = (colour @ _GREY)[..., None] + 2
    usual = float((grey * opacity).sum() / opacity.sum())
    tone, hue = grey / usual, colour / grey
    race = 0.0 if keeps_colour else rng.random()
    if race < 0.3:  # As photographed.
        level = usual * rng.uniform(0.7, 1.3 if keeps_colour else 1.8)
        hue = 1 + (hue - 1) * rng.uniform(0.5, 1.4)
    elif race < 0.72:  # Grey and brown bees, whose abdomen is no brighter than the rest.
        level, size = rng.uniform(30, 100), (max(round(length / 4), 3),) * 2
        hue = (1 + (hue - 1) * rng.uniform(0, 0.5)) * (1 + rng.normal(0.06, 0.12) * _WARMER)
        around = cv2.blur(tone * opacity, size) / (cv2.blur(opacity, size) + 1e-3)
        tone = tone / (around[..., None] + 0.05) ** rng.uniform(0.3, 1.0)
    elif race < 0.92:  # Golden bees in the sun.
        gold = np.array([rng.uniform(0.15, 0.6), rng.uniform(0.85, 1.0), rng.uniform(1.25, 1.65)], np.float32)
        level, hue = rng.uniform(60, 145), 0.3 * hue + 0.7 * gold
    else:  # Against the light.
        level, hue = rng.uniform(8, 40), 1 + (hue - 1) * rng.uniform(0.2, 1.2)
    return np.asarray(
        np.clip(level * np.minimum(tone, 4) ** rng.uniform(0.75, 1.7) * hue, 0, 270), np.float32
    )


def _lighting(rng: Generator) -> Array:
    """A factor for each pixel of a sprite: one side is in the shade, and the abdomen may be darker."""
    light = 1 + rng.normal(0, 0.2) * np.clip(_ACROSS / 10, -1, 1)
    light += rng.normal(-0.05, 0.18) * np.clip(_ALONG / 15, -1, 1)
    if rng.random() < 0.35:  # The sun catches her thorax or a wing.
        spot = np.hypot(_ALONG - rng.uniform(-18, 12), _ACROSS - rng.uniform(-10, 10)) / rng.uniform(5, 12)
        light += rng.uniform(0.5, 2) * np.exp(-(spot**2))
    return np.asarray(np.maximum(light, 0.1)[..., None])


def _as_carniolan(colour: Array, opacity: Array, rng: Generator) -> Array:
    """The dark bee of most of Europe: a brownish thorax, and narrow grey bands on a black abdomen."""
    grey = (colour @ _GREY)[..., None] + 2
    around = cv2.blur(grey * opacity, (13, 13)) / (cv2.blur(opacity, (13, 13)) + 1e-3)
    tone = np.minimum(grey / (around[..., None] + 2), 3) ** rng.uniform(0.3, 1)
    abdomen = np.clip((_ALONG - rng.uniform(-3, 3)) / 4, 0, 1)
    phase = (_ALONG + rng.uniform(-0.03, 0.03) * _ACROSS**2) / rng.uniform(5.5, 7.5) + rng.random()
    bands = (0.5 + 0.5 * np.cos(2 * math.pi * phase)) ** rng.uniform(1, 3) * (rng.uniform(20, 28) > _ALONG)
    body = 1 + abdomen * (rng.uniform(0.45, 0.9) * (1 + rng.uniform(0.2, 2) * bands) - 1)
    fur = rng.uniform(0, 0.35) * np.exp(-(((_ALONG + 0.17 * LENGTH) / 9) ** 2))
    hue = 1 + (rng.normal(0.03, 0.11) + fur)[..., None] * _WARMER
    return np.asarray(rng.uniform(28, 85) * tone * body[..., None] * hue, np.float32)


def _as_hornet(colour: Array, rng: Generator) -> Array:
    """The marks of Vespa velutina: black, with one broad orange band near the tail and yellow feet."""
    dark = (colour @ _GREY)[..., None] * rng.uniform(0.2, 0.55)
    band = np.exp(-(((_ALONG - 0.33 * LENGTH + 0.04 * _ACROSS**2) / 4.5) ** 4))
    band += 0.6 * np.exp(-(((_ALONG - 0.13 * LENGTH) / 1.0) ** 2)) + 0.6 * (np.abs(_ACROSS) > 17)
    orange = np.array([rng.uniform(10, 50), rng.uniform(90, 150), rng.uniform(190, 240)]) * rng.uniform(
        0.5, 1
    )
    return np.asarray(dark + np.minimum(band, 1)[..., None] * (orange - dark))


def _with_limbs(layers: Array, rng: Generator, flies: bool) -> Array:
    """Add the legs that the crop cut off, and wings: a blurred fan in flight, and a glint at rest."""
    legs = np.zeros((SIDE, SIDE), np.uint8)
    one_sided = rng.random() < 0.35  # As she looks from the side.
    for _ in range(rng.integers(0, 7)):
        angle = rng.uniform(0.5, 2.7) * (1 if one_sided else rng.choice((-1, 1)))
        knee = np.add(_THORAX, rng.uniform(14, 22) * np.array([math.cos(angle), math.sin(angle)]))
        angle += rng.normal(0, 0.6)
        foot = knee + rng.uniform(5, 16) * np.array([math.cos(angle), math.sin(angle)])
        cv2.polylines(legs, [np.array([_THORAX, knee, foot], np.int32)], False, 255, int(rng.integers(1, 4)))
    layers = over(layers, _painted(legs, 0.7, rng.uniform(0.6, 1), rng.uniform(10, 50)))
    if not flies and rng.random() < 0.45:
        return layers
    wings = np.zeros((SIDE, SIDE), np.uint8)
    spread, fan = (rng.uniform(0.5, 1.7), rng.uniform(3, 20)) if flies else (rng.uniform(0.1, 0.6), 5)
    for side in (-1,) if one_sided else (-1, 1):
        angle, reach = side * spread + rng.normal(0, 0.12), rng.uniform(17, 27)
        centre = (_THORAX[0] + reach * math.cos(angle), _THORAX[1] + reach * math.sin(angle) + 4 * side)
        cv2.ellipse(wings, (centre, (2 * reach, 2 * fan), math.degrees(angle)), 255, -1)
    wing = _painted(
        wings,
        rng.uniform(1, 3.5),
        rng.uniform(0.1, 0.6),
        rng.uniform(*((15, 250), (150, 255))[rng.integers(2)]),
    )
    if flies and rng.random() < 0.3:  # The root of a wing flashes, and seems to cut her in two.
        flash = np.zeros((SIDE, SIDE), np.uint8)
        root = tuple(np.add(_THORAX, rng.normal((7, 0), 6)))
        cv2.ellipse(flash, (root, tuple(rng.uniform((14, 6), (30, 14))), rng.uniform(0, 180)), 255, -1)
        layers = over(_painted(flash, 2, rng.uniform(0.4, 0.9), rng.uniform(120, 255)), layers)
    return over(layers, wing) if flies else over(wing, layers)


def _hind_legs(rng: Generator) -> Array:
    """A flyer lets them hang. They are broad and dark, and must not pass for a second bee."""
    legs, hip = np.zeros((SIDE, SIDE), np.uint8), np.array([_MIDDLE - 2, _MIDDLE])
    for side in ((-1, 1), (1,), (1, 1))[rng.integers(3)]:
        angle, reach = side * rng.uniform(0.5, 1.4), rng.uniform(14, 24)
        knee = hip + reach * np.array([math.cos(angle), math.sin(angle)])
        angle -= side * rng.uniform(0, 0.7)
        foot = knee + rng.uniform(8, 20) * np.array([math.cos(angle), math.sin(angle)])
        cv2.polylines(legs, [np.array([hip, knee], np.int32)], False, 255, int(rng.integers(3, 8)))
        cv2.polylines(legs, [np.array([knee, foot], np.int32)], False, 255, int(rng.integers(3, 11)))
    return _painted(legs, 1.2, rng.uniform(0.7, 1), rng.uniform(8, 45))


def _painted(mask: Array, blur: float, opacity: float, grey: float) -> Array:
    cover = cv2.GaussianBlur(mask, (0, 0), blur)[..., None] * np.float32(opacity / 255)
    return np.asarray(cover * np.array([0.88 * grey, 0.95 * grey, grey, 1], np.float32))


def over(upper: Array, lower: Array) -> Array:
    """One set of a sprite's layers laid on another."""
    return np.asarray(upper + lower * (1 - upper[..., 3:]))


def _curled(layers: Array, curl: float) -> Array:
    """Bend her along a parabola that leaves the body's centre in place."""
    sag = curl * LENGTH / 2 * (np.minimum((2 * _ALONG / LENGTH) ** 2, 1.5) - 0.25)
    return cv2.remap(layers, _ALONG + _MIDDLE, (_ACROSS + _MIDDLE + sag).astype(np.float32), cv2.INTER_LINEAR)

"""Lift all the bees off a labelled photo, and lay them on another ground.

Cut-outs stand alone and straight. These bees keep their real poses, their crowding and their own shadows.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array, Image
from bee_tracking.entrance.training.example import DOUBTFUL, HORNET, KNOWN, MAJOR, SIDE, Example
from bee_tracking.entrance.training.grounds import bounced_light, shadow_colour
from bee_tracking.entrance.training.insects import any_race
from bee_tracking.entrance.training.pasting import DARK, FAINT
from bee_tracking.entrance.training.photos import Photo, choose_view

_FEWEST = 3  # bees
_SHORTEST = 24  # Pixels. The outline of a shorter bee is mostly ground.
_REACH = 0.85  # Of her length from her centre, for legs and wings.
_PEDESTAL = 12.0  # Grey levels, against the noise of black.
_OTHER_HUE = (0.24, 0.56)  # The difference of hue from the background at which opacity begins, and is full.
_DARKER = (0.42, 0.26)  # The same for the share of the background's brightness. No shadow is as dark.
_LEAST_SOLID = 0.6  # The opacity around her centre. With less she is too like her ground to be lifted.


@dataclass(frozen=True, slots=True)
class Lifted:
    """The bees of a photo without their ground."""

    photo: Photo
    layers: Image
    """Colour times opacity, then opacity."""
    shadows: Image
    """How much light they take from the ground, from 0 to 255."""


def lift(photo: Photo) -> Lifted | None:
    """None unless the photo has a background, and several bees that are large enough."""
    insects = photo.insects
    is_crowd = len(insects) >= _FEWEST and not insects[:, HORNET].any()
    if photo.background is None or photo.length < _SHORTEST or not is_crowd:
        return None
    image, usual = (picture.astype(np.float32) + _PEDESTAL for picture in (photo.image, photo.background))
    ratio = image / usual
    exposure = np.median(ratio[::4, ::4], axis=(0, 1))
    ratio, usual = ratio / exposure, usual * exposure
    light = ratio.min(axis=2)
    near = np.zeros(light.shape, np.float32)
    for u, v, major in insects[:, : MAJOR + 1]:
        cv2.circle(near, (round(u), round(v)), round(_REACH * major), 1.0, -1)
    near = cv2.blur(near, (7, 7))
    by_hue = np.interp(1 - light / ratio.max(axis=2), _OTHER_HUE, (0, 1))
    opacity = near * np.maximum(by_hue, np.interp(light, _DARKER[::-1], (1, 0)))
    shade = np.clip(cv2.blur(light * (1 - opacity) + opacity * _DARKER[0], (5, 5)), 0, 1)
    colour = np.clip(
        image - ((1 - opacity) * shade)[..., None] * usual - _PEDESTAL * opacity[..., None], 0, 255
    )
    colour[..., :2] = np.minimum(colour[..., :2], colour[..., 2:])  # A blue ground shines on them.
    colour = np.minimum(colour, 255 * opacity[..., None])
    layers = cv2.convertScaleAbs(np.dstack([colour, 255 * opacity]))
    return Lifted(photo, layers, cv2.convertScaleAbs(255 * near * (1 - shade)))


def transplant(lifted: Lifted, base: Example, rng: Generator) -> Example:
    """`base` with a piece of the lifted crowd on it, as bees of any race."""
    view = choose_view(lifted.photo, base.length, rng, at_insect=1)
    layers, shadows = (view.take(each, 0).astype(np.float32) for each in (lifted.layers, lifted.shadows))
    opacity = layers[..., 3:] / 255
    if opacity.sum() < base.length:
        return base
    colour = any_race(layers[..., :3] / np.maximum(opacity, 0.05), opacity, base.length, rng)
    colour *= bounced_light(base.image, rng)
    shadows *= rng.uniform(0.4, 1.3) / 255
    image = base.image * np.clip(1 - shadows, 0, 1)[..., None]
    if rng.random() < 0.35:
        image *= 1 - _sun_shadows(opacity, base.length, rng)[..., None] * shadow_colour(rng)
    body = (max(round(base.length / 5), 2),) * 2
    solid = cv2.blur(opacity, body)
    colour *= (np.minimum(solid / _LEAST_SOLID, 1) ** rng.uniform(0.3, 1.5))[..., None]  # Legs stay dark.
    contrast = np.abs(colour - base.image) / (np.maximum(colour, base.image) + DARK)
    contrast = cv2.blur(contrast.mean(axis=2), body)
    image += opacity * (colour - image)
    below, above = base.insects.copy(), view.insects.copy()
    below[_at(solid, below) > _LEAST_SOLID, KNOWN] = DOUBTFUL
    above[(_at(solid, above) < _LEAST_SOLID) | (_at(contrast, above) < FAINT), KNOWN] = DOUBTFUL
    is_unlabelled = (view.weights == 0) & (cv2.dilate(solid, np.ones((7, 7), np.uint8)) > 0.3)
    return Example(
        cv2.convertScaleAbs(image),
        base.background,
        np.concatenate([below, above]),
        base.weights * ~is_unlabelled,
        base.length,
    )


def _sun_shadows(opacity: Array, length: float, rng: Generator) -> Array:
    shift = np.column_stack([np.eye(2), rng.normal(0, 0.25 * length, 2)])
    return cv2.GaussianBlur(cv2.warpAffine(opacity, shift, (SIDE, SIDE)), (0, 0), rng.uniform(0.4, 1.2))


def _at(values: Array, insects: Array) -> Array:
    columns, rows = np.rint(insects[:, :2]).astype(int).clip(0, SIDE - 1).T
    return np.asarray(values[rows, columns])

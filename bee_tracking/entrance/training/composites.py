"""Compose training examples: insects pasted onto made-up grounds and onto labelled photos.

The method is "cut, paste and learn" (Dwibedi, Misra and Hebert 2017). Every example also has the background
that a camera would have learnt, with the faults of a real one: ghosts of bees, other light, swaying grass.
"""

import math
from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array, Image
from bee_tracking.entrance.training import example
from bee_tracking.entrance.training.clutter import lawn, smooth_noise
from bee_tracking.entrance.training.crowds import Placed, Setting, make_crowd, outlines
from bee_tracking.entrance.training.example import COLUMNS, SIDE, Example
from bee_tracking.entrance.training.grounds import (
    bounced_light,
    make_distance,
    make_ground,
    make_shade,
    make_veil,
    shadow_colour,
)
from bee_tracking.entrance.training.insects import Sprite, vary
from bee_tracking.entrance.training.material import Material
from bee_tracking.entrance.training.pasting import FAINT, cast_shadow, paste, posed
from bee_tracking.entrance.training.photos import HORNET_TO_BEE, crop
from bee_tracking.entrance.training.transplants import transplant

# Pixels: the least, commonest and greatest length of the bees on the board. Near flyers are longer.
_LENGTHS = (12.0, 28.0, 40.0)
_TRANSPLANTED, _ALOFT = 0.27, 0.12  # Shares of the made-up grounds.
_DARK_GROUND = 55  # grey levels
_LAWN = 0.13  # Of the boards that have an edge.
_MOST_ENLARGED = 1.5  # Beyond that a photo is only blur.
_SHADOW_WEIGHT = 4  # Nothing else is so often taken for a bee.
_SIZE_POWER = 0.15  # Of its boxes, by which a set is chosen. A further scene teaches more than further boxes.
_SPRITES, _SISTERS = 600, 40
_DETAIL_THAT_COUNTS = 60  # Pixels. Sharp cut-outs are chosen more often.
_EVERYWHERE = np.ones((SIDE, SIDE), np.float32)
_GRID = np.dstack(np.meshgrid(np.arange(SIDE), np.arange(SIDE))).astype(np.float32)


class Composer:
    """An endless supply of examples, of which `photo_share` begin as a piece of a labelled photo."""

    def __init__(self, material: Material, photo_share: float, rng: Generator) -> None:
        self._material, self._photo_share, self._rng = material, photo_share, rng
        self._cutouts = [cutout for cutouts in material.cutouts for cutout in cutouts]
        details = np.array([min(cutout.detail, _DETAIL_THAT_COUNTS) for cutout in self._cutouts])
        self._chances = details / details.sum()
        boxes = np.array([1 + sum(len(photo.insects) for photo in photos) for photos in material.photos])
        self._set_chances = boxes**_SIZE_POWER / (boxes**_SIZE_POWER).sum()
        self._sprites: list[Sprite] = []

    def make(self) -> Example:
        rng = self._rng
        length = math.exp(rng.triangular(*np.log(_LENGTHS)))
        if rng.random() >= self._photo_share and self._cutouts:
            return self._made_up(length)
        photos = self._material.photos[rng.choice(len(self._set_chances), p=self._set_chances)]
        photo = photos[rng.integers(len(photos))]
        length = min(length, max(photo.length * rng.uniform(0.9, _MOST_ENLARGED), _LENGTHS[0]))
        if photo.insects[:, example.HORNET].any() and rng.random() < 0.4:
            # Where only hornets are in view, theirs is taken for the usual length.
            return replace(crop(photo, length / HORNET_TO_BEE, rng, at_insect=1), length=length)
        if rng.random() < 0.6 or not self._cutouts:
            return crop(photo, length, rng, at_insect=0.55)
        # Pasted bees on every set's ground keep the network from knowing a hornet by the grass behind her.
        return self._populate(crop(photo, length, rng, at_insect=0.25), None, Setting.AMONG_OTHERS)

    def _made_up(self, length: float) -> Example:
        rng, textures, kind = self._rng, self._material.textures, self._rng.random()
        is_aloft = kind < _ALOFT
        ground, door = (
            (make_distance(textures, length, rng), None) if is_aloft else make_ground(textures, length, rng)
        )
        usual = ground
        if door is not None and rng.random() < _LAWN:
            is_beyond = (door < 0).view(np.uint8)
            ground, usual = (cv2.copyTo(each, is_beyond, ground.copy()) for each in lawn(SIDE, length, rng))
        empty = Example(ground, usual, np.zeros((0, COLUMNS)), np.ones((SIDE, SIDE), np.uint8), length)
        if self._material.crowds and kind > 1 - _TRANSPLANTED:
            return self._populate(self._transplanted(empty), None, Setting.AMONG_OTHERS)
        return self._populate(empty, door, Setting.ALOFT if is_aloft else Setting.BARE_BOARD)

    def _transplanted(self, base: Example) -> Example:
        """One real crowd, or a heap of several."""
        rng = self._rng
        for _ in range(rng.choice((1, 2, 3), p=(0.5, 0.35, 0.15))):
            base = transplant(self._material.crowds[rng.integers(len(self._material.crowds))], base, rng)
        return base

    def _populate(self, base: Example, door: Array | None, setting: Setting) -> Example:
        rng, length = self._rng, base.length
        self._renew_sprites()
        crowd = make_crowd(self._colony(), length, door, base.insects, rng, setting)
        shows, light = _doorway(door, length, rng)
        image = base.image.astype(np.float32)
        if image.mean() < _DARK_GROUND and rng.random() < 0.4:  # The camera exposes for the ground.
            light = light * np.float32(rng.uniform(1.3, 2.6))
        background = (
            None if base.background is None else _swayed(base.background, length, rng).astype(np.float32)
        )
        shadows = _cast_shadows(image, [] if setting is Setting.ALOFT else crowd, length, shows, rng)
        tint = np.append(bounced_light(base.image, rng), np.float32(1))
        stays = rng.choice((0.0, 0.1, 0.4), p=(0.7, 0.23, 0.07))
        for index, insect in enumerate(crowd):
            if not insect.is_in_view:
                continue
            pose, hidden = insect.pose, _EVERYWHERE if insect.height else shows
            blur = (4 * pose.defocus + math.hypot(*pose.streak) / 2) / pose.length
            own = light * np.float32(_brightness(insect, image, float(light.max()), blur, rng))
            patch = posed(insect.sprite, pose)
            np.multiply(patch.layers, tint, out=patch.layers)
            contrast = paste(image, patch, own, hidden, 1.0)
            if (
                insect.sprite.flies or insect.sprite.is_hornet
            ):  # Her wings and legs are as deceptive as a shadow.
                cast_shadow(shadows, patch, hidden, 4.0)
            crowd[index] = insect._replace(is_faint=contrast < FAINT * (1 + 3 * blur))
            if (
                background is not None and not insect.height and rng.random() < stays
            ):  # A guard, who hardly stirs.
                du, dv, turn = rng.normal(0, (0.08 * length, 0.08 * length, 0.25))
                usual = pose._replace(
                    u=pose.u + du, v=pose.v + dv, angle=pose.angle + turn, defocus=0.03 * length
                )
                paste(background, posed(insect.sprite, usual), own, hidden, min(rng.uniform(0.3, 1.2), 1))
        if background is not None and rng.random() < 0.3:
            _haunt(background, crowd, length, light, shows, rng)
        for _ in range(rng.poisson(0.45)):
            shade, is_still = make_shade(length, rng), rng.random() < 0.5
            image *= shade
            if background is not None:
                background *= shade if is_still else (make_shade(length, rng) + 1) / 2
        if rng.random() < 0.12:
            veil, colour = make_veil(length, rng)
            for picture in (image,) if background is None else (image, background):
                picture += veil * (colour - picture)
        insects = np.concatenate([base.insects, outlines(crowd, shows)])
        lengths = insects[:, example.MAJOR]
        insects[(lengths < example.SHORTEST) | (lengths > example.LONGEST), example.KNOWN] = example.DOUBTFUL
        insects = insects[insects[:, example.MAJOR] < example.GIANT]
        learnt = None if background is None else cv2.convertScaleAbs(background)
        return Example(
            cv2.convertScaleAbs(image),
            learnt,
            insects,
            base.weights * np.where(shadows > 0.3, _SHADOW_WEIGHT, 1).astype(np.uint8),
            length,
        )

    def _colony(self) -> list[Sprite]:
        """The bees of one hive look alike, which makes a huddle of them harder to tell apart."""
        if self._rng.random() < 0.25:
            return self._sprites
        first = int(self._rng.integers(len(self._sprites)))
        alike = sorted(self._sprites, key=lambda sprite: sprite.look)[
            max(first - _SISTERS, 0) : first + _SISTERS
        ]
        has_hornets = self._rng.random() < 0.4
        return [sprite for sprite in alike if has_hornets or not sprite.is_hornet] or alike

    def _renew_sprites(self) -> None:
        """A sprite costs as much as a whole example, so each serves in many."""
        if len(self._sprites) == _SPRITES:
            if self._rng.random() > 0.2:
                return
            del self._sprites[0]
        for index in self._rng.choice(
            len(self._cutouts), min(_SPRITES - len(self._sprites), 20), p=self._chances
        ):
            self._sprites.append(vary(self._cutouts[index], self._rng))


def _doorway(door: Array | None, length: float, rng: Generator) -> tuple[Array, Array]:
    """Where a walking bee shows, and the light on her. She fades into the slot, or the wall cuts her off."""
    light = _EVERYWHERE * np.float32(math.exp(rng.normal(0, 0.15)))
    if door is None or rng.random() < 0.4:
        return _EVERYWHERE, light
    depth = length * rng.uniform(0, 0.8) * (rng.random() < 0.6)
    shows = np.clip(door + depth + 0.5, 0, 1).astype(np.float32)
    return shows, (light * np.clip(1 + door / (depth + 1) * rng.uniform(0, 0.8), 0.25, 1)).astype(np.float32)


def _cast_shadows(image: Array, crowd: list[Placed], length: float, shows: Array, rng: Generator) -> Array:
    """Hard ones in the sun and soft ones under clouds, further off the higher she flies.

    Returns their cover.
    """
    is_sunny, shadows = rng.random() < 0.7, np.zeros((SIDE, SIDE), np.float32)
    if rng.random() < 0.12:
        return shadows
    sun, stretch = rng.normal(0, 0.22 if is_sunny else 0.08, 2) * length, rng.uniform(0.9, 1.3)
    for sprite, pose, height, *_ in crowd:
        du, dv = sun * (1 + 3 * height)
        size = min(length / pose.length, 1) if height else 1
        blur = length * (rng.uniform(0, 0.035 + 0.015 * height) if is_sunny else 0.1 + 0.05 * height)
        shadow = pose._replace(
            u=pose.u + du,
            v=pose.v + dv,
            length=pose.length * size * stretch,
            width=pose.width * size,
            defocus=blur,
        )
        if is_sunny or height < 1:
            cast_shadow(shadows, posed(sprite, shadow), shows, rng.uniform(0.85, 1))
    image *= cv2.merge([1 - taken * shadows for taken in shadow_colour(rng, is_sunny)])
    return shadows


def _brightness(insect: Placed, image: Array, light: float, blur: float, rng: Generator) -> float:
    """A factor for her. A small or blurred grey bee that merely dims her ground cannot be told from a shadow.

    Such bees are rare at real hives and such shadows are common, so most of them are made darker.
    """
    u, v = (min(max(round(value), 2), SIDE - 3) for value in insect.pose[:2])
    ratio = insect.sprite.grey * light / (float(image[v - 2 : v + 3, u - 2 : u + 3].mean()) + 1)
    is_plain = insect.sprite.look < 1.5 * insect.sprite.grey
    lacks_detail = insect.pose.length < 23 or blur > 0.07 or insect.sprite.flies is None
    if is_plain and lacks_detail and 0.32 < ratio < 1.1 and rng.random() < 0.9:
        return float(rng.uniform(0.12, 0.33) / ratio)
    return rng.uniform(0.8, 1.2)


def _haunt(
    background: Array, crowd: list[Placed], length: float, light: Array, shows: Array, rng: Generator
) -> None:
    """Where bees stand most of the time, their median is a smudge. A bee who has just left is still there."""
    strength = rng.uniform(0.2, 0.9)
    for sprite, pose, height, *_ in crowd:
        if not height and rng.random() < strength:
            du, dv = rng.normal(0, 0.6 * length, 2)
            blur = length * rng.uniform(0, 0.1)
            ghost = pose._replace(u=pose.u + du, v=pose.v + dv, angle=rng.uniform(0, 7), defocus=blur)
            paste(background, posed(sprite, ghost), light, shows, rng.uniform(0.3, 1))


def _swayed(background: Image, length: float, rng: Generator) -> Image:
    """Wind, a camera that trembles, and registration that is not quite right."""
    if rng.random() < 0.6:
        return background
    amplitude = length * rng.uniform(0.1, 0.6) ** 2
    grain = SIDE * rng.uniform(0.1, 1)
    field = cv2.merge([smooth_noise(SIDE, grain, rng) for _ in range(2)]) * np.float32(amplitude)
    swayed = cv2.remap(background, _GRID + field, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return cv2.GaussianBlur(swayed, (0, 0), rng.uniform(0.3, 0.5 + amplitude / 2))

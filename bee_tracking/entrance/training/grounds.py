"""Make up the places where bees are seen: boards, walls, slots, grass, and the light that falls on them."""

import math

import cv2
import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array, Image
from bee_tracking.entrance.training.clutter import add_clutter, any_colour, lawn, smooth_noise
from bee_tracking.entrance.training.decoys import Textures, add_decoys, add_junk
from bee_tracking.entrance.training.example import SIDE

_U, _V = (grid.astype(np.float32) for grid in np.meshgrid(np.arange(SIDE), np.arange(SIDE)))


def make_ground(textures: Textures, length: float, rng: Generator) -> tuple[Image, Array | None]:
    """A scene for bees of `length` pixels, and how far each pixel lies before its doorway, if it has one."""
    ground, door = _surface(textures, length, rng), None
    for _ in range(rng.choice(3, p=(0.4, 0.42, 0.18))):
        door = _edge(length, rng)
        is_beyond = (door < 0).view(np.uint8)
        cv2.copyTo(_surface(textures, length, rng), is_beyond, ground)
        if rng.random() < 0.6:  # A dark slot, or the gap between two boards.
            gap = np.clip(np.minimum(-door, door + length * rng.uniform(0.1, 1.3)) + 0.5, 0, 1)
            ground = _lit(ground, 1 - rng.uniform(0.5, 0.97) * gap)
    add_clutter(ground, length, rng)
    if rng.random() < 0.3:
        ground = _with_scraps(ground, _surface(textures, length, rng), length, rng)
    if (kind := rng.random()) < 0.65:
        (add_junk if kind < 0.13 else add_decoys)(ground, textures, length, rng)
    if rng.random() < 0.08:  # Out of focus.
        ground = cv2.GaussianBlur(ground, (0, 0), rng.uniform(0.7, 2))
    return ground, door


def make_distance(textures: Textures, length: float, rng: Generator) -> Image:
    """What lies far behind flying bees. It is out of focus, and shows none of their shadows."""
    distance = _surface(textures, length, rng)
    if rng.random() < 0.4:
        distance = lawn(SIDE, 2 * length, rng)[1]
    elif rng.random() < 0.3:
        add_clutter(distance, length, rng)
    return cv2.GaussianBlur(distance, (0, 0), length * rng.uniform(0.05, 0.2))


def make_shade(length: float, rng: Generator) -> Array:
    """The share of the light in each pixel and colour: under leaves, or beside a straight shadow."""
    kind = rng.random()
    if kind < 0.35:
        depth = _edge(length, rng)
    else:
        grain = length * rng.uniform(0.7, 5)
        noise = smooth_noise(SIDE, grain, rng)
        depth = (np.abs(noise) - rng.uniform(0.05, 0.3) if kind < 0.5 else noise + rng.uniform(0, 1)) * grain
    cover = np.clip(0.5 - depth / (length * rng.uniform(0.2, 1.2) ** 2), 0, 1).astype(np.float32)
    return cv2.merge([1 - np.float32(taken) * cover for taken in shadow_colour(rng)])


def make_veil(length: float, rng: Generator) -> tuple[Array, Array]:
    """Glare on a lens or a pane: its share of each pixel, and its colour, which is often the sky's."""
    cover = np.clip(rng.uniform(0, 1) + smooth_noise(SIDE, length * rng.uniform(2, 8), rng), 0, 1)
    colour = rng.uniform(130, 250) * (1 + rng.normal(0.15, 0.15) * np.array([1, -0.1, -1]))
    return np.float32(rng.uniform(0.15, 0.5)) * cover[..., None], colour.astype(np.float32)


def bounced_light(ground: Image, rng: Generator) -> Array:
    """A factor for blue, green and red. Bees on oiled wood are lit by it, and come out as brown as it is."""
    colour = np.array(cv2.mean(ground)[:3]) + 25
    return np.asarray((colour / colour.mean()) ** max(rng.uniform(-0.4, 0.8), 0), np.float32)


def shadow_colour(rng: Generator, is_sunny: bool = False) -> Array:
    """How much of the blue, green and red a shadow takes. The sky still lights it, so most are bluish."""
    blueness = rng.uniform(0, 0.15) if rng.random() < 0.85 else rng.uniform(-0.2, 0)
    taken = rng.uniform(0.35, 0.68) if is_sunny else rng.uniform(0.15, 0.66)
    return np.asarray(taken * np.array([1 - blueness, 1, 1 + blueness]), np.float32)


def _edge(length: float, rng: Generator) -> Array:
    """The signed distance from a straight edge, or from the rim of a round hole."""
    u, v = rng.uniform(0.1, 0.9, 2) * SIDE
    if rng.random() < 0.2:
        distance = np.hypot(_U - u, (_V - v) * rng.uniform(1, 2)) - length * rng.uniform(0.6, 2.5)
        return np.asarray(distance, np.float32)
    angle = (
        rng.uniform(0, 2 * math.pi)
        if rng.random() < 0.4
        else rng.integers(4) * math.pi / 2 + rng.normal(0, 0.06)
    )
    return np.asarray((_U - u) * math.cos(angle) + (_V - v) * math.sin(angle), np.float32)


def _with_scraps(ground: Image, surface: Image, length: float, rng: Generator) -> Image:
    """Bark, dead leaves, knots and lumps of wax. Without them, whatever has a pattern would be a bee."""
    cover = np.zeros((SIDE, SIDE), np.uint8)
    for _ in range(rng.integers(2, 16)):
        size = length * rng.uniform(0.08, 0.3) * np.array([1, rng.uniform(0.35, 1)])
        turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 180), 1)[:, :2]
        corners = rng.uniform(0, SIDE, 2) + (rng.normal(0, 1, (rng.integers(4, 12), 2)) * size) @ turn
        cv2.fillConvexPoly(cover, cv2.convexHull((8 * corners).astype(np.int32)), 255, cv2.LINE_AA, 3)
    share = cv2.GaussianBlur(cover, (0, 0), rng.uniform(0.4, 1.2)) * np.float32(1 / 255)
    shadows = np.roll(cv2.blur(share, (3, 3)), np.rint(rng.normal(0, 0.08 * length, 2)).astype(int), (0, 1))
    warmth = rng.uniform(0, 0.7)
    brown = rng.uniform(25, 150) * np.array([1 - warmth, 1 - 0.4 * warmth, 1])
    relief = 1 + rng.uniform(0, 0.45) * smooth_noise(SIDE, length * rng.uniform(0.12, 0.4), rng)
    scraps = _lit(cv2.transform(surface, np.diag(brown / (np.array(cv2.mean(surface)[:3]) + 5))), relief)
    return cv2.blendLinear(scraps, _lit(ground, 1 - rng.uniform(0, 0.7) * shadows), share, 1 - share)


def _lit(image: Image, light: Array) -> Image:
    return cv2.multiply(image, cv2.merge([light.astype(np.float32)] * 3), dtype=cv2.CV_8U)


def _surface(textures: Textures, length: float, rng: Generator) -> Image:
    kind = rng.random()
    if kind < 0.2 or not textures:  # Paint, most often white.
        colour = rng.normal(rng.uniform(140, 250), 5, 3) if rng.random() < 0.6 else any_colour(rng)
        paint = np.full((SIDE, SIDE, 3), np.clip(colour, 0, 255), np.uint8)
        light = (
            1
            + 0.06 * smooth_noise(SIDE, SIDE, rng)
            + rng.uniform(0, 0.04) * smooth_noise(SIDE, length / 5, rng)
        )
        return _lit(paint, light)
    sizes = np.array([len(each) for each in textures]) ** 0.8
    chosen = textures[rng.choice(len(sizes), p=sizes / sizes.sum())]
    texture = chosen[int(rng.integers(len(chosen)))]
    turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 360), math.exp(rng.uniform(-0.5, 1.0)))
    turn[:, 2] = SIDE / 2 - turn[:, :2] @ (rng.uniform(0.2, 0.8, 2) * texture.shape[1::-1])
    surface = cv2.warpAffine(texture, turn, (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT)
    mean = np.array(cv2.mean(surface)[:3])
    colour = np.array(any_colour(rng)) if rng.random() < 0.3 else mean * rng.uniform(0.6, 1.5)
    if rng.random() < 0.24:  # Oiled wood, which is as brown as the bees, or black plastic.
        wood = rng.uniform(60, 210) * rng.uniform((0.12, 0.42, 1), (0.4, 0.7, 1))
        colour = wood if rng.random() < 0.7 else np.full(3, rng.uniform(15, 50))
    gain = (colour + 10) / (mean + 10) * math.exp(rng.uniform(-0.4, 0.6))
    return cv2.transform(surface, np.column_stack([np.diag(gain), colour - gain * mean]))

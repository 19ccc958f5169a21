"""Decide where the insects of an example stand and fly, and work out what shows of each."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array
from bee_tracking.entrance.training.example import COLUMNS, DOUBTFUL, GIANT, OUTLINED, SIDE
from bee_tracking.entrance.training.insects import Sprite
from bee_tracking.entrance.training.pasting import Pose

_LEAST_SHOWING = 0.3  # Of her body. With less, a person would not be sure of her either.
# Of her body, clear of the wall and the edge. With less than the first she is gone, and from the second she
# must be found.
_IN_VIEW = (0.35, 0.55)
_RINGS = np.sqrt((np.arange(40) + 0.5) / 40)
_TURNS = np.arange(40) * math.pi * (3 - math.sqrt(5))
_BODY = np.column_stack([_RINGS * np.cos(_TURNS), _RINGS * np.sin(_TURNS)])
"""Points spread evenly over the unit disc."""


class Setting(Enum):
    """What the insects are added to."""

    BARE_BOARD, AMONG_OTHERS, ALOFT = range(3)


class Placed(NamedTuple):
    """An insect in an example."""

    sprite: Sprite
    pose: Pose
    height: float
    """In body lengths; 0 on foot."""
    is_in_view: bool = True
    """False for a flyer of whom only the shadow shows."""
    is_faint: bool = False


def make_crowd(
    sprites: Sequence[Sprite],
    length: float,
    door: Array | None,
    others: Array,
    rng: Generator,
    setting: Setting,
) -> list[Placed]:
    """From the lowest to the highest. They keep clear of the `others` that the picture already has."""
    if setting is Setting.BARE_BOARD and rng.random() < 0.03:  # Bees far too large for this scale.
        giants = [sprites[index] for index in rng.integers(len(sprites), size=rng.integers(1, 3))]
        return [
            Placed(each, _pose(each, rng.uniform(0, SIDE, 2), GIANT * rng.uniform(1.3, 2.4), rng), 0)
            for each in giants
        ]
    count = rng.poisson((SIDE / length) * rng.choice((0.15, 0.8, 2.0, 5.0), p=(0.13, 0.3, 0.32, 0.25)))
    flying, huddling = rng.choice((0.05, 0.3, 0.9), p=(0.45, 0.38, 0.17)), rng.uniform(0, 1.1)
    flying = 1.0 if setting is Setting.ALOFT else flying
    heading, order = rng.uniform(0, 7), rng.choice((0.3, 1.0, 5.0))
    threshold: Array = (
        np.argwhere(np.abs(door[::2, ::2]) < length / 2)[:, ::-1] * 2.0
        if door is not None
        else np.empty((0, 2))
    )
    flyers, walkers = (
        [each for each in sprites if each.flies in (None, way)] or sprites for way in (True, False)
    )
    count = min(count, round(SIDE / length * 1.5)) if flying > 0.5 else count
    crowd: list[Placed] = []
    for _ in range(min(count, 6 if setting is Setting.AMONG_OTHERS else 40)):
        flies, place = rng.random() < flying, rng.uniform(-0.03, 1.03, 2) * SIDE
        sprite = _any(flyers if flies else walkers, rng)
        if sprite.is_hornet or flies:
            placed = _flyer(sprite, place, length, rng)
        else:
            if crowd and rng.random() < huddling:
                turn, near = rng.uniform(0, 7), crowd[rng.integers(len(crowd))].pose
                place = np.add(
                    near[:2], length * rng.uniform(0.3, 1) * np.array([math.cos(turn), math.sin(turn)])
                )
            elif len(threshold) and rng.random() < 0.5:
                place = threshold[rng.integers(len(threshold))]
            pose = _pose(sprite, place, length * math.exp(rng.normal(0, 0.08)), rng)
            placed = Placed(
                sprite, pose._replace(angle=heading + rng.normal(0, order) + math.pi * rng.integers(2)), 0
            )
        is_clear = all(_apart(placed.pose, other.pose) for other in crowd)
        if is_clear and (np.hypot(*(others[:, :2] - place).T) > 0.6 * (others[:, 2] + length)).all():
            crowd.append(placed)
    for _ in range(rng.poisson(rng.choice((0.5, 3)))):
        flyer = _flyer(_any(flyers, rng), rng.uniform(0, SIDE, 2), length, rng)
        crowd.append(flyer._replace(is_in_view=False))
    return sorted(crowd, key=lambda placed: placed.height)


def _any(sprites: Sequence[Sprite], rng: Generator) -> Sprite:
    return sprites[int(rng.integers(len(sprites)))]


def _pose(sprite: Sprite, place: Array, length: float, rng: Generator) -> Pose:
    shortened = 1.0 if rng.random() < 0.65 else rng.uniform(0.58, 1)  # Seen at a slant.
    width = length * min(sprite.slimness, 0.48) * math.exp(rng.normal(-0.03, 0.13))
    return Pose(place[0], place[1], length * shortened, width, rng.uniform(0, 7), rng.random() < 0.5)


def _flyer(sprite: Sprite, place: Array, length: float, rng: Generator) -> Placed:
    size = length * (rng.uniform(1.35, 2) if sprite.is_hornet else math.exp(rng.triangular(-0.3, 0, 0.8)))
    pose = _pose(sprite, place, size, rng)
    way, turn = size * min(rng.exponential(0.15), 0.8), pose.angle + rng.normal(0, 0.6)
    blurred = pose._replace(
        length=pose.length if rng.random() < 0.75 else size * rng.uniform(0.5, 0.8),  # She flies at the lens.
        defocus=size * rng.uniform(0, 0.26) ** 2,
        streak=(way * math.cos(turn), way * math.sin(turn)),
    )
    return Placed(sprite, blurred, rng.uniform(0.1, 3))


def _apart(pose: Pose, other: Pose) -> bool:
    """Bees touch and overlap, but do not stand in one place."""
    du, dv, cos, sin = pose.u - other.u, pose.v - other.v, math.cos(other.angle), math.sin(other.angle)
    return (
        math.hypot((du * cos + dv * sin) / (0.5 * other.length), (dv * cos - du * sin) / (0.8 * other.width))
        > 1
    )


def outlines(crowd: list[Placed], shows: Array) -> Array:
    """(n, COLUMNS): the ellipse of what the wall and the picture's edge leave of each insect."""
    seen = [placed for placed in crowd if placed.is_in_view]
    poses = np.array([placed.pose[:5] for placed in seen]).reshape(-1, 5)
    cos, sin, rows = np.cos(poses[:, 4]), np.sin(poses[:, 4]), []
    axes = (
        np.stack(
            [np.column_stack([cos, sin]) * poses[:, 2:3], np.column_stack([-sin, cos]) * poses[:, 3:4]], 1
        )
        / 2
    )
    inverse = np.linalg.inv(axes)
    for index, placed in enumerate(seen):
        points = poses[index, :2] + _BODY @ axes[index]
        pixels = np.rint(points).astype(int)
        shown = ((pixels >= 0) & (pixels < SIDE)).all(axis=1)
        if not placed.height:
            shown &= shows[pixels[:, 1].clip(0, SIDE - 1), pixels[:, 0].clip(0, SIDE - 1)] > 0.5
        if shown.mean() < _IN_VIEW[0]:
            continue
        above = (points[shown] - poses[index + 1 :, None, :2]) @ inverse[index + 1 :]
        uncovered = ((above**2).sum(axis=2) > 0.9).all(axis=0).sum() / len(_BODY)
        ellipse = poses[index] if shown.all() or placed.pose.length > GIANT else _ellipse(points[shown])
        is_plain = uncovered >= _LEAST_SHOWING and shown.mean() >= _IN_VIEW[1] and not placed.is_faint
        rows.append([*ellipse, placed.sprite.is_hornet, OUTLINED if is_plain else DOUBTFUL])
    return np.array(rows).reshape(-1, COLUMNS)


def _ellipse(points: Array) -> Array:
    centre = points.mean(axis=0)
    (minor, major), directions = np.linalg.eigh(
        (points - centre).T @ (points - centre) / len(points) + np.eye(2) / 4
    )
    return np.array([*centre, 4 * math.sqrt(major), 4 * math.sqrt(minor), math.atan2(*directions[::-1, 1])])

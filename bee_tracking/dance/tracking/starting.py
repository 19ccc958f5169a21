"""Start a track from a waggle run, which tells only roughly where the dancer is and how large.

She is tracked through the run with a first guess. Her outline is then whatever looks steady when it moves
with her and unsteady when it stays on the comb, and her middle line is where she is symmetric.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array, Floats
from bee_tracking.dance.angles import mean_angle, wrap
from bee_tracking.dance.runs import Run
from bee_tracking.dance.tracking.poses import Picture
from bee_tracking.dance.tracking.shape import ABDOMEN, HEADING, LOG_SCALE, Shape, X, Y, straight_pose
from bee_tracking.dance.tracking.trail import Start, Trail
from bee_tracking.dance.tracking.view import View

_SWINGS_BEHIND = 0.3  # body lengths from the thorax back to the middle of what swings
_USUAL_SPEED = 0.6  # body lengths a second
_REACH = 0.6  # seconds to either side
_ROUNDS = 2
_CANDIDATES = 120
_SEARCH = np.array([0.15, 0.06, 0.2])  # ahead and aside in body lengths, and the log of her size


def start_in(
    run: Run,
    pictures: Sequence[Picture],
    trail_from: Callable[[Start], Trail],
    random: Generator,
    *,
    size_is_known: bool,
) -> Start | None:
    """None if the pictures do not show enough of the run."""
    during = [picture for picture in pictures if run.start <= picture.time <= run.end]
    if len(during) < 3:
        return None
    start = _first_guess(run, during)
    around = _thinned([p for p in pictures if abs(p.time - start.picture.time) <= _REACH], start.picture)
    middle = next(k for k, picture in enumerate(around) if picture is start.picture)
    search = _SEARCH * (1, 1, 0.2 if size_is_known else 1)
    for _ in range(_ROUNDS):
        before, after = (
            list(trail_from(start).through(way)) for way in (around[:middle][::-1], around[middle + 1 :])
        )
        poses = np.array([*(p.state for p in before[::-1]), start.pose, *(p.state for p in after)])
        seen = around[middle - len(before) : middle + len(after) + 1]
        running = np.array([run.start <= picture.time <= run.end for picture in seen])
        _straighten(poses, running, run.direction)
        views = [
            View.around(p.image, pose[None] + _WIDER, start.shape.length)
            for p, pose in zip(seen, poses, strict=True)
        ]
        poses = _moved(poses, _outline(views, start.shape, poses, search, random)[None], start.shape.length)[
            0
        ]
        look = np.median(
            [view.read(start.shape, pose[None])[0] for view, pose in zip(views, poses, strict=True)], axis=0
        )
        shape = Shape(start.shape.axes * math.exp(poses[0, LOG_SCALE]))
        start = Start(start.picture, poses[len(before)] * (1, 1, 1, 1, 1, 0), shape, look)
    return start


_WIDER = np.array([0, 0, 0, 0, 0, 0.6])


def _first_guess(run: Run, during: list[Picture]) -> Start:
    """In the picture that is most like the mean of its neighbours, she is in the middle of a swing."""
    middle = (during[0].time + during[-1].time) / 2
    near = sorted(during, key=lambda picture: abs(picture.time - middle))[:10]
    ahead = _SWINGS_BEHIND + _USUAL_SPEED * (middle - (run.start + run.end) / 2)
    place = complex(run.x, run.y) + ahead * run.bee_length * np.exp(1j * run.direction)
    pose, shape = straight_pose(place, run.direction), Shape.worker(run.bee_length)
    looks = np.array(
        [View.around(p.image, pose[None], shape.length).read(shape, pose[None])[0] for p in near]
    )
    return Start(near[((looks - looks.mean(axis=0)) ** 2).sum(axis=(1, 2)).argmin()], pose, shape)


def _thinned(pictures: list[Picture], kept: Picture) -> list[Picture]:
    """About 30 to 50 a second."""
    stride = max(1, int(len(pictures) / (pictures[-1].time - pictures[0].time) / 30 + 0.1))
    return [picture for picture in pictures if (picture.index - kept.index) % stride == 0]


def _straighten(poses: Floats, running: Array, direction: float) -> None:
    """Over a run, the thorax and the abdomen both point along it on average."""
    poses[:, ABDOMEN] -= poses[running, ABDOMEN].mean()
    poses[:, HEADING] += wrap(direction - mean_angle(poses[running, HEADING]))


def _moved(poses: Floats, changes: Floats, length: float) -> Floats:
    """(changes, poses, POSE_SIZE): the poses shifted and scaled, in her own frame."""
    shift = (
        length
        * (changes[:, :1] + 1j * changes[:, 1:2])
        * np.exp(1j * (poses[:, HEADING] + poses[:, ABDOMEN] / 2))
    )
    moved = np.repeat(poses[None], len(changes), axis=0)
    moved[..., X] += shift.real
    moved[..., Y] += shift.imag
    moved[..., LOG_SCALE] = changes[:, 2:]
    return moved


def _outline(views: list[View], shape: Shape, poses: Floats, search: Floats, random: Generator) -> Floats:
    """The change that fits her best."""
    best = np.zeros(3)
    for share in (1.0, 0.35):
        changes = (
            best
            + share
            * search
            * random.standard_normal((_CANDIDATES, 3))
            * (np.arange(_CANDIDATES) > 0)[:, None]
        )
        merit = _merit(views, shape, _moved(poses, changes, shape.length)) - 0.01 * (
            (changes / search) ** 2
        ).sum(axis=1)
        best = changes[merit.argmax()]
    return best


def _merit(views: list[View], shape: Shape, poses: Floats) -> Floats:
    """For each row of `poses`, which has a pose in every view."""
    looks = np.array([view.read(shape, poses[:, k]).mean(axis=1) for k, view in enumerate(views)])
    left_behind = np.array([view.read(shape, poses[:, k - 1]).mean(axis=1) for k, view in enumerate(views)])
    looks, left_behind = (
        values / looks.mean(axis=(1, 2), keepdims=True).clip(1) for values in (looks, left_behind)
    )
    usual = looks.mean(axis=0)
    noise = 0.05 * usual.std() + 1e-6
    unsteady = np.abs(looks - np.roll(looks, 1, axis=0))[1:].mean(axis=0) + noise
    unsteady_on_comb = np.abs(left_behind - np.roll(looks, 1, axis=0))[1:].mean(axis=0) + noise
    steadiness = np.log(unsteady_on_comb / unsteady).mean(axis=1)
    area = np.exp(2 * poses[:, 0, LOG_SCALE])
    lopsided = np.abs(usual[:, ::2] - usual[:, 1::2]).mean(axis=1) / (usual.std(axis=1) + noise)
    return np.asarray(area * (steadiness / (steadiness.max() + 0.05) - _BAR) - _SYM * lopsided)


_BAR = 0.5
_SYM = 0.5

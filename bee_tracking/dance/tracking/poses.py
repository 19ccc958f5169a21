"""What the tracker says of one bee in one frame."""

import math
from dataclasses import dataclass

import numpy as np

from bee_tracking.arrays import Array, Floats, Image
from bee_tracking.dance.tracking.shape import ABDOMEN, HEAD, HEADING, LOG_SCALE, Shape, X, Y

STATUSES = ("seen", "hidden", "lost")
SEEN, HIDDEN, LOST = range(3)


@dataclass(frozen=True, slots=True)
class Picture:
    index: int
    time: float
    image: Image


@dataclass(frozen=True, slots=True)
class Pose:
    track_id: int
    frame: int
    time: float
    state: Floats
    """A pose as `shape` defines it."""
    shape: Shape
    visibility: float
    """How well she matches her exemplars: 1 is as well as usual."""
    status: int
    """`HIDDEN` poses lean on the prediction. A `LOST` one is the last of its stretch."""
    motion: int
    behaviour: int
    follows: int | None = None
    """The `track_id` of the dancer whom she follows."""

    @property
    def place(self) -> complex:
        return complex(self.state[X], self.state[Y])

    @property
    def middles(self) -> Array:
        """Of the head, the thorax and the abdomen, as x + iy."""
        return np.asarray(self.shape.frames(self.state[None])[0][0])

    @property
    def axes(self) -> Floats:
        """(3, 2): the full length and width of each part, in pixels."""
        return np.asarray(2 * self.shape.axes * math.exp(self.state[LOG_SCALE]))

    @property
    def angles(self) -> tuple[float, float, float]:
        """Where the head, the thorax and the abdomen point, all towards her front."""
        heading = float(self.state[HEADING])
        return heading + float(self.state[HEAD]), heading, heading + float(self.state[ABDOMEN])

"""What the tracker says of one bee in one frame."""

from dataclasses import dataclass

from bee_tracking.arrays import Floats, Image
from bee_tracking.dance.tracking.shape import ABDOMEN, HEAD, HEADING, Shape, X, Y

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
    def angles(self) -> tuple[float, float, float]:
        """Where the head, the thorax and the abdomen point, all towards her front."""
        heading = float(self.state[HEADING])
        return heading + float(self.state[HEAD]), heading, heading + float(self.state[ABDOMEN])

"""A waggle run: the part of a dance that carries its message."""

from dataclasses import dataclass

WAGGLE_FREQUENCY = 12.5
"""Hz: bees waggle at 12 to 15, and slower when they are cool."""


@dataclass(frozen=True, slots=True)
class Run:
    """Times are seconds since the first frame, places are pixels."""

    start: float
    end: float
    x: float
    y: float
    direction: float
    """Where the head points, in radians from +x towards +y."""
    frequency: float
    """Of the waggle, in Hz."""
    bee_length: float
    track_id: int | None = None

    @property
    def duration(self) -> float:
        return self.end - self.start

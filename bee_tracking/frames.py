"""One time step from a camera."""

from dataclasses import dataclass

import cv2

from bee_tracking.arrays import Array, Disparity, Image
from bee_tracking.planar import PlanarImage


@dataclass(frozen=True, slots=True)
class Frame:
    """Rectified images under one stamp. A stereo frame has `right` or `disparity`; a mono one neither."""

    index: int
    """Counts input frames from 0."""
    stamp: int
    """Nanoseconds since 1970 in UTC."""
    time: float
    """Seconds since the first frame: always `seconds_between(first stamp, stamp)`."""
    left: Image
    """Grey."""
    right: Image | None = None
    disparity: Disparity | None = None
    colour: Image | None = None
    """The left image in BGR, where it was asked for and the source has colour."""
    planar: PlanarImage | None = None
    """The same as video stores it. Only frames that the package reads for itself have this."""


def in_grey(picture: Array) -> Array:
    """A grey or BGR picture."""
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def halved(image: Array) -> Array:
    """The mean of each 2x2 pixels, without an odd last row or column. No other shrinking is as fast."""
    height, width = image.shape[0] // 2, image.shape[1] // 2
    return cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)


def seconds_between(start: int, end: int) -> float:
    """The one conversion from stamps to time, so that live and offline runs agree to the last bit."""
    return (end - start) / 1e9

"""Look at each doubtful finding again, with a network that answers one question: is this one insect?

It is the second stage of a cascade. It sees her level and at one size, and has learnt only from the places
that the detector finds hard, so the two together take fewer screws and knots for bees.
"""

import math
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from bee_tracking.arrays import Array, Floats, Image
from bee_tracking.entrance.segmentation.learnt.detector import MODELS, Found, Zoom
from bee_tracking.entrance.segmentation.learnt.encoding import NEUTRAL, Picture
from bee_tracking.networks.model_file import ModelKind, Network

VERIFIER = ModelKind("entrance verifier", version=1)
SHIPPED = MODELS / "verifier.onnx"

LENGTH, SIZE = 32.0, (64, 48)
"""Pixels: a bee's length in the verifier's picture, and that picture's width and height."""
CANDIDATE = 0.13
"""The detector's least score for a place that is worth this look."""

_SIZES = (0.9, 2.0)  # Of the usual length. Only within these is she brought to size, so a crumb stays small.
_WAYS = ((1, 1), (-1, -1), (1, -1), (-1, 1))
_AT_ONCE = 64  # Findings. More would only take memory.


class Verifier:
    """Gives the log-odds that a finding is the centre of an insect."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @staticmethod
    def load(path: Path | str = "", detector: Path | str = "") -> "Verifier | None":
        """The model at `path`, or else the one in the package.

        That one does not go with a `detector` of the user's, which may have learnt what it would reject.
        """
        return Verifier(Network.load(Path(path), VERIFIER)) if path else None if detector else _shipped()

    def log_odds(self, image: Image, found: Found, length: float | None, views: int) -> Floats:
        """The mean over 1, 2 or 4 mirrored `views`. Without a usual `length`, each is taken at her own."""
        odds = np.zeros(len(found))
        if not len(found):
            return odds
        zoom = Zoom(image.shape, min(LENGTH / (length or float(found["major"].min())), 1))
        coded, found, length = zoom.coded(image), zoom.from_image(found), length and length * zoom.factor
        for first in range(0, len(found), _AT_ONCE):
            some = np.s_[first : first + _AT_ONCE]
            for way in range(views):
                odds[some] += self._network(level_cells(coded, found[some], length, way)).ravel()
        return odds / views


def level_cells(coded: Image, found: Found, length: float | None, way: int = 0) -> Array:
    """The verifier's input for one finding or more, mirrored in one of four ways."""
    crops, flags = [], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    for u, v, major, angle in found[["u", "v", "major", "angle"]].tolist():
        step = (min(max(major, _SIZES[0] * length), _SIZES[1] * length) if length else major) / LENGTH
        cos, sin = step * math.cos(angle), step * math.sin(angle)
        linear = np.array([[cos, -sin], [sin, cos]]) * _WAYS[way]
        warp = np.column_stack([linear, (u, v) - linear @ np.subtract(SIZE, 1) / 2])
        crops.append(cv2.warpAffine(coded, warp, SIZE, flags=flags, borderValue=(NEUTRAL,) * 3))
    return Picture(np.concatenate(crops), None).cells().reshape(len(found), SIZE[1] // 2, SIZE[0] // 2, -1)


@cache
def _shipped() -> Verifier:
    return Verifier(Network.load(SHIPPED, VERIFIER))

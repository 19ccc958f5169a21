"""Run the detector's network on an image, and read the insects off its answer."""

import math
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

import cv2
import numpy as np

from bee_tracking.arrays import Array, Floats, Image
from bee_tracking.camera.mixing import mix_resized
from bee_tracking.camera.shrinking import Shrinker, resized
from bee_tracking.compiled import kernel, routine
from bee_tracking.entrance.segmentation.learnt import encoding
from bee_tracking.entrance.segmentation.learnt.encoding import (
    DETECTOR,
    HEAT_STRIDE,
    INPUT_CHANNELS,
    SHAPE_GAIN,
    SIDE_STEP,
)
from bee_tracking.errors import InputError
from bee_tracking.networks.model_file import Network
from bee_tracking.planar import AnyImage, PlanarImage
from bee_tracking.vectors import load, store, take

MODELS = Path(__file__).parents[2] / "models"
SHIPPED = MODELS / "detector.onnx"

FOUND = np.dtype([(name, np.float64) for name in ("u", "v", "major", "minor", "angle", "score", "hornet")])
Found: TypeAlias = Array
"""(n,) of `FOUND`, best first.

`score` is the heat at her centre, and `hornet` the probability that she is one.
"""

SURE, WEAK = 0.36, 0.25
"""Scores. A sure one stands by itself; a weak one counts only where a bee is expected."""

MOST_FOUND = 1500
_FAINTEST = 0.23  # The least score that is reported.
_SMALLEST = 0.45  # Of the usual length. Anything smaller is a crumb, however much it looks like a bee.
_SHORTEST = 8.5  # Pixels. Nothing tells a shorter bee from a speck.
_MIRRORS = ((True, True), (True, False), (False, True))  # Across, and down.
_SAME_BEE = 0.85  # Two peaks this near, in half axes of the better one's ellipse, are one bee.


class Detector:
    """Finds the insects that are about 13 to 55 pixels long."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @staticmethod
    def load(path: Path | str = "") -> "Detector":
        """The model at `path`, or else the one in the package."""
        return Detector(Network.load(Path(path), DETECTOR)) if path else _shipped()

    def answer(self, cells: Array, views: int = 1) -> Array:
        """The network's output for `Picture.cells`.

        With 2 or 4 `views`, the answers for mirror images are averaged, which steadies doubtful ones.
        """
        mirrors = _MIRRORS[: views - 1]
        batch = (
            np.stack([cells, *(_mirrored(cells, 3, *each) for each in mirrors)]) if mirrors else cells[None]
        )
        answers: Array = self._network(batch)
        if answers.shape != (views, len(cells) // 2, cells.shape[1] // 2, encoding.OUTPUT_CHANNELS):
            raise InputError(
                f"{self._network.origin} is damaged: its answer has the shape {answers.shape[1:]}"
            )
        answer: Array = answers[0]
        for seen, each in zip(answers[1:], mirrors, strict=True):
            answer += _mirrored(seen, 1, *each, turns=True)
        return answer / np.float32(views) if mirrors else answer

    def find(self, cells: Array, views: int = 1, least: float = _FAINTEST) -> Found:
        return distinct(peaks(self.answer(cells, views), least))


def peaks(answer: Array, least: float = _FAINTEST) -> Found:
    """Unsorted, and with repeats."""
    found = np.empty(MOST_FOUND, FOUND)
    return found[: _find_peaks(answer, math.log(least / (1 - least)), found)]


def distinct(found: Found) -> Found:
    """The best first, without those that repeat a better one."""
    found = found[np.argsort(-found["score"], kind="stable")]
    return found[: _drop_repeats(found)]


def plausible(found: Found, length: float) -> Found:
    """Those that are not far too small for bees of this length."""
    return found[found["major"] > max(_SMALLEST * length, _SHORTEST)]


def distances(some: Found, others: Found) -> Floats:
    """(some, others) between their centres."""
    return np.asarray(
        np.sqrt((some["u"][:, None] - others["u"]) ** 2 + (some["v"][:, None] - others["v"]) ** 2)
    )


class Zoom:
    """Takes images to the size at which the network sees them, and its findings back."""

    def __init__(self, shape: tuple[int, ...], factor: float) -> None:
        height, width = shape[:2]
        self.size = max(round(width * factor), 2), max(round(height * factor), 2)
        self.factor = self.size[0] / width
        self._down = self.size[1] / height
        self.padding = tuple(-side % SIDE_STEP for side in self.size)
        self._shrinker: Shrinker | None = None

    def coded(self, image: AnyImage) -> Image:
        """Resized, coded, and padded at the right and the bottom as the network pads its own input."""
        (width, height), (right, bottom) = self.size, self.padding
        coded = np.empty((height + bottom, width + right, *image.shape[2:]), np.uint8)
        if isinstance(image, PlanarImage):
            mix_resized(image, self.size, encoding.CODES, coded)
        elif Shrinker.suits(image.shape, self.size):
            self._shrinker = self._shrinker or Shrinker(image.shape, self.size)
            self._shrinker.shrink(image, encoding.CODES, coded)
        else:
            cv2.LUT(resized(image, self.size), encoding.CODES, coded[:height, :width])
        coded[height:] = coded[:, width:] = encoding.NEUTRAL
        return coded

    def within(self, found: Found) -> Found:
        """Without what lies in the padding."""
        return found[(found["u"] < self.size[0]) & (found["v"] < self.size[1])]

    def from_image(self, found: Found) -> Found:
        """In the pixels that the network sees, to within half of one."""
        found = found.copy()
        for name in ("u", "v", "major", "minor"):
            found[name] *= self.factor
        return found

    def to_image(self, found: Found) -> Found:
        """In the pixels of the image itself, and without what lies in the padding."""
        found = self.within(found)
        found["u"], found["v"] = (found["u"] + 0.5) / self.factor - 0.5, (found["v"] + 0.5) / self._down - 0.5
        found["major"] /= self.factor
        found["minor"] /= self.factor
        return found


@lru_cache(maxsize=1)
def _shipped() -> Detector:
    return Detector(Network.load(SHIPPED, DETECTOR))


def _mirrored(cells: Array, each: int, across: bool, down: bool, turns: bool = False) -> Array:
    """Mirror cells whose first channels are their four corners, with `each` channels a corner."""
    corners = np.arange(4) ^ (across + 2 * down)
    order = [*(each * corners[:, None] + np.arange(each)).ravel(), *range(4 * each, cells.shape[2])]
    mirrored: Array = cv2.flip(cells, -1 if across and down else int(across))
    if cells.dtype == np.uint8:
        _reorder(mirrored, np.array(order, np.uint8))
    else:
        mirrored = mirrored.take(order, axis=2)
    if turns and across != down:
        mirrored[..., encoding.SINE] *= -1
    return mirrored


@kernel
def _reorder(cells: Array, order: Array) -> None:
    places = load(order, (0,), INPUT_CHANNELS)
    for y in range(cells.shape[0]):
        for x in range(cells.shape[1]):
            store(cells, (y, x, 0), take(load(cells, (y, x, 0), INPUT_CHANNELS), places))


@routine
def _logit(answer: Array, y: int, x: int) -> float:
    y, x = min(max(y, 0), 2 * answer.shape[0] - 1), min(max(x, 0), 2 * answer.shape[1] - 1)
    return float(answer[y // 2, x // 2, 2 * (y % 2) + x % 2])


@kernel
def _find_peaks(answer: Array, least: float, found: Array) -> int:
    """A centre is a local maximum of the heat, refined to the centroid of the heat around it."""
    count = 0
    for row in range(answer.shape[0]):
        for column in range(answer.shape[1]):
            cell, corner = answer[row, column], 0
            if max(max(cell[0], cell[1]), max(cell[2], cell[3])) <= least or count == len(found):
                continue
            for other in range(1, 4):
                corner = other if cell[other] > cell[corner] else corner
            y, x, peak = 2 * row + corner // 2, 2 * column + corner % 2, cell[corner]
            score, is_peak = 1 / (1 + math.exp(-peak)), True
            total = du = dv = 0.0
            for down in range(-1, 2):
                for across in range(-1, 2):
                    logit = _logit(answer, y + down, x + across)
                    is_peak &= logit <= peak
                    weight = max(1 / (1 + math.exp(-logit)) - score / 2, 0.0)
                    total, du, dv = total + weight, du + weight * across, dv + weight * down
            if is_peak:
                insect = found[count]
                insect.u = HEAT_STRIDE * (x + du / total) + 0.5
                insect.v = HEAT_STRIDE * (y + dv / total) + 0.5
                insect.major = encoding.UNIT_MAJOR * math.exp(cell[encoding.MAJOR] / SHAPE_GAIN)
                insect.minor = min(
                    encoding.UNIT_MINOR * math.exp(cell[encoding.MINOR] / SHAPE_GAIN), insect.major
                )
                insect.angle = math.atan2(cell[encoding.SINE], cell[encoding.COSINE]) / 2
                insect.score, insect.hornet = score, 1 / (1 + math.exp(-cell[encoding.HORNET]))
                count += 1
    return count


@kernel
def _drop_repeats(found: Array) -> int:
    kept = 0
    for index in range(len(found)):
        is_new = True
        for better in found[:kept]:
            du, dv = found[index].u - better.u, found[index].v - better.v
            if abs(du) + abs(dv) < better.major:
                cos, sin = math.cos(better.angle), math.sin(better.angle)
                along, across = (du * cos + dv * sin) / better.major, (dv * cos - du * sin) / better.minor
                is_new &= 2 * math.hypot(along, across) > _SAME_BEE
        if is_new:
            found[kept] = found[index]
            kept += 1
    return kept

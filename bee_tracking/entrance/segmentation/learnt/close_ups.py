"""Judge each insect from a picture of her alone: is she a hornet, and does she carry pollen?

The detector sees her at some twenty pixels. Two further small networks see her at one larger size, cut
from the full image.
"""

import math
from functools import cache
from pathlib import Path
from statistics import median

import cv2
import numpy as np
from scipy.special import expit

from bee_tracking.arrays import Array, Floats, Image, Ints
from bee_tracking.camera.mixing import mix_part
from bee_tracking.entrance.segmentation.learnt.detector import MODELS, Found
from bee_tracking.entrance.segmentation.learnt.encoding import NEUTRAL, logarithmic
from bee_tracking.entrance.segmentation.learnt.look_memory import LookMemory, Moment
from bee_tracking.networks.model_file import ModelKind, Network
from bee_tracking.planar import AnyImage, PlanarImage
from bee_tracking.tracking.detections import TRAIT

POLLEN, HORNET = ModelKind("pollen classifier", version=1), ModelKind("hornet classifier", version=1)
SHIPPED = {POLLEN: MODELS / "pollen.onnx", HORNET: MODELS / "hornet.onnx"}

LENGTH, SIZE = 48.0, (56, 48)
"""Pixels: a bee's length in the pollen classifier's picture, and that picture's width and height."""
HORNET_ROOM = 1.4
"""The hornet classifier sees her this many times smaller, with her wings and antennae."""
SHORTEST = 30.0
"""Pixels. A load is an eighth of her length, and on a shorter bee no larger than the blur."""

_LEAST_COLOUR = 0.5  # Grey levels between a picture's channels. A grey camera's video has none.
_FEWEST_BEES, _UNSURE = 3, 1e-6
_SIZES = (0.9, 1.4)  # Times the usual length. From the second, her size no longer speaks against a hornet.
_SMALL_ODDS = -4.0  # What the first adds to her log-odds.
_SUSPECT = 0.05  # The probability of a hornet below which she is not looked at again.
_DEVIATION = 40.0  # Of an evened picture, in coded grey levels.
_GAINS = (1.0, 5.0)  # More would only show noise.


class CloseUps:
    """Gives the `TRAIT` of each finding. Pollen is NaN where the image cannot show a load."""

    def __init__(self, pollen: Network, hornet: Network) -> None:
        self.pollen, self.hornet = pollen, hornet
        self._loads, self._kinds = LookMemory(), LookMemory()

    @staticmethod
    def load(pollen: Path | str = "", hornet: Path | str = "") -> "CloseUps":
        """The models at these paths, or else those in the package."""
        paths = {POLLEN: pollen, HORNET: hornet}
        return CloseUps(
            *(Network.load(Path(path), kind) if path else _shipped(kind) for kind, path in paths.items())
        )

    def judge(
        self, image: AnyImage, found: Found, bees: int | None = None, moment: Moment | None = None
    ) -> Array:
        """`bees` is how many of them are likely to be insects, by default all. Video gives the `moment`."""
        traits, is_alone = np.empty(len(found), TRAIT), (len(found) if bees is None else bees) <= _FEWEST_BEES
        if not len(found):
            return traits
        traits["hornet"], traits["pollen"] = self._hornets(image, found, is_alone, moment), np.nan
        large = np.flatnonzero((found["major"] >= SHORTEST) & (image.ndim == 3))
        traits["pollen"][large] = self._loads.recall(
            moment, large, lambda due: self._pollen(image, found[due])
        )
        return traits

    def _pollen(self, image: AnyImage, found: Found) -> Floats:
        crops, chances = _crops(image, found, 1.0), np.full(len(found), np.nan)
        sample = crops[:, ::4, ::4].astype(np.int16)
        has_colour = np.abs(sample[..., 0] - sample[..., 2]).mean(axis=(1, 2)) > _LEAST_COLOUR
        if has_colour.any():
            chances[has_colour] = expit(_log_odds_by(self.pollen, crops[has_colour]))
        return chances

    def _hornets(self, image: AnyImage, found: Found, is_alone: bool, moment: Moment | None) -> Floats:
        """Alone, she is judged by her close-up. Among bees, her size and the detector's opinion count too."""

        def look(due: Ints) -> Floats:
            pictures = np.stack([evened(each) for each in _crops(image, found[due], HORNET_ROOM)])
            return _log_odds_by(self.hornet, pictures)

        chances = found["hornet"].copy()
        if not is_alone:
            sizes = found["major"] / median(found["major"].tolist())
            chances = expit(_log_odds(chances) + np.interp(sizes, _SIZES, (_SMALL_ODDS, 0)))
        suspects = np.flatnonzero(is_alone | (chances > _SUSPECT))
        if len(looks := self._kinds.recall(moment, suspects, look)):
            chances[suspects] = expit(looks if is_alone else (looks + _log_odds(chances[suspects])) / 2)
        return np.asarray(chances)


def level_crop(
    image: Image, u: float, v: float, length: float, angle: float, size: tuple[int, int] = SIZE
) -> Array:
    """A classifier's picture of the insect at (u, v), in BGR. Her head may point either way."""
    # A large bee is cut larger and shrunk, since a warp would alias.
    fine = min(max(round(length / LENGTH), 1), 4)
    step, (width, height) = length / LENGTH / fine, (fine * side for side in size)
    linear = step * np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    warp = np.column_stack([linear, (u, v) - linear @ ((width - 1) / 2, (height - 1) / 2)])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    crop = cv2.warpAffine(image, warp, (width, height), flags=flags, borderMode=cv2.BORDER_REPLICATE)
    crop = crop if fine == 1 else cv2.resize(crop, size, interpolation=cv2.INTER_AREA)
    return crop if crop.ndim == 3 else cv2.cvtColor(crop, cv2.COLOR_GRAY2BGR)


def evened(crop: Image) -> Image:
    """With the same brightness and contrast, whether she is before a white sheet or dark wood."""
    coded = logarithmic(crop)
    means, deviations = cv2.meanStdDev(coded)
    gain = min(max(_DEVIATION / (float(deviations[1, 0]) + 1), _GAINS[0]), _GAINS[1])
    return cv2.addWeighted(coded, gain, coded, 0, NEUTRAL - gain * float(means[1, 0]))


def _crops(image: AnyImage, found: Found, room: float) -> Array:
    poses = found[["u", "v", "major", "angle"]].tolist()
    return np.stack([level_crop(*_around(image, u, v, room * major), angle) for u, v, major, angle in poses])


def _around(image: AnyImage, u: float, v: float, length: float) -> tuple[Image, float, float, float]:
    """As much of the image as her crop needs, with her place and length in that."""
    if not isinstance(image, PlanarImage):
        return image, u, v, length
    reach, step = length / LENGTH * math.hypot(*SIZE) / 2 + 4, 2 if length > 1.5 * LENGTH else 1
    edges = [
        (2 * int(min(max(centre - reach, 0), side - 2) / 2), 2 * int(min(max(centre + reach, 2), side) / 2))
        for centre, side in ((u, image.shape[1]), (v, image.shape[0]))
    ]
    (left, right), (top, bottom) = edges
    part = mix_part(image, left, top, right, bottom, halve=step == 2)
    return part, (u - left + 0.5) / step - 0.5, (v - top + 0.5) / step - 0.5, length / step


def _log_odds_by(network: Network, crops: Array) -> Floats:
    """A classifier answers with a map of logits, of which the largest counts.

    She is also shown turned about.
    """
    logits = network(np.concatenate([crops, crops[:, ::-1, ::-1]])).max(axis=(1, 2, 3))
    return np.asarray(logits.reshape(2, -1).mean(axis=0))


def _log_odds(probability: Floats) -> Floats:
    return np.asarray(np.log((probability + _UNSURE) / (1 - probability + _UNSURE)))


@cache
def _shipped(kind: ModelKind) -> Network:
    return Network.load(SHIPPED[kind], kind)

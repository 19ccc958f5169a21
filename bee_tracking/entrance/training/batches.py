"""Film examples with a made-up camera, and work out what the network should answer."""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from bee_tracking.arrays import Array, Image
from bee_tracking.compiled import kernel
from bee_tracking.entrance.segmentation.learnt import encoding
from bee_tracking.entrance.segmentation.learnt.encoding import HEAT_STRIDE, NEUTRAL, SHAPE_GAIN, SHAPE_STRIDE
from bee_tracking.entrance.training.composites import Composer
from bee_tracking.entrance.training.example import DOUBTFUL, OUTLINED, SIDE, Example
from bee_tracking.frames import halved

SIZE = 16
_FRESH, _KEPT = 4, 1500  # An example is seen about four times, each time mirrored and filmed otherwise.
_WITHOUT_BACKGROUND, _GREY, _UNTOLD = 0.5, 0.25, 0.22  # Shares of the examples.
# The deviations of the Gaussian around a centre, as shares of her axes, and the least in pixels.
_ALONG, _ACROSS, _ROUND, _SHARPEST = 0.16, 0.22, 0.15, 1.7
_USUAL_AREA = 9.0  # The product of those deviations for a bee of 24 px.
_SHAPES = 5


class Batch(NamedTuple):
    """The network's input, and its right answers with the weight of each."""

    inputs: Array
    heat: Array
    heat_weight: Array
    shape: Array
    shape_weight: Array


class Batches:
    """Draws batches from a pool of examples that the composer keeps renewing."""

    def __init__(self, composer: Composer, rng: Generator, hardship: float = 1.0) -> None:
        """Less `hardship` gives fewer pictures that are grey, dim, soft or noisy."""
        self._composer, self._rng, self._hardship = composer, rng, hardship
        self._pool = [composer.make() for _ in range(2 * SIZE)]
        self._noise = rng.standard_normal((2 * SIDE, 2 * SIDE, 3), np.float32)

    def draw(self) -> Batch:
        rows = [(picture.cells(), *_right_answers(example)) for picture, example in self.film()]
        return Batch(*map(np.stack, zip(*rows, strict=True)))

    def film(self) -> list[tuple[encoding.Picture, Example]]:
        """As many examples as a batch has, each with the picture that a camera takes of it."""
        self._pool = self._pool[-_KEPT:] + [self._composer.make() for _ in range(_FRESH)]
        chosen = [*range(-_FRESH, 0), *self._rng.integers(len(self._pool), size=SIZE - _FRESH)]
        examples = [_mirrored(self._pool[index], int(self._rng.integers(8))) for index in chosen]
        return [(self._picture(example), example) for example in examples]

    def _picture(self, example: Example) -> encoding.Picture:
        rng = self._rng
        colours, tones = colour_response(rng, self._hardship * _GREY), tone_curve(rng, self._hardship)
        image = cv2.LUT(cv2.transform(example.image, colours), tones)
        coded = encoding.logarithmic(self._degraded(image, is_grey=bool((colours[0] == colours[1]).all())))
        change = None
        if example.background is not None and rng.random() > _WITHOUT_BACKGROUND:
            usual = encoding.logarithmic(cv2.LUT(cv2.transform(example.background, colours), tones))
            change = cv2.addWeighted(halved(coded), 1, halved(usual), -1, rng.normal(NEUTRAL, 4))
        # While the bees' size is sought, the network is not told it.
        told = example.length * math.exp(rng.normal(0, 0.1)) if rng.random() > _UNTOLD else None
        return encoding.Picture(coded, told, change)

    def _degraded(self, image: Image, is_grey: bool) -> Image:
        """Softness or sharpening, noise, and compression."""
        rng, lens = self._rng, self._rng.random() / self._hardship
        if lens < 0.45:
            soft = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.4, 1.0) if lens > 0.07 else 1.5)
            image = soft if lens < 0.28 else cv2.addWeighted(image, 1.8, soft, -0.8, 0)
        top, left = rng.integers(SIDE, size=2)
        noise: Array = self._noise[top : top + SIDE, left : left + SIDE]
        noise = cv2.merge([noise[..., 0]] * 3) if is_grey else noise
        image = cv2.add(image, noise * np.float32(self._hardship * rng.uniform(0, 2.2) ** 2), dtype=cv2.CV_8U)
        if rng.random() < 0.4:
            stored = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(35, 95))))[1]
            image = np.asarray(cv2.imdecode(stored, cv2.IMREAD_COLOR))
        return image


def _right_answers(example: Example) -> tuple[Array, ...]:
    heat = np.zeros((SIDE // HEAT_STRIDE,) * 2, np.float32)
    weight = example.weights[::HEAT_STRIDE, ::HEAT_STRIDE].astype(np.float32)
    shape = np.zeros((2, _SHAPES, SIDE // SHAPE_STRIDE, SIDE // SHAPE_STRIDE), np.float32)
    _mark(example.insects[np.argsort(example.insects[:, -1])], heat, weight, shape[0], shape[1])
    return heat, weight, shape[0], shape[1]


def colour_response(rng: Generator, grey_share: float) -> Array:
    """A matrix for saturation and white balance."""
    grey = np.tile([0.114, 0.587, 0.299], (3, 1))
    if rng.random() < grey_share:
        return grey
    saturation = rng.uniform(0.45, 1.45)
    return np.asarray(np.exp(rng.normal(0, 0.07, (3, 1))) * (grey + saturation * (np.eye(3) - grey)))


def tone_curve(rng: Generator, hardship: float = 1.0) -> Array:
    """Exposure from dusk to glare, gamma, and haze."""
    gain = math.exp(rng.normal(0.05, 0.25) if rng.random() < 1 - 0.12 * hardship else rng.uniform(-1.4, -0.4))
    haze = rng.uniform(0, 0.3) if rng.random() < 0.14 else rng.normal(0, 0.015)
    levels = (np.arange(256) / 255) ** math.exp(rng.normal(0, 0.18))
    return np.asarray(np.clip(255 * gain * (haze + (1 - haze) * levels), 0, 255), np.uint8)


def _mirrored(example: Example, way: int) -> Example:
    """One of the square's eight symmetries."""
    insects = example.insects.copy()
    if way & 1:
        insects[:, 0], insects[:, 4] = SIDE - 1 - insects[:, 0], -insects[:, 4]
    if way & 2:
        insects[:, 1], insects[:, 4] = SIDE - 1 - insects[:, 1], -insects[:, 4]
    if way & 4:
        insects[:, :2], insects[:, 4] = insects[:, 1::-1].copy(), math.pi / 2 - insects[:, 4]

    def turned(image: Image) -> Image:
        image = cv2.flip(image, (1, 0, -1)[way % 4 - 1]) if way & 3 else image
        return cv2.transpose(image) if way & 4 else image

    background = None if example.background is None else turned(example.background)
    return Example(turned(example.image), background, insects, turned(example.weights), example.length)


@kernel
def _mark(insects: Array, heat: Array, weight: Array, shape: Array, shape_weight: Array) -> None:
    """Draw each insect's Gaussian, and her shape where that is high. The doubtful ones come first."""
    for u, v, major, minor, angle, hornet, known in insects:
        cos, sin = math.cos(angle), math.sin(angle)
        along = max((_ALONG if known == OUTLINED else _ROUND) * major, _SHARPEST)
        across = max(_ACROSS * minor, _SHARPEST) if known == OUTLINED else along
        even = min(_USUAL_AREA / (along * across), 2.0)  # A large bee counts as much as a small one.
        answer = (
            SHAPE_GAIN * math.log(major / encoding.UNIT_MAJOR),
            SHAPE_GAIN * math.log(minor / encoding.UNIT_MINOR),
            SHAPE_GAIN * math.cos(2 * angle),
            SHAPE_GAIN * math.sin(2 * angle),
            hornet,
        )
        reach = 3 * max(along, across)
        for y in range(
            max(int((v - reach) / HEAT_STRIDE), 0), min(int((v + reach) / HEAT_STRIDE) + 1, len(heat))
        ):
            for x in range(
                max(int((u - reach) / HEAT_STRIDE), 0), min(int((u + reach) / HEAT_STRIDE) + 1, len(heat))
            ):
                du, dv = HEAT_STRIDE * x + 0.5 - u, HEAT_STRIDE * y + 0.5 - v
                value = math.exp(
                    -(((du * cos + dv * sin) / along) ** 2 + ((dv * cos - du * sin) / across) ** 2) / 2
                )
                if known == DOUBTFUL:
                    weight[y, x] *= value < 0.1
                elif value > max(heat[y, x], 0.02):
                    heat[y, x] = value
                    weight[y, x] = max(even, 1 - 2 * value) if value > 0.05 else weight[y, x]
                    if value * even > shape_weight[4, y // 2, x // 2] and value > 0.4:
                        for part in range(_SHAPES):
                            trust = (
                                1.0 if known == OUTLINED or part == 4 else 0.25 * (part == 0 and not hornet)
                            )
                            shape[part, y // 2, x // 2] = answer[part]
                            shape_weight[part, y // 2, x // 2] = value * even * trust

"""Train the verifier on the detector's own doubtful findings (hard example mining; Sung and Poggio 1998)."""

import itertools
from collections.abc import Callable

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from bee_tracking.arrays import Array, Floats
from bee_tracking.entrance.segmentation.learnt.detector import Detector, Found, plausible
from bee_tracking.entrance.segmentation.learnt.encoding import INPUT_CHANNELS, Picture
from bee_tracking.entrance.segmentation.learnt.verifier import CANDIDATE, SIZE, VERIFIER, level_cells
from bee_tracking.entrance.training.batches import Batches
from bee_tracking.entrance.training.classifier import yes_or_no_loss
from bee_tracking.entrance.training.composites import Composer
from bee_tracking.entrance.training.example import DOUBTFUL, KNOWN, MAJOR, SIDE, Example
from bee_tracking.entrance.training.material import Material
from bee_tracking.errors import InputError
from bee_tracking.networks.export import export_8_bit, from_bytes
from bee_tracking.networks.model_file import NOTICE_KEY, WEIGHTS_KEY
from bee_tracking.networks.training import Steps, convolution, fit
from bee_tracking.tracking.assignment import assign

_BATCH, _KEPT = 128, 20_000  # findings
_REACH = 0.36  # Of her length from her centre, within which a finding is of her.
_FAINT, _FAINT_SHARE = (CANDIDATE, 0.35), 0.2  # Between these scores the share taken rises from this to all.
_UNSEEN, _CROWD = 0.3, 2.5  # A score, and how many times that reach a neighbour is away at most.
_DETAILED = 26.0  # Pixels. Shorter bees are taken less often, since a second look shows little more of them.
_HARDSHIP = 0.4  # People take photos in better light than a camera at a hive has to make do with.
_RATE, _PHOTO_SHARE, _CALIBRATION_BATCHES = 2.5e-3, 0.3, 6
_MOST_TRIES = 500  # Batches of examples, for one of findings.
_WIDTHS = (32, 48, 96, 128)


class VerifierNetwork(nn.Module):
    """From `level_cells` to one logit."""

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse, last = _WIDTHS
        self.stem = nn.Sequential(convolution(INPUT_CHANNELS, fine), convolution(fine, middle, stride=2))
        self.middle = nn.Sequential(convolution(middle, middle), convolution(middle, middle))
        self.halve = convolution(middle, coarse, stride=2)
        self.coarse = nn.Sequential(convolution(coarse, coarse), convolution(coarse, coarse))
        whole = nn.Conv2d(last, last, (SIZE[1] // 16, SIZE[0] // 16), bias=False)
        self.head = nn.Sequential(convolution(coarse, last, stride=2), whole, nn.BatchNorm2d(last), nn.ReLU())
        self.answer = nn.Conv2d(last, 1, 1)

    def forward(self, cells: Tensor) -> Tensor:
        middle = self.stem(cells)
        coarse = self.halve(middle + self.middle(middle))
        answer: Tensor = self.answer(self.head(coarse + self.coarse(coarse)))
        return answer


def train_verifier(
    material: Material,
    detector: Detector,
    rng: Generator,
    steps: int,
    notice: str,
    progress: Callable[[Steps], Steps],
) -> bytes:
    """The model file."""
    network = VerifierNetwork().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    candidates = Candidates(Batches(Composer(material, _PHOTO_SHARE, rng), rng, _HARDSHIP), detector, rng)

    def loss() -> Tensor:
        pictures, answers = candidates.draw()
        return yes_or_no_loss(network(from_bytes(pictures)).float().ravel(), answers)

    inner = [
        weight for weight in network.parameters() if weight.ndim > 1 and weight is not network.answer.weight
    ]
    fit(network, loss, steps, _RATE, progress, inner)
    examples = [candidates.draw()[0] for _ in range(_CALIBRATION_BATCHES)]
    metadata = {NOTICE_KEY: notice, WEIGHTS_KEY: ""}  # No training starts from a verifier.
    return export_8_bit(network, examples, VERIFIER, metadata)


class Candidates:
    """Runs the detector on new examples, and draws from a pool of what it has found."""

    def __init__(self, batches: Batches, detector: Detector, rng: Generator) -> None:
        self._batches, self._detector, self._rng = batches, detector, rng
        self._pool: list[tuple[Array, float]] = []
        self._wanted = _BATCH

    def draw(self) -> tuple[Array, Array]:
        """Their pictures, and 1 for each insect. None is drawn twice, or it would be learnt by heart."""
        for tries in itertools.count():
            if len(self._pool) >= self._wanted:
                break
            if tries == _MOST_TRIES:
                raise InputError(
                    "the detector finds next to nothing in these photos; train it first, and pass --model"
                )
            self._mine()
        self._wanted = min(self._wanted + _BATCH // 4, _KEPT)
        drawn = [self._pool.pop(self._rng.integers(len(self._pool))) for _ in range(_BATCH)]
        pictures, answers = zip(*drawn, strict=True)
        return np.stack(pictures), np.array(answers, np.float32)

    def _mine(self) -> None:
        rng = self._rng
        for picture, example in self._batches.film():
            if rng.random() > (example.length / _DETAILED) ** 2:
                continue
            cells = Picture(picture.coded, example.length).cells()
            found = plausible(self._detector.find(cells, least=CANDIDATE), example.length)
            v, u = (np.rint(found[name]).astype(int).clip(0, SIDE - 1) for name in ("v", "u"))
            weights = example.weights[v, u]
            answers = _answers(found, example, weights)
            is_taken = np.isfinite(answers) & (
                rng.random(len(found)) < np.interp(found["score"], _FAINT, (_FAINT_SHARE, 1))
            )
            if is_taken.any():
                found, length = found[is_taken], example.length * rng.lognormal(0, 0.1)
                found["angle"] += rng.normal(0, 0.1, len(found))
                found["major"] *= rng.lognormal(0, 0.08, len(found))
                # A shadow counts several times, each in another mirror image.
                times = np.where(answers[is_taken], 1, weights[is_taken])
                for turn, way in enumerate(rng.permutation(4)[: times.max()].tolist()):
                    cells = level_cells(picture.coded, found[times > turn], length, way)
                    self._pool += zip(cells, answers[is_taken][times > turn].tolist(), strict=True)


def _answers(found: Found, example: Example, weights: Array) -> Floats:
    """1 for the nearest finding to each insect, 0 for the others, and NaN where nobody can tell."""
    insects = example.insects
    apart = np.hypot(found["u"][:, None] - insects[:, 0], found["v"][:, None] - insects[:, 1])
    apart /= _REACH * np.maximum(insects[:, MAJOR], 0.8 * example.length)
    rows, columns = assign(np.where(apart < 1, apart, np.inf))
    is_doubtful = insects[:, KNOWN] == DOUBTFUL
    # One that is a little off an insect whom nothing else has found is not quite wrong.
    is_free = ~np.isin(np.arange(len(insects)), columns)
    is_unclear = (weights == 0) | (apart[:, is_doubtful | is_free] < 1.4).any(axis=1)
    answers = np.where(is_unclear, np.nan, 0)
    # One that stands alone and is still hardly found cannot be seen, and would make anything seem a bee.
    is_unseen = (found["score"][rows] < _UNSEEN) & ((apart[rows] < _CROWD).sum(axis=1) < 2)
    answers[rows] = np.where(is_doubtful[columns] | is_unseen, np.nan, 1)
    return answers

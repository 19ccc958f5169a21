"""What `bee-tracking train` does: set photos aside, train, and score before and after."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import torch

from bee_tracking.entrance.evaluation.boxes import score_photos
from bee_tracking.entrance.labels.exports import read_labels
from bee_tracking.entrance.labels.photo import LabelledPhoto, read_bgr
from bee_tracking.entrance.photos import PhotoDetector, list_photos
from bee_tracking.entrance.segmentation.learnt.close_ups import HORNET, POLLEN
from bee_tracking.entrance.segmentation.learnt.detector import SHIPPED, Detector
from bee_tracking.entrance.segmentation.learnt.encoding import DETECTOR
from bee_tracking.entrance.segmentation.parameters import SegmentationParameters
from bee_tracking.entrance.training.classifier import train_classifier
from bee_tracking.entrance.training.detector import train_detector
from bee_tracking.entrance.training.holdout import has_pollen, set_aside, set_aside_crops
from bee_tracking.entrance.training.hornets import HornetExamples
from bee_tracking.entrance.training.material import gather
from bee_tracking.entrance.training.pollen import BODY, PollenExamples, boxed_bees
from bee_tracking.entrance.training.verifier import train_verifier
from bee_tracking.errors import InputError
from bee_tracking.files.output import output_folder
from bee_tracking.files.table_writer import writing
from bee_tracking.networks.model_file import Network
from bee_tracking.networks.training import Steps

log = logging.getLogger(__name__)

_STEPS, _STEPS_ANEW, _CLASSIFIER_STEPS = 1000, 40_000, 4000
_HEADLINES = {"detector": "f1", "verifier": "f1", "pollen": "pollen_right", "hornet": "hornets_found"}
_FEWEST_PHOTOS, _FEWEST_BOXES = 5, 20
_MOST_SCORED = 60  # Photos of each set, spread over those set aside.
_SCORED_LENGTH = 75  # Pixels, of the bees in the crops on which pollen is scored.

Scores = dict[str, float]


@dataclass(frozen=True, slots=True)
class TrainingJob:
    """The command's arguments."""

    labels: Sequence[Path]
    model: Path | None = None
    anew: bool = False
    steps: int | None = None
    crops: Path | None = None
    backgrounds: Sequence[Path] = ()
    network: str = "detector"
    notice: str = ""
    seed: int = 0

    @property
    def step_count(self) -> int:
        return self.steps or (
            _CLASSIFIER_STEPS if self.network != "detector" else _STEPS_ANEW if self.anew else _STEPS
        )


@dataclass(frozen=True, slots=True)
class Trained:
    """Where the model is, and how it and its predecessor do on what was set aside."""

    path: Path
    trained_on: int
    set_aside: int
    before: Scores
    after: Scores
    headline: str = "f1"
    """The score that decides which is better."""

    @property
    def is_worse(self) -> bool:
        return self.after[self.headline] < self.before[self.headline]

    def lines(self) -> Iterator[str]:
        yield f"Trained on {self.trained_on} pictures, and scored on {self.set_aside} that were set aside."
        yield f"{'':22}before   after"
        for name, after in self.after.items():
            if not math.isnan(after):
                yield f"{name.replace('_', ' '):20}{self.before[name]:8.3f}{after:8.3f}"
        if self.is_worse:
            yield "The new model is WORSE than the old one. Keep that, or check the labels and add more."
        yield str(self.path)


def train(
    job: TrainingJob, out: Path | None, force: bool, progress: Callable[[Steps], Steps] = iter
) -> Trained:
    _require_sense(job)
    old = Network.load(job.model or SHIPPED, DETECTOR)
    splits = [set_aside(read_labels(path)) for path in job.labels]
    labelled = [photo for photos, _ in splits for photo in photos]
    aside = [photo for _, photos in splits for photo in photos[:: max(-(-len(photos) // _MOST_SCORED), 1)]]
    _require_enough(labelled, aside)
    crops, crops_aside = set_aside_crops(list_photos([job.crops]) if job.crops else [])
    name, is_pollen = f"{job.network}.onnx", job.network == "pollen"
    with output_folder(out, "train", force, writes=[name], inputs=[*job.labels, job.model]) as run:
        model = _fit(job, [photos for photos, _ in splits], crops, old, progress)
        with writing(run.path / name):
            (run.path / name).write_bytes(model)
        given = {"model": str(job.model or "")}
        own = {"model" if job.network == "detector" else f"{job.network}_model": str(run.path / name)}
        finders = (
            PhotoDetector(SegmentationParameters.model_validate(each)) for each in (given, given | own)
        )
        before, after = (
            score_crops(each, crops_aside) if is_pollen else _score(each, aside) for each in finders
        )
        run.info.update(labels=job.labels, steps=job.step_count, seed=job.seed, before=before, after=after)
        run.info["set_aside"] = crops_aside if is_pollen else [photo.path for photo in aside]
    counts = (len(crops), len(crops_aside)) if is_pollen else (len(labelled), len(aside))
    return Trained(run.path / name, *counts, before, after, _HEADLINES[job.network])


def _fit(
    job: TrainingJob,
    sets: list[list[LabelledPhoto]],
    crops: list[Path],
    old: Network,
    progress: Callable[[Steps], Steps],
) -> bytes:
    material = gather(sets, crops, [list_photos([folder]) for folder in job.backgrounds])
    torch.manual_seed(job.seed)
    rng, details = np.random.default_rng(job.seed), (job.step_count, job.notice, progress)
    if job.network == "pollen":
        boxed = [bee for photos in sets for bee in boxed_bees(photos, Detector(old))]
        return train_classifier(PollenExamples(crops, material, boxed, rng).draw, POLLEN, *details)
    if job.network == "hornet":
        return train_classifier(HornetExamples(material, rng).draw, HORNET, *details)
    if job.network == "verifier":
        return train_verifier(material, Detector(old), rng, *details)
    return train_detector(material, None if job.anew else old, rng, *details)


def _require_sense(job: TrainingJob) -> None:
    if job.network not in _HEADLINES:
        raise InputError(f"--network {job.network}: expected one of {', '.join(_HEADLINES)}")
    if job.anew and job.model:
        raise InputError("--anew starts from nothing, so it takes no --model")
    if job.network == "pollen" and not job.crops:
        raise InputError("pollen is learnt from crops of single bees; name their folder with --crops")


def score_crops(detector: PhotoDetector, crops: Sequence[Path]) -> Scores:
    """The share that is judged right, by the detection nearest to the middle.

    A bee not found counts as wrong.
    """
    right = 0
    for path in crops:
        image = read_bgr(path)
        factor = _SCORED_LENGTH / (BODY * len(image))
        image = cv2.resize(image, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)
        found = detector.find(image)
        if len(found["u"]):
            chance = found["pollen"][
                np.hypot(found["u"] - image.shape[1] / 2, found["v"] - len(image) / 2).argmin()
            ]
            right += bool(chance > 0.5 if has_pollen(path) else chance <= 0.5)
    return {"pollen_right": right / len(crops) if crops else math.nan}


def _score(finder: PhotoDetector, photos: Sequence[LabelledPhoto]) -> Scores:
    scores = score_photos((photo, finder.find(read_bgr(photo.path))) for photo in photos)
    return {name: score for name, score in scores.items() if not name.startswith("pollen")}


def _require_enough(labelled: Sequence[LabelledPhoto], aside: Sequence[LabelledPhoto]) -> None:
    photos, boxes = len(labelled) + len(aside), sum(len(photo.boxes) for photo in labelled)
    if photos < _FEWEST_PHOTOS or boxes < _FEWEST_BOXES or not aside:
        raise InputError(
            f"{photos} photos with {boxes} boxes are too few; label {_FEWEST_PHOTOS} photos and "
            f"{_FEWEST_BOXES} bees at least, and better a few dozen photos"
        )
    if not any(photo.boxes for photo in aside):
        log.warning("the last photos, which are set aside, show no bee, so the scores say little")

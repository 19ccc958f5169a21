"""Find the bees in photos, each by itself: what `bee-tracking detect` does."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2
import numpy as np

from bee_tracking.arrays import Image
from bee_tracking.entrance.labels.exports import write_labels
from bee_tracking.entrance.labels.photo import Box, Label, LabelledPhoto, read_bgr
from bee_tracking.entrance.report.overlay import draw_insects
from bee_tracking.entrance.segmentation.learnt.close_ups import CloseUps
from bee_tracking.entrance.segmentation.learnt.detector import Detector
from bee_tracking.entrance.segmentation.learnt.photos import find_in_photo
from bee_tracking.entrance.segmentation.learnt.verifier import Verifier
from bee_tracking.entrance.segmentation.parameters import SegmentationParameters
from bee_tracking.errors import InputError
from bee_tracking.files.table_writer import TableWriter, writing
from bee_tracking.files.tables import Table
from bee_tracking.sources.images import DamagedError, list_images
from bee_tracking.sources.mask import load_mask, unmasked
from bee_tracking.tracking.detections import HORNET_LOOK

log = logging.getLogger(__name__)

TABLE, OVERLAYS, LABELS = "detections.csv", "overlays", "labels"
COLUMNS = ("source", "u", "v", "major", "minor", "angle", "confidence", "kind", "pollen")


class PhotoDetector:
    """Takes the models, the mask and `body_pixels` from its settings."""

    def __init__(self, settings: SegmentationParameters) -> None:
        self._detector = Detector.load(settings.model)
        self._verifier = Verifier.load(settings.verifier_model, settings.model)
        self._close_ups = CloseUps.load(settings.pollen_model, settings.hornet_model)
        self._length, self._mask = settings.body_pixels, settings.mask

    def find(self, image: Image) -> Table:
        """The `COLUMNS` but `source`, for a grey or BGR image."""
        found = find_in_photo(self._detector, image, self._length, self._verifier)
        if self._mask:
            found = found[
                unmasked(load_mask(Path(self._mask), (image.shape[1], len(image))), found["u"], found["v"])
            ]
        traits = self._close_ups.judge(image, found, int(found["score"].sum()))
        is_hornet = traits["hornet"] > HORNET_LOOK
        return {
            **{name: found[name] for name in ("u", "v", "major", "minor", "angle")},
            "confidence": found["score"],
            "kind": np.where(is_hornet, "hornet", "bee").astype(object),
            "pollen": np.where(is_hornet, np.nan, traits["pollen"]),
        }


def list_photos(inputs: Sequence[Path]) -> list[Path]:
    """The files among `inputs`, and the images in the folders among them or in their `images/`."""
    photos = []
    for path in inputs:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        found = [path] if path.is_file() else list_images(path)
        if not found and (path / "images").is_dir():
            found = list_images(path / "images")
        if not found:
            raise InputError(f"{path}: holds no images")
        photos += found
    return photos


def detect_photos(
    detector: PhotoDetector, photos: Iterable[Path], folder: Path, overlay: bool = False, labels: str = ""
) -> dict[str, int]:
    """Write the results into `folder`, and return their totals. `labels` is a format to export them in."""
    totals, labelled, refusal = dict.fromkeys(("photos", "bees", "hornets"), 0), [], None
    with TableWriter(folder / TABLE, COLUMNS, decimals=3) as table:
        for path in photos:
            try:
                image = read_bgr(path)
            except DamagedError as error:
                refusal = error
                log.warning("%s, and is left out", error)
                continue
            found = detector.find(image)
            table.write({"source": [str(path)] * len(found["u"]), **found})
            hornets = int((found["kind"] == "hornet").sum())
            for name, count in (("photos", 1), ("bees", len(found["u"]) - hornets), ("hornets", hornets)):
                totals[name] += count
            labelled.append(LabelledPhoto(path, _boxes(found, image.shape)))
            if overlay:
                _save_overlay(draw_insects(image, found), folder / OVERLAYS, path, totals["photos"])
    if refusal and not labelled:
        raise InputError(f"{refusal}; `detect` takes photos, and `track` takes videos") from refusal
    if labels:
        write_labels(labelled, folder / LABELS, labels)
    return totals


def _boxes(found: Table, shape: tuple[int, ...]) -> list[Box]:
    """The upright box around each ellipse."""
    cos, sin = np.cos(found["angle"]), np.sin(found["angle"])
    across = np.hypot(found["major"] * cos, found["minor"] * sin) / 2
    down = np.hypot(found["major"] * sin, found["minor"] * cos) / 2
    u, v = found["u"] + 0.5, found["v"] + 0.5
    edges = np.column_stack([u - across, v - down, u + across, v + down]).clip(0, shape[1::-1] * 2)
    labels: list[Label] = [
        "hornet" if kind == "hornet" else "pollen" if pollen > 0.5 else "bee"
        for kind, pollen in zip(found["kind"], found["pollen"], strict=True)
    ]
    return [
        Box(left, top, right, bottom, label)
        for (left, top, right, bottom), label in zip(edges.tolist(), labels, strict=True)
    ]


def _save_overlay(picture: Image, folder: Path, photo: Path, number: int) -> None:
    path = folder / f"{photo.stem}.jpg"
    path = path.with_stem(f"{photo.stem}-{number}") if path.exists() else path
    with writing(path):
        folder.mkdir(exist_ok=True)
        path.write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())

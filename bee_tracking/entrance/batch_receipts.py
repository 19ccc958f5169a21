"""Note what each of a batch's runs was made from, so that a later call can tell whether it is still right."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bee_tracking.camera.calibration.calibration import Calibration, find_calibration, load_calibration
from bee_tracking.entrance.opening import source_options
from bee_tracking.entrance.segmentation.learnt import close_ups, detector, verifier
from bee_tracking.entrance.segmentation.parameters import FILE_SETTINGS
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.errors import InputError
from bee_tracking.files.output import check_version, read_json, read_run_info, write_json
from bee_tracking.files.text import existing_file
from bee_tracking.sources.time_files import time_file_in, time_file_of

RECEIPT_FILE = "batch.json"
RECEIPT_VERSION = 2
"""Version 1 knew the calibration by its path, and had one file for each recording."""

Recipe = dict[str, Any]

_GROUPS = {"matcher", "segmentation", "tracker", "counting"}
_SAMPLE_BYTES = 1 << 16


def shared_contents(settings: HiveSettings) -> dict[str, str]:
    """Digests of the model and the mask, which serve all recordings."""
    segmentation = settings.segmentation
    models = (
        segmentation.model or detector.SHIPPED,
        segmentation.verifier_model or verifier.SHIPPED,
        segmentation.pollen_model or close_ups.SHIPPED[close_ups.POLLEN],
        segmentation.hornet_model or close_ups.SHIPPED[close_ups.HORNET],
    )
    files = {"model": models, "mask": (segmentation.mask,) if segmentation.mask else ()}
    return {
        name: _digest(b"".join(existing_file(path).read_bytes() for path in paths))
        for name, paths in files.items()
        if paths
    }


def recipe_of(
    parts: Sequence[Path], settings: HiveSettings, options: Mapping[str, Any], shared: Mapping[str, str]
) -> Recipe:
    """What decides a result. Files are known by their contents, so they may be moved."""
    given = source_options(settings) | dict(options)
    rights = given.pop("right") or []
    calibration = _calibration(parts[0], settings)
    times = time_file_in(parts[0]) if parts[0].is_dir() else time_file_of(parts[0])
    changed = settings.changed(dict.fromkeys(FILE_SETTINGS, ""))
    return {
        "input": [_fingerprint(path) for path in parts],
        "right recording": [_fingerprint(path) for path in rights],
        "time file": times and _digest(times.read_bytes()),
        "calibration": calibration and _calibration_digest(calibration),
        **{name: shared.get(name) for name in ("model", "mask")},
        "options": {
            name: str(v) for name, v in given.items() if _is_set(v) and name not in ("calibration", "colour")
        },
        "settings": changed.model_dump(mode="json", include=_GROUPS, exclude_defaults=True),
    }


def write_receipt(folder: Path, recipe: Recipe, *, finished: bool) -> None:
    content = {"format_version": RECEIPT_VERSION, "recipe": recipe, "finished": finished}
    write_json(folder / RECEIPT_FILE, content)


def finished_recipe(folder: Path) -> Recipe | None:
    """The recipe of the finished run in a folder, if it holds one."""
    path = folder / RECEIPT_FILE
    if not path.is_file():
        return None
    receipt = read_json(path)
    check_version(path, receipt.get("format_version") if isinstance(receipt, dict) else None, RECEIPT_VERSION)
    return dict(receipt["recipe"]) if receipt["finished"] else None


def differences(folder: Path, old: Recipe, new: Recipe, part: Path, settings: HiveSettings) -> list[str]:
    """The names of the things that have changed since the run in `folder` was made."""
    if "model" in old:
        return [name for name in new if old.get(name) != new[name]]
    # A receipt of version 1, whose run could have no mask or model. Its camera shows its calibration.
    options = {name: value for name, value in old["options"].items() if name != "calibration"}
    same = {
        "input": [old["input"]] == [each[:2] for each in new["input"]],
        "options": options == new["options"],
        "settings": old["settings"] == new["settings"],
        "mask": not settings.segmentation.mask,
        "model": not settings.segmentation.model,
        "calibration": _gives_camera(_calibration(part, settings), read_run_info(folder).get("camera")),
    }
    return [name for name, is_same in same.items() if not is_same]


def has_grown(old: Recipe, new: Recipe) -> bool:
    """Whether parts were added to the end of the recording."""
    count = len(old["input"])
    return "model" in old and count < len(new["input"]) and old["input"] == new["input"][:count]


def _is_set(value: object) -> bool:
    """An offset of 0 is a choice, unlike an empty text or a switch that is off."""
    return value is not None and value is not False and value != ""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _fingerprint(path: Path) -> list[Any]:
    """The name, the size, and a digest of how the first file begins. Reading all would take too long."""
    files = [path] if path.is_file() else sorted(filter(Path.is_file, path.rglob("[!.]*")))
    head = b""
    for file in files[:1]:
        with file.open("rb") as opened:
            head = opened.read(_SAMPLE_BYTES)
    return [path.name.encode(errors="replace").decode(), sum(f.stat().st_size for f in files), _digest(head)]


def _calibration(part: Path, settings: HiveSettings) -> Calibration | None:
    """The one that is given, or else the one in or beside the recording."""
    unit = settings.input.calibration_unit
    if settings.calibration:
        return load_calibration(settings.calibration, unit)
    with suppress(InputError):
        return find_calibration(part if part.is_dir() else part.parent, unit)
    return None


def _calibration_digest(calibration: Calibration) -> str:
    lenses = filter(None, (calibration.left, calibration.right))
    numbers = [(n.size, n.fisheye, n.matrix, n.distortion, n.rotation, n.projection) for n in lenses]
    return _digest(b"".join(np.asarray(each, float).tobytes() for lens in numbers for each in lens))


def _gives_camera(calibration: Calibration | None, stored: Mapping[str, float] | None) -> bool:
    """A run without a camera, or with a bag's own, has nothing to compare."""
    if calibration is None or stored is None:
        return True
    size = int(stored["width"]), int(stored["height"])
    if not calibration.fits(size):
        return False
    camera = asdict(calibration.fitted(size).camera)
    names = ["fx", "fy", "cx", "cy", *(["baseline"] if stored["baseline"] and camera["baseline"] else [])]
    return bool(np.allclose([camera[name] for name in names], [stored[name] for name in names]))

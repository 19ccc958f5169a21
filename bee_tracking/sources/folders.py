"""Read an image, a folder of images, or a recording folder with `left/` and `right/` or `depth/`."""

import logging
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np

from bee_tracking.arrays import Array
from bee_tracking.errors import InputError
from bee_tracking.files.names import child
from bee_tracking.files.quantities import parse_length
from bee_tracking.files.tables import Column, read_table
from bee_tracking.sources.base import SECOND, InputOptions, is_utc
from bee_tracking.sources.captures import Capture
from bee_tracking.sources.images import DamagedError, as_metres, as_picture, list_images, read_image
from bee_tracking.sources.playback import Captures, Footage, Warn

log = logging.getLogger(__name__)

DEFAULT_FPS = 30.0

_TIMESTAMPS = (
    Column("frame", "int", aliases=("index",)),
    Column("t", "time", aliases=("time", "timestamp", "stamp"), filled=True),
)
# Data sets name images by their time since 1970, in nanoseconds or in seconds with a fraction.
_STAMP_NAME = re.compile(r"[12]\d{18}|[12]\d{9}\.\d+")
# Where this share of the numbers follow on each other, the other steps are dropped frames.
_MOSTLY = 0.8


@dataclass(frozen=True, slots=True)
class _Shot:
    """The files of one time step, by role: left, and right or depth."""

    index: int
    stamp: int
    files: dict[str, Path]


def image_footage(path: Path, right: Path | None, options: InputOptions) -> Footage:
    """A single image, or a single pair."""
    files = {"left": path, "right": right} if right else {"left": path}
    return _footage(path, [_Shot(0, 0, files)], options)


def folder_footage(folder: Path, right: Path | None, options: InputOptions) -> Footage:
    folders = _folders(folder, right)
    images = {role: list_images(place) for role, place in folders.items()}
    for role, files in images.items():
        if not files:
            raise InputError(f"{folders[role]}: holds no images; name a folder of images, a video or a bag")
    images = _by_name(images["left"]) if len(images) == 1 else images
    steps = _steps(images)
    timed = enumerate(zip(_stamps(folder, steps, options.fps), steps, strict=True))
    shots = [_Shot(index, stamp, files) for index, (stamp, files) in timed if len(files) == len(images)]
    if not shots:
        names = " and ".join(files[0].name for files in images.values())
        raise InputError(
            f"{folder}: the frames never pair ({names}); give both images of a pair the same number"
        )
    if lone := [next(iter(files.values())) for files in steps if len(files) < len(images)]:
        log.warning(
            "%s: %d images have no partner and are left out, the first being %s", folder, len(lone), lone[0]
        )
    return _footage(folder, shots, options)


def _folders(folder: Path, right: Path | None) -> dict[str, Path]:
    left = child(folder, "left")
    if left is None or not left.is_dir():
        return {"left": folder, "right": right} if right else {"left": folder}
    for role, place in (("right", right or child(folder, "right")), ("depth", child(folder, "depth"))):
        if place:
            return {"left": left, role: place}
    return {"left": left}


def _by_name(files: list[Path]) -> dict[str, list[Path]]:
    """One folder may hold both eyes, as left01.jpg and right01.jpg."""
    eyes = {
        eye: [file for file in files if re.search(f"(?<![a-z]){eye}", file.stem.lower())]
        for eye in ("left", "right")
    }
    return eyes if all(eyes.values()) and not set(eyes["left"]) & set(eyes["right"]) else {"left": files}


def _number(file: Path) -> int | None:
    digits = re.findall(r"\d+", file.stem)
    return int(digits[-1]) if digits else None


def _steps(images: dict[str, list[Path]]) -> list[dict[str, Path]]:
    """Group files by their number, never by their place: one missing file would shift every later pair."""
    if len(images) == 1:
        return [{"left": file} for file in images["left"]]
    by_last = all(_numbers(files) for files in images.values())
    steps: dict[tuple[object, ...], dict[str, Path]] = {}
    for role, files in images.items():
        for file in files:
            step = steps.setdefault((_number(file),) if by_last else _name_key(file), {})
            if role in step:
                raise InputError(f"{file}: is the same frame as {step[role].name}; remove one")
            step[role] = file
    return [steps[key] for key in sorted(steps)]


def _name_key(file: Path) -> tuple[object, ...]:
    if _STAMP_NAME.fullmatch(file.stem):
        return "", _named_stamp(file)
    parts = re.split(r"(\d+)", re.sub("left|right|depth", "", file.stem.casefold()))
    return tuple(int(part) if place % 2 else part for place, part in enumerate(parts))


def _numbers(files: list[Path]) -> list[int] | None:
    """The last number in each name, if these rise through the files as a frame counter does."""
    numbers = [number for file in files if (number := _number(file)) is not None]
    rising = all(a < b for a, b in pairwise(numbers))
    return numbers if rising and len(numbers) == len(files) else None


def _named_stamp(file: Path) -> int:
    return int(Decimal(file.stem) * (SECOND if "." in file.stem else 1))


def _stamps(folder: Path, steps: list[dict[str, Path]], fps: float | None) -> list[int]:
    """Each step's stamp: at the rate given, or from `timestamps.csv`, the names or the default rate."""
    files = [next(iter(step.values())) for step in steps]
    numbers = _numbers(files)
    if not fps and (table := child(folder, "timestamps.csv")):
        return _tabled_stamps(table, numbers, len(files))
    if not fps and all(_STAMP_NAME.fullmatch(file.stem) for file in files):
        return sorted(map(_named_stamp, files))
    if not fps and len(files) > 1:
        log.warning(
            "%s: the images have no times, so %g fps is assumed; pass --fps if that is wrong",
            folder,
            DEFAULT_FPS,
        )
    if not numbers or len(numbers) < _MOSTLY * (numbers[-1] - numbers[0] + 1):
        numbers = list(range(len(files)))
    return [round((number - numbers[0]) * SECOND / (fps or DEFAULT_FPS)) for number in numbers]


def _tabled_stamps(path: Path, numbers: list[int] | None, count: int) -> list[int]:
    """`frame` is the number in a file's name, or else its place in the folder."""
    table = read_table(path, _TIMESTAMPS)
    rows = set(zip(table["frame"].tolist(), table["t"].tolist(), strict=True))
    seconds = dict(rows)
    if len(seconds) < len(rows):
        raise InputError(f"{path}: a frame is listed with two times; keep one row for each frame")
    readings = [numbers or [], list(range(count))]
    # Files counted from 1 and rows from 0 go row by row, and still do when a file has been deleted.
    if numbers and len(seconds) == numbers[-1] - numbers[0] + 1:
        readings.insert(0, [number - numbers[0] + min(seconds) for number in numbers])
    for frames in readings:
        if frames and all(frame in seconds for frame in frames):
            return [_stamp(seconds[frame]) for frame in frames]
    missing = next(frame for frame in numbers or range(count) if frame not in seconds)
    raise InputError(f"{path}: has no time for frame {missing}; list every frame, or pass --fps")


def _stamp(seconds: float) -> int:
    """A float holds a date only to the microsecond."""
    stamp = round(seconds * SECOND)
    return round(seconds * 1e6) * 1000 if is_utc(stamp) else stamp


def _footage(origin: Path, shots: list[_Shot], options: InputOptions) -> Footage:
    step = parse_length(options.depth_unit or "mm")

    def load(role: str, file: Path) -> Array:
        if role == "depth":
            return _read_depth(file, step)
        return as_picture(read_image(file, options.colour), str(file))

    def read(warn: Warn) -> Captures:
        for shot in shots:
            try:
                images = {role: load(role, file) for role, file in shot.files.items()}
            except DamagedError as error:
                warn(f"{error}, and is left out")
                continue
            yield Capture(shot.index, shot.stamp, **images)

    return Footage(str(origin), read, len(shots))


def _read_depth(file: Path, step: float) -> Array:
    depth = read_image(file, colour=True)
    if depth.ndim != 2 or depth.dtype not in (np.uint16, np.float32):
        raise InputError(f"{file}: is a picture of depth, not depth; save depth as 16-bit PNG in mm")
    return as_metres(depth, step)

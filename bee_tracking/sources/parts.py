"""Join the files into which a camera split one recording, and find such files among others."""

import re
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from bee_tracking.camera.calibration.lens import spell
from bee_tracking.errors import InputError
from bee_tracking.files.names import natural_key
from bee_tracking.sources.base import SECOND, InputOptions, is_utc
from bee_tracking.sources.captures import size_of
from bee_tracking.sources.name_times import time_in_name
from bee_tracking.sources.playback import Footage, Warn
from bee_tracking.sources.timing import DEFAULT_FPS

# GX020042 is chapter 2 of recording 42. Older models name the first GOPR0042, and the second GP010042.
_GOPRO = re.compile(r"(?:GOPR|GP(\d\d)|G([HXS])(\d\d))(\d{4})", re.IGNORECASE)
_NUMBERED_PART = re.compile(r"(.*(?<![a-z])(?:part|chapter|segment|seg|chunk)[-_ ]?)(\d+)", re.IGNORECASE)
# Seconds. A video's start is known to the whole second, so a part that begins this near the end follows on.
_SEAMLESS = 2.0
# Seconds. Filming without a break is cut into recordings of a day, so that they can be tracked side by side.
_LONGEST_RECORDING = 86_400.0


@dataclass(frozen=True, slots=True)
class _Part:
    path: Path
    series: tuple[object, ...]
    """What the parts of one recording have in common."""
    number: int | None = None
    """Its place in the recording, if the name says that it is a part."""
    begins: float | None = None
    duration: float = 0.0


class _HasStamp(Protocol):
    """A dataclass with these fields."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def index(self) -> int: ...
    @property
    def stamp(self) -> int: ...


Stamped = TypeVar("Stamped", bound=_HasStamp)


@dataclass(frozen=True, slots=True)
class Reading(Generic[Stamped]):
    """The frames of one part, or what was made of each."""

    name: str
    has_exact_start: bool
    read: Callable[[Warn], Generator[Stamped, None, None]]


def joined(parts: Sequence[tuple[Path, Footage]]) -> Footage:
    """The parts as one recording, in the order in which they were filmed. Frames are counted through."""
    if len(parts) == 1:
        return parts[0][1]
    firsts = {path: footage.first() for path, footage in parts}
    if len({path.resolve() for path, _ in parts}) < len(parts):
        raise InputError(f"{parts[0][0]}: a part of the recording is named twice; name each once")
    order = _in_order([path for path, _ in parts], {path: first.stamp for path, first in firsts.items()})
    footages = [dict(parts)[path] for path in order]
    for before, path in pairwise(order):
        sizes = [spell(size_of(firsts[each].left)) for each in (path, before)]
        if sizes[0] != sizes[1]:
            raise InputError(
                f"{path}: is {sizes[0]} px, but {before.name} is {sizes[1]}, so they are not parts of one "
                "recording; track each by itself, or with `bee-tracking batch`"
            )

    def close() -> None:
        for footage in footages:
            footage.close()

    note = f"Parts: {len(order)} files are one recording, from {order[0].name} to {order[-1].name}"
    lengths, timing = [footage.length for footage in footages], footages[0].timing
    readings = [Reading(Path(each.origin).name, each.duration is None, each.read) for each in footages]
    return replace(
        footages[0],
        read=lambda warn: read_through(readings, warn),
        videos=sum((each.videos for each in footages), ()) if all(each.videos for each in footages) else (),
        length=sum(filter(None, lengths)) if all(lengths) else None,
        close=close,
        timing=replace(timing, notes=(*timing.notes, note)),
    )


def group_parts(paths: Sequence[Path]) -> list[list[Path]]:
    """The recordings among `paths`, each as the list of its parts in order. Most have one.

    Videos are parts of one recording if they are named as its chapters, or if they lie in one folder, are
    named alike, and each begins when the one before it ends.
    """
    series: dict[tuple[object, ...], list[_Part]] = {}
    for part in map(_described, paths):
        series.setdefault(part.series, []).append(part)
    groups: list[list[_Part]] = []
    for members in series.values():
        members.sort(key=lambda part: (part.number or 0, part.begins or 0, natural_key(part.path)))
        groups.append(members[:1])
        for part in members[1:]:
            if _follows(groups[-1], part):
                groups[-1].append(part)
            else:
                groups.append([part])
    places = {path: place for place, path in enumerate(paths)}
    return sorted(([part.path for part in group] for group in groups), key=lambda group: places[group[0]])


def earlier_chapters(path: Path) -> list[Path]:
    """The chapters that come before a GoPro's file and lie beside it."""
    own = _chapter(path) if _GOPRO.fullmatch(path.stem) else None
    if own is None:
        return []
    chapters = {other: found for other in path.parent.glob(f"*{path.suffix}") if (found := _chapter(other))}
    return sorted(other for other, found in chapters.items() if found[0] == own[0] and found[1] < own[1])


def _chapter(path: Path) -> tuple[str, int] | None:
    """The recording and the place in it that a file's name states."""
    if gopro := _GOPRO.fullmatch(path.stem):
        return f"G{(gopro[2] or '').upper()}{gopro[4]}", int(gopro[1] or gopro[3] or 0)
    numbered = _NUMBERED_PART.fullmatch(path.stem)
    return (numbered[1], int(numbered[2])) if numbered else None


def _described(path: Path) -> _Part:
    from bee_tracking.sources.video import describe_video, is_video  # FFmpeg is loaded only when needed.

    with suppress(InputError, OSError):
        if is_video(path):
            video = describe_video(path, InputOptions())
            kind = (path.parent, path.suffix.lower(), video.size)
            if chapter := _chapter(path):
                return _Part(path, (*kind, "chapters", chapter[0]), chapter[1])
            named = time_in_name(path)
            name = named.rest if named else path.stem
            # A counter has at least three digits. A shorter number, as in hive2, tells cameras apart.
            series = (*kind, re.sub(r"\d{3,}(?=\D*$)", "", name))
            start = video.timing.start
            # The parts of a transport stream carry its clock on from each other.
            begins = video.clock if video.clock > _SEAMLESS and not named else None
            return _Part(path, series, None, start.stamp / SECOND if start else begins or 0.0, video.duration)
    return _Part(path, (path,))


def _follows(group: list[_Part], part: _Part) -> bool:
    last = group[-1]
    if part.number is not None and last.number is not None:
        return part.number == last.number + 1
    if not part.begins or last.begins is None or part.begins - (group[0].begins or 0) >= _LONGEST_RECORDING:
        return False
    return part.begins > last.begins and abs(last.begins + last.duration - part.begins) <= _SEAMLESS


def _in_order(paths: list[Path], stamps: dict[Path, int]) -> list[Path]:
    """By chapter, by date, or by the numbers in names that are otherwise alike. Or else as given."""
    chapters = [chapter for path in paths if (chapter := _chapter(path))]
    if len(chapters) == len(paths) and len({recording for recording, _ in chapters}) == 1:
        return sorted(paths, key=lambda path: _chapter(path) or ("", 0))
    if all(map(is_utc, stamps.values())):
        return sorted(paths, key=lambda path: (stamps[path], natural_key(path)))
    are_alike = len({(path.parent, re.sub(r"\d+", "", path.name)) for path in paths}) == 1
    return sorted(paths, key=natural_key) if are_alike else paths


def read_through(parts: Sequence[Reading[Stamped]], warn: Warn) -> Generator[Stamped, None, None]:
    """The frames of all parts, with their indices and stamps counted through."""
    count, last, interval, previous_start, error = 0, None, round(SECOND / DEFAULT_FPS), None, 0
    for part in parts:
        name, counted, shift = part.name, count, None
        with closing(part.read(lambda fault, name=name: warn(f"{name}: {fault}"))) as captures:  # type: ignore[misc]
            for capture in captures:
                if shift is None:
                    shift = 0
                    if last is not None:
                        is_dated = is_utc(capture.stamp) and is_utc(last) and capture.stamp != previous_start
                        gap = capture.stamp + error - last - interval if is_dated else None
                        shift = last + interval + _pause(part, gap, warn) - capture.stamp
                        error = shift if is_dated else error
                    previous_start = capture.stamp
                elif last is not None and capture.stamp + shift > last:
                    interval = capture.stamp + shift - last
                count, last = counted + capture.index + 1, capture.stamp + shift
                yield replace(capture, index=count - 1, stamp=last)


def _pause(part: Reading[Stamped], gap: int | None, warn: Warn) -> int:
    """The nanoseconds that pass before a part. `gap` is what its own start says, if it has one."""
    if gap is None:
        return 0
    name, seconds = part.name, gap / SECOND
    if seconds < -_SEAMLESS:
        warn(f"{name} begins {-seconds:.1f} s before the part before it ends; are they of one recording?")
    elif seconds > _SEAMLESS:
        warn(f"{seconds:.1f} s are missing before {name}")
    return gap if seconds > _SEAMLESS or (part.has_exact_start and seconds > -_SEAMLESS) else 0

"""Open any input: a bag, a video, an image, a folder of images or a recording folder."""

import logging
import math
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bee_tracking.camera.calibration.calibration import Calibration, find_calibration, load_calibration
from bee_tracking.errors import InputError
from bee_tracking.files.dates import time_zone
from bee_tracking.files.names import child, entries
from bee_tracking.sources import images
from bee_tracking.sources.bags.bag import is_bag
from bee_tracking.sources.bags.footage import bag_footage
from bee_tracking.sources.base import SECOND, VIDEO_SUFFIXES, InputOptions
from bee_tracking.sources.captures import Capture, size_of
from bee_tracking.sources.folders import folder_footage, image_footage
from bee_tracking.sources.parts import joined
from bee_tracking.sources.playback import Captures, Footage, Playback, Warn, at_rate, starting_at
from bee_tracking.sources.repeats import without_repeats
from bee_tracking.sources.stacks import is_stack, stack_footage
from bee_tracking.sources.timing import typed_start
from bee_tracking.sources.two_cameras import as_two_cameras, paired_from_start

if TYPE_CHECKING:
    from bee_tracking.sources.video import Video

log = logging.getLogger(__name__)

MAX_FPS = 100_000
_LOOK_AHEAD = 1.0  # Seconds beyond a span, which show whether its last frames are repeats.

Paths = Path | str | Sequence[Path | str]
"""One input, or the parts of one recording."""


def open_source(
    path: Paths,
    *,
    calibration: Calibration | Path | str | None = None,
    right: Paths | None = None,
    **options: Any,
) -> Playback:
    """Rectified frames from `path`. `right` is the other eye's video, image or folder.

    Either may be a list of the files into which one recording was split. `options` are those of
    `InputOptions`, such as `side_by_side`, `fps`, `start` and `colour`.
    """
    settings = InputOptions(**options)
    start = typed_start(settings.start, settings.timezone) if settings.start else None
    if isinstance(calibration, Path | str):
        calibration = load_calibration(calibration, settings.calibration_unit)
    footage = open_footage(path, right, settings, calibration)
    try:
        first = footage.first()
        calibration = (
            footage.calibration or calibration or _calibration_beside(_listed(path)[0], first, settings)
        )
        footage = replace(footage, calibration=calibration)
        if footage.eyes and calibration and calibration.right:
            from bee_tracking.sources.synchronisation import synchronised  # It needs SciPy.

            footage = synchronised(footage, settings)
            first = footage.first()
        if start:
            footage, first = starting_at(footage, start), replace(first, stamp=start.stamp + footage.lead)
        return Playback(footage, first, settings)
    except BaseException:
        footage.close()
        raise


def open_footage(
    path: Paths, right: Paths | None, options: InputOptions, calibration: Calibration | None = None
) -> Footage:
    """The input as recorded. A bag weighs `calibration` against its own."""
    lefts, rights = _listed(path), _listed(right or [])
    _check(lefts, rights, options)
    if rights and _is_image(lefts[0]):
        return image_footage(lefts[0], rights[0], options)
    if rights and lefts[0].is_dir():
        pairs = zip(lefts, rights, strict=True)
        return as_two_cameras(joined([(left, folder_footage(left, other, options)) for left, other in pairs]))
    eyes = [_recording(parts, options, calibration) for parts in (lefts, rights) if parts]
    return paired_from_start(eyes[0], eyes[1], options) if rights else eyes[0]


def open_span(
    video: "Video",
    span: tuple[float, float],
    before: float,
    calibration: Calibration | None,
    options: InputOptions,
) -> Playback | None:
    """The frames between two seconds of one of a `Playback`'s videos, if there are any.

    Their indices are estimates, and their times count on from the seconds `before` this video.
    """
    from bee_tracking.sources.video import span_footage

    longer = span_footage(video, (span[0], span[1] + _LOOK_AHEAD), options.colour)
    longer = longer if options.keep_repeats else without_repeats(longer)

    def read(warn: Warn) -> Captures:
        with closing(longer.read(warn)) as captures:
            yield from (each for each in captures if each.stamp - video.start < span[1] * SECOND)

    footage = replace(longer, read=read, calibration=calibration)
    with closing(footage.read(lambda _: None)) as captures:
        first = next(captures, None)
    if first is None:
        return None
    lead = first.stamp - video.start + round(before * SECOND)
    return Playback(replace(footage, lead=lead), first, replace(options, check_eyes=False))


def _listed(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, Path | str) else list(map(Path, paths))


def _check(lefts: list[Path], rights: list[Path], options: InputOptions) -> None:
    if options.fps is not None and not (math.isfinite(options.fps) and 0 < options.fps <= MAX_FPS):
        raise InputError(f"--fps {options.fps:g}: the frame rate must be above 0 and at most {MAX_FPS}")
    if options.right_offset is not None and not (rights and math.isfinite(options.right_offset)):
        raise InputError("--right-offset takes a number of seconds, and needs --right")
    if options.timezone:
        time_zone(options.timezone)
    if not lefts:
        raise InputError("no input is given; name a video, a bag or a folder of images")
    for given in (*lefts, *rights):
        if not given.exists():
            raise InputError(f"{given}: no such file or folder; check the path")
        if given.is_fifo():
            raise InputError(f"{given}: is a pipe, but a recording is read more than once; save it to a file")
    if len(lefts) > 1 and (still := next(filter(_is_image, lefts), None)):
        raise InputError(f"{still}: is one image, not a part of a recording; name the folder of the images")
    if rights and is_bag(lefts[0]):
        raise InputError(f"{lefts[0]}: a bag holds both eyes itself; leave out --right")
    kinds = {(path.is_dir(), _is_image(path)) for path in (*lefts, *rights)}
    if rights and (len(kinds) > 1 or (lefts[0].is_dir() and len(lefts) != len(rights))):
        raise InputError(
            f"{rights[0]}: is not of the same kind as {lefts[0]}; give two videos, two images or two folders"
        )


def _recording(parts: list[Path], options: InputOptions, calibration: Calibration | None) -> Footage:
    with ExitStack() as opened:
        footages = []
        for path in parts:
            footages.append((path, _part(path, options, calibration)))
            opened.callback(footages[-1][1].close)
        footage = joined(footages)
        opened.pop_all()
    # A bag keeps every frame, so that it gives the tracks that the live run gave.
    return footage if options.keep_repeats or is_bag(parts[0]) else without_repeats(footage)


def _part(path: Path, options: InputOptions, calibration: Calibration | None) -> Footage:
    if is_bag(path):
        return at_rate(bag_footage(path, calibration, options), options.fps)
    if _is_image(path):
        return image_footage(path, None, options)
    if not path.is_dir():
        if is_stack(path):
            return stack_footage(path, options)
        from bee_tracking.sources.video import video_footage  # FFmpeg takes 20 MB of a node's memory.

        return at_rate(video_footage(path, options, calibration), options.fps)
    pictures = images.list_images(path)
    videos = [entry.name for entry in entries(path) if entry.suffix.lower() in VIDEO_SUFFIXES]
    if videos and not child(path, "left") and not pictures:
        raise InputError(f"{path}: holds no images; name one of its videos, such as {path / videos[0]}")
    if pictures and is_stack(pictures[0]):
        return joined(
            [(file, stack_footage(file, options)) for file in pictures if file.suffix == pictures[0].suffix]
        )
    return folder_footage(path, None, options)


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in images.SUFFIXES and path.is_file() and not is_stack(path)


def _calibration_beside(path: Path, first: Capture, options: InputOptions) -> Calibration | None:
    """A folder's own calibration, or one that lies beside a stereo file and was made for exactly its size."""
    if path.is_dir():
        return find_calibration(path, options.calibration_unit)
    width, height = size_of(first.left)
    with suppress(InputError):
        found = find_calibration(path.parent, options.calibration_unit)
        if found and found.right and found.left.size == (width / 2 if first.right is None else width, height):
            log.warning("%s: using the calibration that lies beside it; pass --calibration for another", path)
            return found
    return None

"""Read video files with the true time of each frame."""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import dropwhile
from pathlib import Path

import av
from av.container import InputContainer

from bee_tracking.camera.calibration.calibration import Calibration
from bee_tracking.camera.calibration.lens import Size, check_size
from bee_tracking.errors import InputError
from bee_tracking.sources.base import SECOND, VIDEO_SUFFIXES, InputOptions
from bee_tracking.sources.captures import Capture
from bee_tracking.sources.parts import earlier_chapters
from bee_tracking.sources.playback import Captures, Footage, Warn
from bee_tracking.sources.time_files import read_time_file, time_file_of
from bee_tracking.sources.timing import DEFAULT_ORIGIN, Timing, mean_rate
from bee_tracking.sources.video_metadata import capture_rate, video_start
from bee_tracking.sources.video_pictures import PictureMaker, Timed, fields, stretched_width

log = logging.getLogger(__name__)

# FFmpeg would show a text file as a film of a terminal.
_NOT_VIDEO = ("tty", "bin", "xbin", "adf", "idf")
_INDEXED = ("mov", "matroska", "avi")
_REORDERING = 1.0  # Seconds by which a packet may be stored out of its turn.
_FALLBACK_RATE = Fraction(25)
# Pixels this near to square are left as they are, since resampling would only blur them.
_SQUARE = 0.02


@dataclass(frozen=True, slots=True)
class Video:
    """What a video file says about itself."""

    path: Path
    size: Size
    """As stored."""
    length: int | None
    duration: float
    """Seconds of real time, or 0 if unknown."""
    timing: Timing
    clock: float
    """The second at which the container's own clock starts."""
    speed: Fraction
    """Real seconds for each second of playing; below 1 in slow motion."""
    stretch: float
    """A pixel's width over its height."""
    rotation: int
    is_interlaced: bool
    listed_times: list[int] | None
    """Each frame's nanoseconds since the first, from a time file."""
    has_index: bool = False
    """Whether the container can jump to a time."""

    @property
    def start(self) -> int:
        """The first frame's stamp."""
        return self.timing.start.stamp if self.timing.start else 0


def is_video(path: Path) -> bool:
    """Whether a file is named as a video, or else holds one. FFmpeg also opens stills and cover art."""
    if not path.is_file() or path.suffix.lower() in VIDEO_SUFFIXES:
        return path.is_file()
    with suppress(InputError, av.FFmpegError), _open(path) as container:
        frames = _decode(container, lambda _: None)
        return next(frames, None) is not None and next(frames, None) is not None
    return False


def video_footage(path: Path, options: InputOptions, calibration: Calibration | None = None) -> Footage:
    """A video with square pixels, unless `calibration` was made for the pixels as they are stored."""
    video = _after_earlier_chapters(describe_video(path, options), options)
    width, height = video.size
    if calibration and any(calibration.fits((width // eyes, height)) for eyes in (1, 2)):
        sizes = [(stretched_width(width, video.stretch) // eyes, height) for eyes in (1, 2)]
        video = video if calibration.left.size in sizes else replace(video, stretch=1.0)
    timing, wide = video.timing, stretched_width(width, video.stretch)
    if timing.rate_origin == DEFAULT_ORIGIN and not options.fps:
        log.warning("%s: has no times, so %g fps is assumed; pass --fps if that is wrong", path, timing.rate)
    if wide != width:
        note = f"Pixels: not square, so {width}x{height} is stretched to {wide}x{height}"
        timing = replace(timing, notes=(*timing.notes, note))
    stretch = (1.0, wide / width) if video.rotation % 180 else (wide / width, 1.0)
    return Footage(
        str(path),
        lambda warn: _read(video, options.colour, warn),
        video.length,
        timing=timing,
        duration=video.duration,
        stretch=stretch,
        videos=(video,) * (video.has_index and not (video.listed_times or video.is_interlaced)),
    )


def span_footage(video: Video, span: tuple[float, float], colour: bool) -> Footage:
    """The frames from one second of real time up to another, which may be infinite."""
    origin = str(video.path) + (f", from {span[0]:.0f} s on" if span[0] else "")
    return Footage(origin, lambda warn: _read_span(video, span, colour, warn), None, timing=video.timing)


def describe_video(path: Path, options: InputOptions) -> Video:
    with _open(path) as container:
        stream, rate, played = container.streams.video[0], _rate(container), _duration(container)
        length = stream.frames or round(played * rate) or None
        every = [
            *(each.metadata for each in reversed(container.streams)),
            stream.metadata,
            container.metadata,
        ]
        tags = {key.lower(): value for metadata in every for key, value in metadata.items()}
        tags["handler_name"] = " ".join(metadata.get("handler_name", "") for metadata in every)
        has_times = stream.start_time is not None or played > 0
        clock = float((stream.start_time or 0) * (stream.time_base or 0))
        count, has_index = stream.frames, played > 0 and container.format.name.startswith(_INDEXED)
        stretch = float(stream.sample_aspect_ratio or 1)
        first = next(_decode(container, lambda _: None), None)
        size = (first or stream).width, (first or stream).height
    mean = stream_rate = float(rate)
    if has_times and played and count:
        mean = count / played
    timing, speed = (
        Timing(None, mean, "the video's frame times" if has_times else DEFAULT_ORIGIN),
        Fraction(1),
    )
    if filmed := capture_rate(path, tags, stream_rate):
        timing, speed = Timing(None, *filmed), rate / Fraction(filmed[0])
    duration = played * float(speed)
    timing = replace(timing, start=video_start(path, tags, duration, options.timezone))
    stretch = 1.0 if abs(stretch - 1) < _SQUARE else stretch
    rotation = first.rotation if first else 0
    video = Video(
        path, size, length, duration, timing, clock, speed, stretch, rotation, False, None, has_index
    )
    video = video if options.fps else _with_time_file(video, options.timezone)
    return _as_fields(video) if first and first.interlaced_frame else video


def _with_time_file(video: Video, zone: str) -> Video:
    path = time_file_of(video.path)
    if path is None:
        return video
    table = read_time_file(path, zone)
    stamps = list(table.stamps.values())
    rate = mean_rate(stamps)
    if rate is None:
        raise InputError(f"{path}: should list the time of each frame of {video.path.name}; or pass --fps")
    return replace(
        video,
        length=video.length or len(stamps),
        duration=len(stamps) / rate,
        timing=Timing(table.start or video.timing.start, rate, table.origin),
        listed_times=[stamp - stamps[0] for stamp in stamps],
    )


def _as_fields(video: Video) -> Video:
    note = "Interlaced: each half of a frame is read as a frame of its own, which doubles the rate"
    timing = replace(video.timing, rate=2 * (video.timing.rate or 0), notes=(note,))
    return replace(video, length=video.length and 2 * video.length, timing=timing, is_interlaced=True)


def _after_earlier_chapters(video: Video, options: InputOptions) -> Video:
    """A GoPro gives every chapter the creation time of the first."""
    start = video.timing.start
    with suppress(InputError):
        earlier = [describe_video(path, options) for path in earlier_chapters(video.path)] if start else []
        if start and earlier and all(chapter.timing.start == start for chapter in earlier):
            start = start.moved_to(start.stamp + round(sum(each.duration for each in earlier) * SECOND))
            start = replace(start, origin=f"the end of {earlier[-1].path.name}, dated by {start.origin}")
    return replace(video, timing=replace(video.timing, start=start))


def _open(path: Path) -> InputContainer:
    try:
        # The prefix keeps a name with a colon from being taken for an address.
        container = av.open(f"file:{path}", options={"protocol_whitelist": "file"}, metadata_errors="replace")
    except av.FFmpegError as error:
        raise InputError(
            f"{path}: not a video, image or bag that can be read ({error.strerror}); "
            "an MP4 whose recording was cut off has no index, and needs a repair tool such as untrunc"
        ) from error
    try:
        if not container.streams.video or container.format.name in _NOT_VIDEO:
            raise InputError(f"{path}: holds no video; name a video, a bag, an image or a folder of images")
        stream = container.streams.video[0]
        if stream.codec_context is None:
            raise InputError(f"{path}: its codec is unknown; convert the video to H.264")
        check_size((stream.width or 1, stream.height or 1), path)
    except InputError:
        container.close()
        raise
    return container


def _rate(container: InputContainer) -> Fraction:
    stream = container.streams.video[0]
    return stream.guessed_rate or stream.average_rate or _FALLBACK_RATE


def _duration(container: InputContainer) -> float:
    """Seconds of video that the file announces, or 0."""
    stream = container.streams.video[0]
    if container.format.name == "avi":
        return float(stream.frames / _rate(container))
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return (container.duration or 0) / av.time_base if len(container.streams) == 1 else 0.0


def _read(video: Video, colour: bool, warn: Warn) -> Captures:
    maker = PictureMaker(colour, video.stretch, video.rotation)
    with _open(video.path) as container:
        interval = video.speed / _rate(container)
        frames = _checked_for_length(container, _timed(container, _decode(container, warn)), video.path, warn)
        if video.listed_times:
            frames = _at_listed_times(frames, video.listed_times, warn)
        elif video.speed != 1:
            frames = ((time * video.speed, frame) for time, frame in frames)
        for index, (time, frame) in enumerate(fields(frames, interval) if video.is_interlaced else frames):
            yield _capture(video, maker, index, time, frame)


def _read_span(video: Video, span: tuple[float, float], colour: bool, warn: Warn) -> Captures:
    maker, (begin, end) = PictureMaker(colour, video.stretch, video.rotation), (s / video.speed for s in span)
    with _open(video.path) as container:
        zero = _seek(container, begin) if begin else None
        clock = video.clock if zero is None else float(zero)
        frames = _timed(container, _decode(container, warn, (clock + begin, clock + end)), zero)
        frames = dropwhile(
            lambda each: each[0] < begin, _checked_for_length(container, frames, video.path, warn, end)
        )
        wanted = (each for each in frames if each[0] < end)
        for index, (time, frame) in enumerate(wanted, round(span[0] * (video.timing.rate or 0))):
            yield _capture(video, maker, index, time * video.speed, frame)


def _seek(container: InputContainer, time: float) -> Fraction:
    """Go to the last key frame before `time`, and return time 0 on the container's clock."""
    stream = container.streams.video[0]
    tick, first = stream.time_base or Fraction(1), next(_decode(container, lambda _: None), None)
    zero = ((first and _ticks(container, first)) or 0) * tick
    with suppress(av.FFmpegError):  # With a damaged index it reads on from the start.
        container.seek(int((zero + time) / tick), stream=stream)
    return zero


def _capture(video: Video, maker: PictureMaker, index: int, time: Fraction, frame: av.VideoFrame) -> Capture:
    grey, colour = maker.pictures(frame)
    return Capture(index, video.start + round(time * SECOND), grey, colour=colour)


def _checked_for_length(
    container: InputContainer, frames: Timed, path: Path, warn: Warn, end: float = math.inf
) -> Timed:
    time = None
    for time, frame in frames:
        yield time, frame
    announced = _duration(container)
    if time is not None and time + 3 / _rate(container) < min(announced - max(0.01 * announced, 0.1), end):
        warn(
            f"{path.name} is cut short: it announces {announced:.1f} s, of which {float(time):.1f} s can "
            "be read"
        )


def _at_listed_times(frames: Timed, times: list[int], warn: Warn) -> Timed:
    """Frames beyond the end of the list go on at its mean rate."""
    count, last = 0, len(times) - 1
    for count, (_, frame) in enumerate(frames, 1):
        beyond = max(count - 1 - last, 0)
        yield Fraction(times[count - 1 - beyond] + beyond * times[last] // last, SECOND), frame
    if abs(count - len(times)) > 1:
        warn(f"the time file lists {len(times)} frames, but the video has {count}; do they belong together?")


def _decode(
    container: InputContainer, warn: Warn, span: tuple[float, float] = (-math.inf, math.inf)
) -> Iterator[av.VideoFrame]:
    """Every frame that can be decoded, past damage and up to a broken end.

    `span` is in seconds of the container's clock. Reading stops soon after it; earlier damage is not told.
    """
    stream = container.streams.video[0]
    damaged, tick = 0, float(stream.time_base or 0)
    try:
        for packet in container.demux(stream):
            time = span[0] if packet.dts is None else packet.dts * tick
            if time > span[1] + _REORDERING:
                yield from stream.decode(None)
                break
            damaged *= time >= span[0] - _REORDERING
            try:
                frames = [] if packet.is_corrupt else stream.decode(packet)
            except av.FFmpegError:
                damaged += 1
                continue
            damaged += packet.is_corrupt + sum(frame.is_corrupt for frame in frames)
            yield from (frame for frame in frames if not frame.is_corrupt)
    except av.FFmpegError as error:
        warn(f"the end of the video is damaged ({error.strerror}) and is left out")
        with suppress(av.FFmpegError):
            yield from stream.decode(None)
    if damaged:
        warn(f"{damaged} damaged frames of the video are left out")


def _timed(
    container: InputContainer, frames: Iterator[av.VideoFrame], first: Fraction | None = None
) -> Timed:
    """Each frame with its seconds since the first, or since `first` on the container's clock."""
    tick, interval = container.streams.video[0].time_base or Fraction(1), 1 / _rate(container)
    time = -interval
    for frame in frames:
        ticks = _ticks(container, frame)
        if ticks is None:
            time += interval
        else:
            first = ticks * tick - (time + interval) if first is None else first
            time = ticks * tick - first
            # Matroska rounds to milliseconds, which would make an even rate jitter.
            even = round(time / interval) * interval
            time = even if abs(even - time) <= tick / 2 < interval / 8 else time
        yield time, frame


def _ticks(container: InputContainer, frame: av.VideoFrame) -> int | None:
    """AVI stores no presentation times, so FFmpeg's guesses are out of order where there are B-frames."""
    return frame.dts if container.format.name == "avi" else frame.pts

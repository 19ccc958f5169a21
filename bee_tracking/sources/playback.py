"""A source of frames from anything that can be read again from its start."""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from bee_tracking.camera.calibration.calibration import Calibration
from bee_tracking.errors import InputError
from bee_tracking.frames import Frame
from bee_tracking.sources.base import SECOND, InputOptions, is_utc
from bee_tracking.sources.captures import Capture, FrameMaker
from bee_tracking.sources.prefetching import Prefetcher
from bee_tracking.sources.timing import Start, Timing

if TYPE_CHECKING:
    from bee_tracking.sources.video import Video

log = logging.getLogger(__name__)

Captures = Generator[Capture, None, None]
Warn = Callable[[str], None]

_PREFETCH_BYTES = 16 << 20
_MAX_PREFETCH = 16
# A frame this far behind the last shows a clock that was set back, or a replay that looped.
_CLOCK_JUMP = SECOND // 2


@dataclass(frozen=True, slots=True)
class Footage:
    """An input as recorded, before rectification."""

    origin: str
    read: Callable[[Warn], Captures]
    """Starts from the beginning, and tells its argument what it had to leave out."""
    length: int | None
    calibration: Calibration | None = None
    """The one that the input brings along."""
    close: Callable[[], None] = lambda: None
    timing: Timing = field(default_factory=Timing)
    duration: float | None = None
    """Seconds, for a file whose frames are timed from a start that is known only roughly or not at all."""
    eyes: "tuple[Footage, Footage] | None" = None
    """Each eye's own footage, where two cameras recorded separately."""
    out_of_step: str = ""
    """Why the time offset between such eyes is unknown, if it is."""
    lead: int = 0
    """Nanoseconds from the recording's start to the first frame that can be used."""
    stretch: tuple[float, float] = (1.0, 1.0)
    """The factors by which width and height were changed to make the pixels square."""
    videos: "tuple[Video, ...]" = ()
    """The files in order, if `open_span` can read any span of each by itself."""

    def first(self) -> Capture:
        faults: list[str] = []
        with closing(self.read(faults.append)) as captures:
            capture = next(captures, None)
        if capture is None:
            raise InputError(
                f"{self.origin}: holds no readable frame; {faults[0] if faults else 'check the recording'}"
            )
        return capture


class Playback:
    """A `FrameSource` that decodes and rectifies a few frames ahead, on a thread of its own."""

    def __init__(self, footage: Footage, first: Capture, options: InputOptions) -> None:
        self._footage = footage
        self._maker = FrameMaker(footage.origin, first, footage.calibration, options, footage.lead)
        self._maker.make(first)  # Bad input is refused here, before any result is begun.
        self._ahead = max(1, min(_MAX_PREFETCH, _PREFETCH_BYTES // first.left.nbytes))
        self._warned: set[str] = set()
        self._readers: set[Prefetcher[Frame]] = set()
        self.length = footage.length
        self.camera = self._maker.camera
        self.calibration = self._maker.calibration
        self.size = self._maker.size
        """Width and height of the frames."""
        self.stretch = footage.stretch
        self.out_of_step = footage.out_of_step
        self.start = first.stamp - footage.lead
        """The stamp at which `Frame.time` is 0."""
        self.knows_utc = is_utc(self.start)
        start = footage.timing.start or Start(self.start, "the frames' own stamps")
        self.timing = replace(footage.timing, start=start.moved_to(self.start) if self.knows_utc else None)
        """The start and rate that are assumed, and why."""
        self.options = options
        self.videos = () if footage.eyes else footage.videos

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def frames(self, keep_planes: bool = False, needs_bgr: bool = True) -> Generator[Frame, None, None]:
        """From the start. The arguments are those of `FrameMaker.make`."""
        reader = Prefetcher(self._frames(keep_planes, needs_bgr), self._ahead)
        self._readers.add(reader)
        try:
            yield from reader
        finally:
            reader.stop()
            self._readers.discard(reader)

    def close(self) -> None:
        for reader in list(self._readers):
            reader.stop()
        self._footage.close()

    def __enter__(self) -> "Playback":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _frames(self, keep_planes: bool, needs_bgr: bool) -> Generator[Frame, None, None]:
        with closing(self._footage.read(self.warn)) as captures:
            for capture in _forward(captures, self.warn):
                yield self._maker.make(capture, keep_planes, needs_bgr)

    def warn(self, fault: str) -> None:
        """Once, however often the recording is read."""
        if fault not in self._warned:
            self._warned.add(fault)
            log.warning("%s: %s", self._footage.origin, fault)


def at_rate(footage: Footage, fps: float | None) -> Footage:
    """The footage with an even rate in place of its own times, if one is given."""
    if fps is None:
        return footage

    def read(warn: Warn) -> Captures:
        start = None
        with closing(footage.read(warn)) as captures:
            for capture in captures:
                start = capture.stamp if start is None else start
                yield replace(capture, stamp=start + round(capture.index * SECOND / fps))

    timing = replace(footage.timing, rate=fps, rate_origin="--fps")
    return replace(footage, read=read, timing=timing, videos=())


def starting_at(footage: Footage, start: Start) -> Footage:
    """The footage moved in time, so that it begins at `start`."""

    def read(warn: Warn) -> Captures:
        shift = None
        with closing(footage.read(warn)) as captures:
            for capture in captures:
                shift = start.stamp + footage.lead - capture.stamp if shift is None else shift
                yield replace(capture, stamp=capture.stamp + shift)

    return replace(footage, read=read, timing=replace(footage.timing, start=start))


def _forward(captures: Iterator[Capture], warn: Warn) -> Iterator[Capture]:
    """Make time run forward: leave out a frame that repeats or is late, and bridge a jump back."""
    last: int | None = None
    step, offset, left_out = SECOND // 30, 0, 0
    for capture in captures:
        stamp = capture.stamp + offset
        if last is not None:
            if stamp < last - _CLOCK_JUMP:
                warn(
                    f"time jumps back {(last - stamp) / SECOND:.1f} s at frame {capture.index}; "
                    "it is counted on from there"
                )
                offset += last + step - stamp
                stamp = last + step
            elif stamp <= last:
                left_out += 1
                continue
            step = stamp - last
        last = stamp
        yield replace(capture, stamp=stamp)
    if left_out:
        warn(f"{left_out} frames whose time repeats or runs backwards are left out; to keep them, pass --fps")

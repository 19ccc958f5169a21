"""Turn decoded video frames into upright pictures with square pixels and one moment each."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial

import av
import cv2
import numpy as np
from av.filter import Graph
from av.video.reformatter import ColorRange, VideoReformatter

from bee_tracking.arrays import Array, Floats, Image
from bee_tracking.frames import halved
from bee_tracking.planar import LARGE, AnyImage, PlanarImage

Timed = Iterator[tuple[Fraction, av.VideoFrame]]
"""Frames with their seconds since the first."""

_PLANAR_FORMATS = ("yuv420p", "yuv422p", "yuv444p", "yuvj420p", "yuvj422p", "yuvj444p", "nv12")
# Scientific cameras put 10 or 12 bits into these formats, which FFmpeg would turn almost black.
_DEEP_FORMATS = ("gray16", "rgb48", "bgr48", "gbrp16")
_BLACK, _STRETCH = 16, 255 / 219
_NARROW = 32  # pixels
_PROBE_SIDE, _PROBE_STEP = 16, 56  # The step is the largest that takes no colour beyond black or white.

_this_thread = threading.local()


class PictureMaker:
    """Converts the frames of one stream. `stretch` is a pixel's width over its height."""

    def __init__(self, colour: bool, stretch: float = 1.0, rotation: int = 0) -> None:
        self._colour = colour
        self._stretch = stretch
        # Phones store the picture as the sensor lay, and note how far to turn it anticlockwise.
        self._turns = round(rotation / 90)
        self._to_grey = VideoReformatter()

    def pictures(self, frame: av.VideoFrame) -> tuple[Array, AnyImage | None]:
        """The grey and the colour picture, as `Capture.left` and `Capture.colour` take them."""
        has_colour = self._colour and not frame.format.name.startswith("gray")
        if frame.format.name.startswith(_DEEP_FORMATS):
            deep = self._to_grey.reformat(frame, format="rgb48le" if has_colour else "gray16le").to_ndarray()
            return self._shaped(cv2.cvtColor(deep, cv2.COLOR_RGB2BGR) if has_colour else deep), None
        if has_colour and self._stretch == 1 and not self._turns and _has_planes(frame):
            planar = self._planar(frame)
            return planar.grey, planar
        return self._shaped(self._grey(frame)), self._shaped(_bgr(frame)) if has_colour else None

    def _planar(self, frame: av.VideoFrame) -> PlanarImage:
        if frame.width * frame.height >= LARGE and frame.width > _NARROW:
            from bee_tracking.camera.mixing import in_full_range  # Small video is read without loading Numba.

            black, gain = (0, 1.0) if _is_full_range(frame) else (_BLACK, _STRETCH)
            grey, half = in_full_range(_rows(frame, 0), frame.width, black, gain)
        else:
            half = halved(grey := self._grey(frame))
        chroma = _rows(frame, 1)[:, : frame.width // 2], _rows(frame, 2)[:, : frame.width // 2]
        mixing = _mixing(frame.format.name, frame.colorspace, frame.color_range)
        return PlanarImage(grey, half, chroma, mixing, partial(_bgr, frame))

    def _grey(self, frame: av.VideoFrame) -> Image:
        """Most video already holds a grey plane, which only needs its range of 16 to 235 stretched."""
        if frame.format.name not in _PLANAR_FORMATS:
            return np.ascontiguousarray(self._to_grey.reformat(frame, format="gray").to_ndarray())
        luma = _rows(frame, 0)[:, : frame.width]
        return (
            luma.copy()
            if _is_full_range(frame)
            else cv2.addWeighted(luma, _STRETCH, luma, 0, -_BLACK * _STRETCH)
        )

    def _shaped(self, picture: Array) -> Array:
        if self._stretch != 1:
            size = stretched_width(picture.shape[1], self._stretch), picture.shape[0]
            picture = cv2.resize(picture, size, interpolation=cv2.INTER_CUBIC)
        return np.rot90(picture, self._turns)


def _rows(frame: av.VideoFrame, index: int) -> Image:
    """A plane with the spare bytes at the end of each row."""
    plane = frame.planes[index]
    return np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[: plane.height]


def _is_full_range(frame: av.VideoFrame) -> bool:
    return frame.format.name.startswith("yuvj") or frame.color_range == ColorRange.JPEG


def _bgr(frame: av.VideoFrame) -> Image:
    """Each thread keeps its converters, since setting one up costs more than running it.

    There is one for each colour space, which an older PyAV would carry over from one video to the next.
    """
    converters, kind = vars(_this_thread), f"{frame.colorspace} {frame.color_range}"
    if kind not in converters:
        converters[kind] = VideoReformatter()
    return np.asarray(converters[kind].reformat(frame, format="bgr24").to_ndarray())


def _has_planes(frame: av.VideoFrame) -> bool:
    """Those of a `PlanarImage`."""
    return frame.format.name in ("yuv420p", "yuvj420p") and not (frame.width % 2 or frame.height % 2)


@cache
def _mixing(name: str, colorspace: int, color_range: int) -> Floats:
    """It is read off what `_bgr` makes of a few colours, so that both agree whichever FFmpeg does that."""

    def converted(*levels: int) -> Floats:
        frame = av.VideoFrame(_PROBE_SIDE, _PROBE_SIDE, name)
        frame.colorspace, frame.color_range = colorspace, color_range
        for plane, level in zip(frame.planes, levels, strict=True):
            plane.update(bytes([level]) * plane.buffer_size)
        return np.asarray(frame.to_ndarray(format="bgr24")[0, 0], float)

    low, high = 128 - _PROBE_STEP, 128 + _PROBE_STEP
    changes = (
        converted(128, high, 128) - converted(128, low, 128),
        converted(128, 128, high) - converted(128, 128, low),
    )
    return np.column_stack(changes) / (high - low)


def stretched_width(width: int, stretch: float) -> int:
    """An even number, so that a picture of two eyes keeps its middle."""
    return width if stretch == 1 else max(2, 2 * round(width * stretch / 2))


def fields(frames: Timed, interval: Fraction) -> Timed:
    """Two whole pictures from each interlaced frame, whose odd and even rows were filmed one after the other.

    FFmpeg's yadif filter fills in each field's missing rows. `interval` is the seconds between frames.
    """
    graph, times = None, deque[Fraction]()
    for number, (time, frame) in enumerate(frames):
        graph = graph or _deinterlacer(frame)
        times.extend((time, time + interval / 2))
        frame.pts, frame.time_base = number, Fraction(1)
        graph.push(frame)
        yield from _ready(graph, times)
    if graph:
        graph.push(None)
        yield from _ready(graph, times)


def _deinterlacer(frame: av.VideoFrame) -> Graph:
    graph = Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)
    )
    graph.link_nodes(source, graph.add("yadif", "mode=send_field"), graph.add("buffersink")).configure()
    return graph


def _ready(graph: Graph, times: deque[Fraction]) -> Timed:
    with suppress(av.BlockingIOError, av.EOFError):
        while times:
            field = graph.vpull()
            yield times.popleft(), field

"""Where the camera node's frames come from: recordings, the simulated hive and cameras read directly."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any, Protocol

from bee_tracking.camera.calibration.calibration import Calibration
from bee_tracking.camera.model import Camera
from bee_tracking.entrance.live_settings import InputParameters, PlaybackParameters
from bee_tracking.frames import Frame, seconds_between
from bee_tracking.nodes.feeds.pacing import Pace
from bee_tracking.nodes.runtime.base import BaseNode
from bee_tracking.sources.base import SECOND, FrameSource
from bee_tracking.sources.device import DeviceParameters, DeviceSource

log = logging.getLogger(__name__)

Deliver = Callable[[Frame, Camera | None], None]

# Playback that falls more seconds behind than this goes on from there, and does not hurry to catch up.
_MOST_BEHIND = 0.5
# A camera that hangs in its driver must not keep the node from ending.
_JOIN_TIMEOUT = 2.0
_COLOUR_STEP = 16  # Pixels between those that are looked at for colour.


class Feed(Protocol):
    """Delivers frames to the camera node."""

    @property
    def unpaired(self) -> int:
        """Messages whose partner never came."""

    @property
    def missed(self) -> int:
        """Frames that were lost before they reached the node."""

    @property
    def expects_frames(self) -> bool:
        """Whether a lack of frames would be a fault that a restart could mend."""

    def silence(self) -> str:
        """Why no frames come, and the cure; empty if that has been logged already."""

    def sent(self, stamp: int) -> None:
        """A frame has been published."""

    def close(self) -> None: ...


class ThreadFeed:
    """Reads on a thread of its own, from the node's first tick. The node ends when the frames do."""

    unpaired = missed = 0

    def __init__(self, node: BaseNode[Any], source: FrameSource, deliver: Deliver) -> None:
        self._node, self._source, self._deliver = node, source, deliver
        self._closed = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._read, name="feed", daemon=True)
        node.on_tick.append(self._supervise)

    @property
    def expects_frames(self) -> bool:
        return True

    def silence(self) -> str:
        return ""

    def sent(self, stamp: int) -> None:
        """Nothing waits for it."""

    def close(self) -> None:
        self._closed.set()
        self._source.close()
        if self._thread.is_alive():
            self._thread.join(_JOIN_TIMEOUT)

    def _frames(self) -> Iterator[Frame]:
        return iter(self._source)

    def _read(self) -> None:
        try:
            for frame in self._frames():
                if self._closed.is_set():
                    return
                self._deliver(frame, self._source.camera)
        except Exception as error:
            self._failure = error

    def _supervise(self) -> None:
        if self._thread.ident is None:
            self._thread.start()
        elif not self._thread.is_alive():
            if self._failure:
                raise self._failure
            self._node.stop()


class DeviceFeed(ThreadFeed):
    """A USB, IP or Raspberry Pi camera, which is opened again whenever it is lost."""

    def __init__(
        self,
        node: BaseNode[Any],
        parameters: DeviceParameters,
        calibration: Calibration | None,
        deliver: Deliver,
    ) -> None:
        self._device = DeviceSource(parameters, calibration, colour=parameters.pixel_format != "GREY")
        super().__init__(node, self._device, deliver)

    @property
    def expects_frames(self) -> bool:
        return not self._device.problem

    def silence(self) -> str:
        device = self._device
        return device.problem or f"{device.path}: no frames arrive; check the camera and its cable"

    def _frames(self) -> Iterator[Frame]:
        """A grey camera's pictures are decoded into three equal channels, which are not worth sending."""
        has_colour = False
        for frame in self._source:
            if not has_colour and frame.colour is not None:
                sample = frame.colour[::_COLOUR_STEP, ::_COLOUR_STEP]
                has_colour = bool((sample[..., 0] != sample[..., 2]).any())
            yield frame if has_colour else replace(frame, colour=None)


class PlaybackFeed(ThreadFeed):
    """A recording or a simulation, at the speed of its stamps unless the nodes are slower."""

    def __init__(
        self,
        node: BaseNode[Any],
        source: FrameSource,
        parameters: PlaybackParameters,
        deliver: Deliver,
        has_subscriber: Callable[[], bool],
        happens_now: bool,
    ) -> None:
        """A recording keeps its stamps. With `happens_now`, as for the simulation, they count from now."""
        super().__init__(node, source, deliver)
        self._happens_now = happens_now
        self._parameters = parameters
        self._pace = Pace(node, parameters.stages, has_subscriber)

    def silence(self) -> str:
        awaited = self._pace.waiting_for
        return awaited and f"waiting for {awaited}; a node's first start compiles for up to a minute"

    def sent(self, stamp: int) -> None:
        if self._parameters.as_camera:
            self._pace.let_go()
        else:
            self._pace.sent(stamp)

    def close(self) -> None:
        self._pace.close()
        super().close()

    def _frames(self) -> Iterator[Frame]:
        self._pace.wait_for_room()
        start, count = time.time_ns(), 0
        shift = start if self._happens_now else 0
        for frame, due in self._on_time():
            count += 1
            if self._parameters.as_camera:
                stamp = time.time_ns() - round((time.monotonic() - due) * SECOND)
                yield replace(frame, stamp=stamp, time=seconds_between(start, stamp))
            else:
                self._pace.wait_for_room()
                self._pace.taken()
                yield replace(frame, stamp=frame.stamp + shift)
        self._pace.wait_until_done()
        if not self._closed.is_set():
            log.info("finished after %d frames", count)

    def _on_time(self) -> Iterator[tuple[Frame, float]]:
        """Each frame once it is due, with that moment on the monotonic clock."""
        due, rate = -math.inf, self._parameters.rate or math.inf
        for frame, interval in self._passes():
            now = time.monotonic()
            due = now if due + interval / rate < now - _MOST_BEHIND else due + interval / rate
            if self._closed.wait(max(0.0, due - now)):
                return
            yield frame, due

    def _passes(self) -> Iterator[tuple[Frame, float]]:
        """Each frame with the seconds since the one before it, through all loops."""
        left, interval = self._parameters.duration or math.inf, 0.0
        while left > 0 and not self._closed.is_set():
            last = None
            for frame in takewhile(lambda frame: frame.time < left, self._source):  # noqa: B023
                interval = interval if last is None else frame.time - last
                last = frame.time
                yield frame, interval
            if not (self._parameters.loop and interval):
                return
            left -= (last or 0.0) + interval


def open_recording(path: Path, calibration: Calibration | None, given: InputParameters) -> FrameSource:
    from bee_tracking.sources.opening import open_source  # A camera needs none of the decoders' memory.

    options: dict[str, Any] = given.model_dump() | {"right": given.right or None, "fps": given.fps or None}
    return open_source(path, calibration=calibration, colour=True, **options)


def open_simulation(parameters: PlaybackParameters) -> FrameSource:
    from bee_tracking.entrance.simulation.hive import (
        SimulatedHive,  # Nothing else in this node needs SciPy's memory.
    )

    log.warning(
        "running the SIMULATED hive: these are not real bees. Set source to use a camera or a recording"
    )
    return SimulatedHive(parameters.scene, start=0)

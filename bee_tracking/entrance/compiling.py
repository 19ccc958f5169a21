"""Compile the entrance's kernels ahead of their first use.

Numba compiles on one core, so the tracker, which is half of the work, gets a process of its own. That process
imports this module, which therefore loads the other stages only when they are needed.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from bee_tracking.compiled import awaits_compiling
from bee_tracking.tracking.adaptive import rts
from bee_tracking.tracking.tracker import create_tracker
from bee_tracking.workers import usable_cores, worker_pool

if TYPE_CHECKING:
    from bee_tracking.camera.model import Camera
    from bee_tracking.entrance.settings import HiveSettings

_SECONDS = 0.1


def compile_kernels(set_up_logging: Callable[[], None]) -> None:
    """All that the default settings need, for any camera and for the demo. Numba keeps what is compiled."""
    set_up_logging()
    with _tracker_aside(set_up_logging):
        from bee_tracking.camera import mixing
        from bee_tracking.entrance.settings import HiveSettings
        from bee_tracking.entrance.simulation.hive import SimulatedHive

        hive = SimulatedHive("calm", duration=_SECONDS)
        list(hive)
        warm_up_detection(hive.camera, HiveSettings())
        mixing.warm_up()


@contextmanager
def first_start(method: str, set_up_logging: Callable[[], None]) -> Iterator[bool]:
    """Whether this is the first run on this computer. If so, the tracker is compiled during the block."""
    if method != "adaptive" or usable_cores() == 1 or not awaits_compiling(rts.smooth):
        yield False
        return
    with _tracker_aside(set_up_logging):
        yield True


def warm_up_detection(camera: "Camera | None", settings: "HiveSettings") -> None:
    from bee_tracking.camera.stereo.matching import create_matcher
    from bee_tracking.entrance.segmentation.segmenter import Segmenter

    if camera and camera.is_stereo:
        create_matcher(camera, settings.matcher).warm_up()
    Segmenter(camera, settings.segmentation).warm_up()


@contextmanager
def _tracker_aside(set_up_logging: Callable[[], None]) -> Iterator[None]:
    with worker_pool(1, set_up_logging) as other:
        tracker = other.submit(_compile_tracker)
        yield
        with suppress(BrokenExecutor):  # The first run then compiles it.
            tracker.result()


def _compile_tracker() -> None:
    create_tracker(None).warm_up()

"""Compile the entrance's kernels ahead of their first use.

Numba compiles on one core, so the tracker, which is half of the work, gets a process of its own.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context

from bee_tracking.camera.model import Camera
from bee_tracking.camera.stereo.matching import create_matcher
from bee_tracking.compiled import awaits_compiling
from bee_tracking.entrance.segmentation.recording import detect
from bee_tracking.entrance.segmentation.segmenter import Segmenter
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.tracking.adaptive import rts
from bee_tracking.tracking.tracker import create_tracker

_SECONDS = 0.5


def compile_kernels(set_up_logging: Callable[[], None]) -> None:
    """Run a moment of the simulated hive with the default settings. Numba keeps what that compiles."""
    from bee_tracking.entrance.simulation.hive import SimulatedHive

    set_up_logging()
    with _tracker_aside(set_up_logging):
        settings = HiveSettings()
        for _ in detect(SimulatedHive("calm", duration=_SECONDS), settings.matcher, settings.segmentation):
            pass


def hasten_first_start(
    camera: Camera | None, settings: HiveSettings, set_up_logging: Callable[[], None]
) -> None:
    """Compile what a run needs on two cores, if it is the first on this computer."""
    if settings.tracker.method != "adaptive" or not awaits_compiling(rts.smooth):
        return
    with suppress(BrokenExecutor), _tracker_aside(set_up_logging):  # The run then compiles it itself.
        if camera and camera.is_stereo:
            create_matcher(camera, settings.matcher).warm_up()
        Segmenter(camera, settings.segmentation).warm_up()


@contextmanager
def _tracker_aside(set_up_logging: Callable[[], None]) -> Iterator[None]:
    with ProcessPoolExecutor(1, get_context("spawn"), set_up_logging) as other:
        tracker = other.submit(_compile_tracker)
        yield
        tracker.result()


def _compile_tracker() -> None:
    create_tracker(None).warm_up()

"""Run the entrance pipeline over a recording, without ROS."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from bee_tracking.entrance.counting.trust import summary
from bee_tracking.entrance.lead_in import RecordingTracker
from bee_tracking.entrance.report.overlay import OverlayVideo
from bee_tracking.entrance.report.track_page import write_track_page
from bee_tracking.entrance.segmentation.recording import detect, detect_in
from bee_tracking.entrance.segmentation.stretches import detect_in_stretches, is_long, with_pictures
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.entrance.stages import Stages
from bee_tracking.entrance.storage.layout import RUN_FILES, Recording
from bee_tracking.entrance.storage.run_writer import RunWriter
from bee_tracking.files.output import output_folder
from bee_tracking.frames import Frame
from bee_tracking.sources.playback import Playback
from bee_tracking.tracking.detections import Detections
from bee_tracking.workers import usable_cores

log = logging.getLogger(__name__)

OVERLAY_FILE = "overlay.mp4"
PAGE_FILE = "tracks.html"
_NO_BEES = (
    "no bees were found. If there are some, they are too small (under 10 px long), too blurred or too dark; "
    "`bee-tracking check` shows what the camera sees"
)

Steps = Iterable[tuple[Frame, Detections]]


@dataclass(frozen=True, slots=True)
class Outcome:
    """Where a run was written, and how many frames, detections, tracks and events of each kind it holds."""

    folder: Path
    totals: dict[str, int]
    doubts: tuple[str, ...] = ()
    """Why the counts cannot be trusted, each with its cure. `trust.csv` has them minute by minute."""


def track_recording(
    source: Playback,
    origin: Path | str,
    settings: HiveSettings,
    out: Path | str | None = None,
    *,
    force: bool = False,
    overlay: bool = False,
    progress: Callable[[Steps], Steps] = iter,
    parts: Sequence[Path] = (),
    jobs: int | None = None,
) -> Outcome:
    """Write the run folder of `source`, opened from `origin` or from `parts` that begin with it.

    With `jobs`, a long video is cut into stretches for that many processes, or with 0 one for each core. The
    frames that `progress` sees may then lack their pictures.
    """
    camera, origin, out = source.camera, Path(origin), None if out is None else Path(out)
    body_length = settings.segmentation.body_length
    stages = Stages(RecordingTracker(camera, settings.tracker, body_length), camera, source.size, settings)
    task = source, settings.matcher, settings.segmentation, stages.tracker.go_live
    if jobs is not None and is_long(source):
        steps = detect_in_stretches(*task, jobs or usable_cores())
        steps = with_pictures(steps, source) if overlay else steps
    elif overlay or (jobs is None and progress is not iter):
        steps = detect(*task)
    else:
        steps = detect_in(*task, needs_bgr=False)
    recording = Recording(source.start if source.knows_utc else None, camera, source.size)
    writes = [*RUN_FILES, PAGE_FILE, OVERLAY_FILE]
    with output_folder(out, "track", force, writes=writes, inputs=[origin]) as run, ExitStack() as files:
        run.info.update(input=origin.resolve(), timing=source.timing.describe())
        run.info.update(parts=[part.resolve() for part in parts], right_offset=source.options.right_offset)
        writer = files.enter_context(RunWriter(run, recording, settings, body_length=body_length))
        video = OverlayVideo(run.path / OVERLAY_FILE) if overlay else None

        @files.callback
        def write_last_rows() -> None:
            """Also after Ctrl-C or a damaged input: what was seen until then is kept."""
            step = stages.finish()
            writer.add(*step)
            if video:
                video.close(step.settled)

        for frame, detections in progress(files.enter_context(closing(steps))):
            step = stages.update(detections)
            writer.add(*step)
            if video:
                video.add(frame, detections, step.settled, step.notes.entrances if step.notes else ())
    write_track_page(run.path, origin.resolve().name)
    if not writer.totals["detections"]:
        log.warning("%s: %s", origin, _NO_BEES)
    doubts = summary(writer.verdicts)
    for doubt in doubts:
        log.warning("%s: %s", origin, doubt)
    return Outcome(run.path, writer.totals, tuple(doubts))

"""From a recording of harnessed bees to a run folder, without ROS."""

import logging
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from datetime import datetime, timezone
from pathlib import Path

import cv2
import numpy as np

from bee_tracking.antennae.analysis.report import ConditioningReport
from bee_tracking.antennae.analysis.responses import ResponseScorer, ScoredTrial
from bee_tracking.antennae.overlay import ConditioningOverlay
from bee_tracking.antennae.settings import AntennaeSettings, TrialParameters
from bee_tracking.antennae.tables import FILES, ConditioningTables
from bee_tracking.antennae.tracking.session import ConditioningSession
from bee_tracking.files.output import output_folder
from bee_tracking.frames import Frame
from bee_tracking.sources.base import SECOND
from bee_tracking.sources.playback import Playback
from bee_tracking.sources.prefetching import one_opencv_thread

log = logging.getLogger(__name__)

REPORT_FILE, OVERLAY_FILE = "report.html", "overlay.mp4"

Progress = Callable[[Iterable[Frame]], Iterable[Frame]]


def score_conditioning(
    source: Playback,
    origin: Path | str,
    settings: AntennaeSettings | None = None,
    out: Path | str | None = None,
    *,
    force: bool = False,
    overlay: bool = False,
    progress: Progress = iter,
) -> tuple[Path, list[ScoredTrial]]:
    """Track and score a recording of harnessed bees. Returns the run folder and each trial's scores.

    `source` was opened from `origin`. Open it with `colour=True`, so that an LED of any colour is seen.
    """
    origin, out, settings = Path(origin), Path(out) if out else None, settings or AntennaeSettings()
    session, scorer = ConditioningSession(settings), ResponseScorer(settings.response)
    report = ConditioningReport()
    session.check_size(source.size)
    protocol = Path(settings.response.protocol).expanduser() if settings.response.protocol else None
    writes = [*FILES, REPORT_FILE, OVERLAY_FILE]
    with output_folder(out, "antennae", force, writes=writes, inputs=[origin, protocol]) as run:
        start = datetime.fromtimestamp(source.start / SECOND, timezone.utc) if source.knows_utc else None
        run.info.update(
            input=origin.resolve(), start=start, size=source.size, parameters=settings.model_dump()
        )
        run.info["timing"] = source.timing.describe()
        run.save()
        with one_opencv_thread(), ExitStack() as files:
            tables = files.enter_context(closing(ConditioningTables(run.path, scorer)))
            sinks = [tables.add, report.add]
            if overlay:
                sinks.append(
                    files.enter_context(closing(ConditioningOverlay(run.path / OVERLAY_FILE, source))).add
                )
            for result in session.run(progress(source)):
                for sink in sinks:
                    sink(result)
        run.info["cautions"] = cautions = scorer.cautions(tables.scores)
        report.write(run.path / REPORT_FILE, origin.resolve().name, tables.scores, cautions)
    for caution in cautions:
        log.warning("%s", caution)
    return run.path, tables.scores


def warm_up() -> None:
    """Compile every kernel now, so that a live camera's first trial need not wait for it."""
    session = ConditioningSession(AntennaeSettings(trials=TrialParameters(head=(60, 60, 60, 42))))
    for index in range(4):
        image = cv2.circle(np.full((120, 120), 200, np.uint8), (60, 60), 16, (30,), -1)
        cv2.line(image, (60, 60), (60 + 30 * (index - 1), 10), (30,), 3)
        session.update(Frame(index, index * SECOND // 10, index / 10, image))
    session.finish()

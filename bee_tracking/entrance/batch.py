"""Track many recordings side by side, each into a run folder of its own."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bee_tracking.cluster import run_jobs
from bee_tracking.entrance.batch_receipts import (
    RECEIPT_FILE,
    Recipe,
    differences,
    finished_recipe,
    has_grown,
    recipe_of,
    write_receipt,
)
from bee_tracking.entrance.opening import fitted_to, open_recording
from bee_tracking.entrance.pipeline import track_recording
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.entrance.storage.gathering import distinct_names
from bee_tracking.errors import BeeTrackingError, InputError, OutputError
from bee_tracking.files.names import child, entries
from bee_tracking.files.output import RUN_FILE, read_run_info
from bee_tracking.files.table_writer import write_table
from bee_tracking.sources.finding import Found, find_recordings, right_twin
from bee_tracking.sources.parts import group_parts
from bee_tracking.warning_log import collected_warnings

log = logging.getLogger(__name__)

SUMMARY_FILE = "batch.csv"
_TOTALS = ("frames", "tracks", "enter", "exit")


@dataclass(frozen=True, slots=True)
class Planned:
    """One recording and its run folder. Paths are absolute, as a worker may have another working folder."""

    parts: list[Path]
    rights: list[Path]
    """The right eye's parts, where that has files of its own."""
    folder: Path


@dataclass(frozen=True, slots=True)
class Job:
    """A recording with all that is needed to track it."""

    planned: Planned
    settings: HiveSettings
    options: Mapping[str, Any]
    """The arguments of `open_source` that are not among the settings."""
    entrances: Sequence[str]
    """The values of `--entrance`."""
    contents: Mapping[str, str]
    """The digests of the model and the mask."""
    force: bool

    @property
    def recording(self) -> Path:
        return self.planned.parts[0]

    @property
    def folder(self) -> Path:
        return self.planned.folder

    def recipe(self) -> Recipe:
        options = {**self.options, "right": self.planned.rights}
        return recipe_of(self.planned.parts, self.settings, options, self.contents)


@dataclass(frozen=True, slots=True)
class Result:
    """How one job ended."""

    job: Job
    status: str
    """done, skipped or failed."""
    totals: Mapping[str, int] = field(default_factory=dict)
    messages: Sequence[str] = ()
    """The warnings, or why it failed."""
    timing: Sequence[str] = ()
    """The start and the rate that were assumed, as lines for the user."""


def plan(paths: Sequence[Path], out: Path, *, is_stereo: bool = False) -> tuple[list[Planned], list[Path]]:
    """Each recording in or below `paths`, and the files that are none. Run folders mirror the inputs'.

    Files named left and right are two eyes if the calibration `is_stereo`, or if one lies beside them.
    """
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder; check the path")
    out, found = out.resolve(), Found()
    folders: dict[Path, Path] = {}
    for root, name in distinct_names([path.resolve() for path in paths]).items():
        before = len(found.recordings)
        if root.is_file():
            found.recordings.append(root)
        else:
            find_recordings(root, out, found)
        for recording in found.recordings[before:]:
            folders.setdefault(recording, out / name / recording.relative_to(root))
    if not folders:
        raise InputError(f"{', '.join(map(str, paths))}: holds no bags, videos or folders of images")
    if inside := next((each for each, folder in folders.items() if folder.is_relative_to(each)), None):
        raise OutputError(f"{inside}: its results would land in its own place; choose another --out")
    twins = {
        left: right
        for left in folders
        if (right := right_twin(left)) and (is_stereo or child(left.parent, "right.yaml"))
    }
    rights = set(twins.values())
    planned = [
        Planned(parts, [twins[part] for part in parts if part in twins], folders[parts[0]])
        for group in group_parts([path for path in folders if path not in rights])
        for parts in _as_tracked_before(group, folders)
    ]
    return planned, found.passed_over


def run_batch(jobs: Sequence[Job], scheduler: str | None = None, workers: int = 0) -> Iterator[Result]:
    """The result of each job as it comes. No cluster is started where all are finished."""
    waiting = []
    for job in jobs:
        try:
            if _is_finished(job):
                yield Result(job, "skipped", read_run_info(job.folder)["totals"])
            else:
                waiting.append(job)
        except (BeeTrackingError, OSError) as error:
            yield Result(job, "failed", messages=[str(error)])
    for outcome in run_jobs(_track, waiting, scheduler=scheduler, workers=workers) if waiting else ():
        try:
            yield outcome.result()
        except Exception as error:
            known = isinstance(error, BeeTrackingError | OSError)
            yield Result(outcome.job, "failed", messages=[str(error) if known else repr(error)])


def write_summary(results: Sequence[Result], out: Path) -> None:
    results = sorted(results, key=lambda result: result.job.folder)
    out.mkdir(parents=True, exist_ok=True)
    columns = {
        "input": [str(result.job.recording) for result in results],
        "folder": [str(result.job.folder) for result in results],
        "status": [result.status for result in results],
        **{name: [result.totals.get(name) for result in results] for name in _TOTALS},
        "parts": [len(result.job.planned.parts) for result in results],
        "messages": [" | ".join(result.messages) for result in results],
    }
    write_table(out / SUMMARY_FILE, columns)


def _as_tracked_before(parts: list[Path], folders: Mapping[Path, Path]) -> list[list[Path]]:
    """A part that has results of its own stays apart from the one before, or its bees would count twice."""
    groups = [parts[:1]]
    for part in parts[1:]:
        if (folders[part] / RUN_FILE).is_file():
            log.warning(
                "%s: continues %s; to track them as one, choose another --out", part, groups[-1][-1].name
            )
            groups.append([])
        groups[-1].append(part)
    return groups


def _is_finished(job: Job) -> bool:
    old = None if job.force or not (job.folder / RUN_FILE).is_file() else finished_recipe(job.folder)
    if old is None:
        return False
    new = job.recipe()
    changes = differences(job.folder, old, new, job.recording, job.settings)
    if changes and has_grown(old, new) and set(changes) <= {"input", "right recording"}:
        return False
    if changes:
        raise OutputError(
            f"{job.folder}: was made from another input or with other settings "
            f"(changed: {', '.join(changes)}); delete it, choose another --out, or pass --force"
        )
    return True


def _track(job: Job) -> Result:
    """Runs in a worker. Earlier results stay, with their receipt, until the new ones are whole."""
    has_receipt = (job.folder / RECEIPT_FILE).is_file()
    if not (job.force or has_receipt) and job.folder.is_dir() and any(map(Path.is_file, entries(job.folder))):
        raise OutputError(f"{job.folder}: holds other results; choose another --out, or pass --force")
    recipe, options = job.recipe(), {**job.options, "right": job.planned.rights or None}
    with (
        collected_warnings() as warnings,
        open_recording(job.planned.parts, job.settings, **options) as source,
    ):
        job.folder.mkdir(parents=True, exist_ok=True)
        if not has_receipt:
            write_receipt(job.folder, recipe, finished=False)
        settings = fitted_to(source, job.settings, job.entrances)
        outcome = track_recording(
            source, job.recording, settings, job.folder, force=True, parts=job.planned.parts, jobs=1
        )
    write_receipt(job.folder, recipe, finished=True)
    return Result(job, "done", outcome.totals, warnings, source.timing.lines(source.options.timezone))

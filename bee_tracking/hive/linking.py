"""Track a table of detections: what `bee-tracking link` does."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bee_tracking.arrays import Array
from bee_tracking.camera.model import Camera
from bee_tracking.errors import InputError
from bee_tracking.files.table_writer import TableWriter
from bee_tracking.files.tables import Column, Table, iter_table, read_table
from bee_tracking.tracking.detections import ELLIPSE, Detections
from bee_tracking.tracking.tracker import Tracker, TrackerParameters, create_tracker
from bee_tracking.tracking.tracks import NO_DETECTION, TRACK_ROW, Settled

_log = logging.getLogger(__name__)

TRACKS_FILE = "tracks.csv"

_COLUMNS = (
    Column("frame", "int"),
    *(Column(name, filled=True) for name in ("t", "u", "v")),
    Column("detection_id", "int", required=False),
    *(Column(name, required=False) for name in ("depth", "major", "minor", "angle", "confidence")),
)
_ROW = np.dtype([("frame", np.int64), ("t", np.float64), ("ellipse", ELLIPSE)])

_MOST_EMPTY_FRAMES = 1000
"""Every track has long ended after this many, so a longer pause is skipped."""


class DetectionTable:
    """A table's frames in order, the empty ones included. One that is sorted by frame is streamed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._sorted = True
        self._has_depth = False
        self.rows = self.frames = 0
        last = np.zeros(0, np.int64)
        for chunk in iter_table(path, _COLUMNS):
            self._sorted &= bool((np.diff(np.append(last, chunk["frame"])) >= 0).all())
            self._has_depth |= bool((chunk.get("depth", last[:0]) > 0).any())
            self.rows += len(chunk["frame"])
            self.frames = max(self.frames, int(chunk["frame"].max(initial=-1)) + 1)
            last = chunk["frame"][-1:]

    def prepare_tracker(self, camera: Camera | None, parameters: TrackerParameters) -> Tracker:
        """A tracker for these detections: in 3D where both the table and the camera allow it."""
        stereo = camera is not None and camera.is_stereo
        if not self.rows:
            _log.warning("%s holds no detections, so there are no tracks", self._path)
        elif self._has_depth and not stereo:
            _log.warning("%s has depths, but tracking is 2D; for 3D, pass a stereo --calibration", self._path)
        elif camera and stereo and not self._has_depth:
            _log.warning("%s has no depths, so tracking is 2D", self._path)
            camera = replace(camera, baseline=0.0)
        return create_tracker(camera, parameters)

    def __iter__(self) -> Iterator[Detections]:
        before = None
        for now in self._frames():
            if before:
                yield from self._empty_frames(before, now)
            yield now
            before = now

    def _frames(self) -> Iterator[Detections]:
        held = np.zeros(0, _ROW)
        for rows in self._chunks():
            rows = np.concatenate([held, rows])
            *whole, held = np.split(rows, np.flatnonzero(np.diff(rows["frame"])) + 1)
            yield from map(self._frame, whole)
        if len(held):
            yield self._frame(held)

    def _chunks(self) -> Iterator[Array]:
        if not self._sorted:
            rows = self._as_rows(read_table(self._path, _COLUMNS), 0)
            yield rows[np.argsort(rows["frame"], kind="stable")]
            return
        first = 0
        for chunk in iter_table(self._path, _COLUMNS):
            yield self._as_rows(chunk, first)
            first += len(chunk["frame"])

    def _as_rows(self, table: Table, first: int) -> Array:
        rows = np.zeros(len(table["frame"]), _ROW)
        rows["frame"], rows["t"] = table["frame"], table["t"]
        table.setdefault("detection_id", first + np.arange(len(rows)))
        if (table["detection_id"] < 0).any():
            raise InputError(f"{self._path}: a detection_id is negative; count from 0, or drop the column")
        for name in ELLIPSE.names or ():
            rows["ellipse"][name] = table.get(name, np.nan)
        return rows

    def _frame(self, rows: Array) -> Detections:
        frame, times = int(rows["frame"][0]), rows["t"]
        if (times != times[0]).any():
            raise InputError(
                f"{self._path}: frame {frame} has several times, {times.min()} to {times.max()} s; "
                "link one recording at a time"
            )
        return Detections(frame, float(times[0]), rows["ellipse"].copy())

    def _empty_frames(self, before: Detections, after: Detections) -> Iterator[Detections]:
        """The table does not hold their times, so they are spaced evenly."""
        if after.time <= before.time:
            raise InputError(
                f"{self._path}: frame {after.frame} at {after.time} s is not later than frame "
                f"{before.frame} at {before.time} s; t must be in seconds and grow with frame"
            )
        steps = after.frame - before.frame
        for step in range(1, min(steps, _MOST_EMPTY_FRAMES)):
            time = before.time + (after.time - before.time) * step / steps
            yield Detections(before.frame + step, time, np.zeros(0, ELLIPSE))


def link(frames: Iterable[Detections], tracker: Tracker) -> Iterator[Settled]:
    """Push all frames through the tracker."""
    yield from map(tracker.update, frames)
    yield tracker.finish()


def write_tracks(frames: Iterable[Detections], tracker: Tracker, folder: Path) -> int:
    """Write `tracks.csv`, and return the number of tracks."""
    count = 0
    names = [name for name in TRACK_ROW.names or () if name != "covariance"]
    with TableWriter(folder / TRACKS_FILE, names, 6) as writer:
        for settled in link(frames, tracker):
            columns = {name: settled.rows[name] for name in names}
            writer.write(
                columns | {"detection_id": np.ma.masked_equal(columns["detection_id"], NO_DETECTION)}
            )
            count += len(settled.ended)
    return count

"""Track a recording's first seconds too, and all the rest exactly as the nodes do."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bee_tracking.arrays import Ints
from bee_tracking.camera.model import Camera
from bee_tracking.tracking.detections import Detections, Sight
from bee_tracking.tracking.rows import blank_rows, nothing_settled
from bee_tracking.tracking.tracker import Tracker, TrackerParameters, create_tracker
from bee_tracking.tracking.tracks import NO_DETECTION, Settled, TrackRows
from bee_tracking.tracking.view import BEE_LENGTH

_OVERLAP = 0.6
"""Seconds for which both trackers run, to show which of their tracks are the same bee."""
_PATIENCE = 3.0
"""Seconds after which every live track that began in the overlap has settled its first rows."""


class RecordingTracker:
    """Continues the tracks of the opening, in which the scene is learnt, with those of a live run.

    The nodes see no bees in the opening, and a tracker that had seen them would learn and decide otherwise
    ever after. So these bees get a tracker of their own.
    """

    def __init__(
        self, camera: Camera | None, parameters: TrackerParameters, body_length: float = BEE_LENGTH
    ) -> None:
        self._live = create_tracker(camera, parameters, body_length=body_length)
        self._opening: Tracker | None = create_tracker(camera, parameters, body_length=body_length)
        self._live_since = math.inf
        self._held: list[Settled] = []
        self._loose = blank_rows(0)
        """Each opening track's rows after its last detection in the opening, until it is continued."""
        self._begun: set[int] = set()
        self._continues: dict[int, int] = {}
        """The ID in the output for each live track that was met while there were loose ends."""

    def go_live(self, time: float) -> None:
        """The detections are those of a live run from this frame on."""
        self._live_since = time

    def update(self, detections: Detections) -> Settled:
        since = detections.time - self._live_since
        if not (self._opening or len(self._loose)):
            settled = self._live.update(detections)
            settled.rows["track_id"] = self._renamed(settled.rows["track_id"])
            return Settled(settled.rows, self._renamed(settled.ended))
        unseen = replace(
            detections, ellipses=detections.ellipses[:0], board=None, sight=Sight.LEARNING, traits=None
        )
        self._held.append(self._live.update(detections if since >= 0 else unseen))
        if self._opening and since < _OVERLAP:
            return self._take_opening(self._opening.update(detections))
        return self._release(gives_up=since > _PATIENCE)

    def finish(self) -> Settled:
        self._held.append(self._live.finish())
        return self._release(gives_up=True)

    def _take_opening(self, settled: Settled) -> Settled:
        rows = np.concatenate([self._loose, settled.rows])
        ids = rows["track_id"]
        is_seen = (rows["t"] < self._live_since) & (rows["detection_id"] != NO_DETECTION)
        last_seen = np.full(ids.max(initial=0) + 1, -1)
        np.maximum.at(last_seen, ids[is_seen], rows["frame"][is_seen])
        is_final = rows["frame"] <= last_seen[ids]
        self._loose = rows[~is_final]
        self._begun.update(ids[is_final].tolist())
        return Settled(rows[is_final], np.setdiff1d(settled.ended, self._loose["track_id"]))

    def _release(self, gives_up: bool) -> Settled:
        parts = []
        if self._opening:
            parts.append(self._take_opening(self._opening.finish()))
            self._loose = self._loose[np.isin(self._loose["track_id"], list(self._begun))]
            self._first_id, self._opening = max(self._begun, default=-1) + 1, None
        live, self._held = _joined(self._held), []
        if len(self._loose):
            parts += [self._continue(live.rows[live.rows["track_id"] == each]) for each in self._new(live)]
        live.rows["track_id"] = self._renamed(live.rows["track_id"])
        parts.append(Settled(live.rows, self._renamed(live.ended)))
        if gives_up and len(self._loose):
            parts.append(Settled(blank_rows(0), np.unique(self._loose["track_id"])))
            self._loose = blank_rows(0)
        return _joined(parts)

    def _new(self, live: Settled) -> list[int]:
        """In the order in which they begin."""
        ids = live.rows["track_id"][np.argsort(live.rows["frame"], kind="stable")].tolist()
        return [each for each in dict.fromkeys(ids) if each not in self._continues]

    def _continue(self, first: TrackRows) -> Settled:
        """Give a live track the ID of the loose end that has most of its detections, and bridge the two."""
        live_id, loose = int(first["track_id"][0]), self._loose
        seen = first["detection_id"][first["detection_id"] != NO_DETECTION]
        owners = loose["track_id"][np.isin(loose["detection_id"], seen)]
        if not len(owners):
            self._continues[live_id] = live_id + self._first_id
            return nothing_settled()
        owner = self._continues[live_id] = int(np.bincount(owners).argmax())
        self._loose = loose[loose["track_id"] != owner]
        bridge = loose[(loose["track_id"] == owner) & (loose["frame"] < first["frame"][0])]
        bridge["detection_id"], bridge["depth_measured"] = NO_DETECTION, False
        bridge["major"] = bridge["minor"] = np.nan
        return Settled(bridge, np.zeros(0, np.int64))

    def _renamed(self, ids: Ints) -> Ints:
        return np.array([self._continues.get(each, each + self._first_id) for each in ids.tolist()], np.int64)


def _joined(parts: Sequence[Settled]) -> Settled:
    return Settled(np.concatenate([p.rows for p in parts]), np.concatenate([p.ended for p in parts]))

"""The entrance's detections, tracks and events as messages, and back. Nothing is rounded on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3

from bee_tracking.arrays import Array
from bee_tracking.camera.model import Camera, Plane
from bee_tracking.entrance.counting.events import Event
from bee_tracking.errors import InputError
from bee_tracking.frames import seconds_between
from bee_tracking.msg import Board, CameraModel, DetectionArray, EntranceEvent, FrameInfo
from bee_tracking.nodes.messages.images import header_message, nanoseconds, time_message
from bee_tracking.nodes.runtime.drafts import Draft
from bee_tracking.sources.base import SECOND
from bee_tracking.sources.messages import stamp_of
from bee_tracking.tracking.detections import ELLIPSE, Detections, Sight
from bee_tracking.tracking.tracks import TRACK_ROW, Settled, TrackRows

_VERSION = FrameInfo().version
_ellipse_of = attrgetter(*ELLIPSE.names or ())
# The items of Detection[] and of Track[] as they go over the wire.
_DETECTION = np.dtype(ELLIPSE.descr, align=True)
_TRACK_FIELDS = [
    *("track_id", "frame", "t", "detection_id", "u", "v", "x", "y", "z", "vx", "vy", "vz"),
    *("covariance", "depth_measured", "major", "minor"),
]
_TRACK = np.dtype([(name, TRACK_ROW[name]) for name in _TRACK_FIELDS], align=True)
_OPTICS = ("fx", "fy", "cx", "cy", "baseline")


@dataclass(frozen=True, slots=True)
class Stretch:
    """What holds for an unbroken sequence of frames."""

    start: int
    """The first frame's stamp."""
    size: tuple[int, int]
    camera: Camera | None

    @property
    def is_3d(self) -> bool:
        return self.camera is not None and self.camera.is_stereo


def detections_draft(header: Any, stretch: Stretch, detections: Detections) -> Draft:
    info = FrameInfo(
        start=time_message(stretch.start),
        index=detections.frame,
        sight=int(detections.sight),
        camera=_camera_message(stretch),
        board=_board_message(detections.board),
    )
    return Draft(DetectionArray(header=header, info=info), detections=detections.ellipses.astype(_DETECTION))


def stretch_of(message: Any) -> Stretch:
    """Of a DetectionArray or a TrackArray."""
    info, model = message.info, message.info.camera
    if info.version > _VERSION:
        raise InputError(
            f"the messages have format {info.version}, newer than {_VERSION}; upgrade bee_tracking"
        )
    size = (model.width, model.height)
    camera = Camera(*size, *(getattr(model, name) for name in _OPTICS)) if model.fx > 0 else None
    return Stretch(nanoseconds(info.start), size, camera)


def detections_of(message: Any) -> Detections:
    """Ellipses without a place are left out."""
    info, normal = message.info, message.info.board.normal
    rows = message.detections
    ellipses = np.array(rows if isinstance(rows, np.ndarray) else list(map(_ellipse_of, rows)), ELLIPSE)
    return Detections(
        info.index,
        seconds_between(nanoseconds(info.start), stamp_of(message)),
        ellipses[np.isfinite(ellipses["u"] + ellipses["v"])],
        Plane((normal.x, normal.y, normal.z), info.board.distance) if info.board.distance > 0 else None,
        Sight(min(info.sight, Sight.DARK)),
    )


def tracks_draft(message: Any, bees: TrackRows, settled: Sequence[Settled]) -> Draft:
    """A TrackArray with these rows added."""
    rows = [part.rows for part in settled if len(part.rows)]
    return Draft(
        message,
        tracks=_as_tracks(bees),
        settled=_as_tracks(np.concatenate(rows)) if rows else [],
        ended=[track for part in settled for track in part.ended.tolist()],
    )


def _as_tracks(rows: TrackRows) -> Array:
    tracks = np.zeros(len(rows), _TRACK)
    tracks[:] = rows[_TRACK_FIELDS]
    return tracks


def event_message(event: Event, start: int, frame_id: str) -> Any:
    header = header_message(start + round(event.time * SECOND), frame_id)
    return EntranceEvent(header=header, t=float(event.time), track_id=int(event.track_id), kind=event.kind)


def _camera_message(stretch: Stretch) -> Any:
    optics = {name: float(getattr(stretch.camera, name)) for name in _OPTICS} if stretch.camera else {}
    return CameraModel(width=stretch.size[0], height=stretch.size[1], **optics)


def _board_message(board: Plane | None) -> Any:
    if board is None:
        return Board()
    x, y, z = map(float, board.normal)
    return Board(normal=Vector3(x=x, y=y, z=z), distance=float(board.distance))

"""Tracks drawn by hand, over a board that faces the camera. A bee on it is 16 pixels long."""

import numpy as np

from bee_tracking.camera.model import Camera, Plane
from bee_tracking.tracking.detections import ELLIPSE, Detections, Sight
from bee_tracking.tracking.tracks import TRACK_ROW, Settled
from bee_tracking.tracking.view import BEE_LENGTH

FPS = 50
SIZE = (752, 480)
BOARD = Plane((0.0, 0.0, -1.0), 0.5)
CAMERA = Camera(*SIZE, 8 / BEE_LENGTH, 8 / BEE_LENGTH, 376, 240, 0.03)


def track(track_id, *waypoints, length=BEE_LENGTH):
    """Rows through waypoints (t, u, v) on foot, or (t, u, v, height)."""
    times, *coordinates = np.array([(*point, 0.003)[:4] for point in waypoints]).T
    frames = np.arange(np.ceil(times[0] * FPS - 1e-6), times[-1] * FPS + 1e-6)
    rows = np.zeros(len(frames), TRACK_ROW)
    rows["track_id"], rows["frame"], rows["t"] = track_id, frames, frames / FPS
    rows["u"], rows["v"], height = (np.interp(rows["t"], times, values) for values in coordinates)
    points = CAMERA.unproject(rows["u"], rows["v"], BOARD.distance - height)
    rows["x"], rows["y"], rows["z"] = points.T
    rows["vx"], rows["vy"], rows["vz"] = np.gradient(points, rows["t"], axis=0).T
    rows["major"] = length * CAMERA.fx / rows["z"]
    return rows


def flattened(rows):
    """As a single camera gives them."""
    rows = rows.copy()
    for name in ("x", "y", "z", "vx", "vy", "vz"):
        rows[name] = np.nan
    return rows


def all_at_once(tracks):
    rows = np.concatenate(tracks)
    return Settled(rows, np.unique(rows["track_id"]))


def frame_by_frame(tracks, seconds, board=BOARD, sight=lambda time: Sight.WATCHING):
    """Pairs of `Settled` and `Detections`, as a tracker without delay would hand them on."""
    rows = np.concatenate(tracks)
    ends = np.array([(each["track_id"][-1], each["frame"][-1]) for each in tracks])
    for frame in range(round(seconds * FPS)):
        settled = Settled(rows[rows["frame"] == frame], ends[ends[:, 1] == frame, 0])
        yield settled, Detections(frame, frame / FPS, np.empty(0, ELLIPSE), board, sight(frame / FPS))

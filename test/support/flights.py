"""Detections of made-up bees, and the tracks that they give."""

import numpy as np

from bee_tracking.camera.model import Camera
from bee_tracking.tracking.detections import ELLIPSE, Detections
from bee_tracking.tracking.tracker import TrackerParameters, create_tracker

CAMERA = Camera(752, 480, 626.0, 626.0, 376.0, 240.0, 0.03)
FPS = 47


def path(first, count, start, step, depth=0.4):
    """A bee's (u, v, depth) by frame, along a line."""
    depths = np.broadcast_to(depth, count)
    return {first + k: (start[0] + k * step[0], start[1] + k * step[1], depths[k]) for k in range(count)}


def frames_of(*bees, noise=0.3):
    """The ID of a detection is 1000 times its frame, plus its bee's number."""
    random, frames = np.random.default_rng(0), []
    for frame in range(max(max(bee) for bee in bees) + 1):
        seen = [
            (1000 * frame + k, *bee[frame], 20, 9, 0, np.nan) for k, bee in enumerate(bees) if frame in bee
        ]
        ellipses = np.array(seen, ELLIPSE)
        for axis in "uv":
            ellipses[axis] += random.normal(0, noise, len(seen))
        frames.append(Detections(frame, frame / FPS, ellipses))
    return frames


def track(frames, camera=CAMERA, **parameters):
    tracker = create_tracker(camera, TrackerParameters(**parameters))
    return np.concatenate([*(tracker.update(frame).rows for frame in frames), tracker.finish().rows])


def bees_by_track(rows):
    """For each track, the numbers of its bees."""
    seen = rows[rows["detection_id"] >= 0]
    ids = seen["track_id"]
    return sorted(np.unique(seen["detection_id"][ids == each] % 1000).tolist() for each in np.unique(ids))

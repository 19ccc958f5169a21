"""Inputs for the entrance nodes, and what they stored."""

from functools import cache

import numpy as np
from bee_tracking.msg import DetectionArray, TrackArray
from std_msgs.msg import Header
from support.messages import received

from bee_tracking.camera.calibration.calibration import save_calibration
from bee_tracking.camera.model import Camera, Plane
from bee_tracking.entrance.simulation.hive import SUMMER_NOON, SimulatedHive
from bee_tracking.entrance.simulation.recording import write_folder
from bee_tracking.entrance.simulation.scene import scene_named
from bee_tracking.entrance.storage.stored import find_runs
from bee_tracking.nodes.messages.conversions import Stretch, detections_draft
from bee_tracking.nodes.messages.images import header_message
from bee_tracking.tracking.detections import ELLIPSE, Detections

CAMERA = Camera(752, 480, 626.0, 626.0, 376.0, 240.0, 0.03)
BOARD = Plane((0.0, 0.0, -1.0), 0.5)
FPS = 50


@cache
def small_hive(seconds, **changes):
    """The camera and the frames of a small simulated scene."""
    hive = SimulatedHive(scene_named("calm", width=320, height=200, **changes), seed=1, duration=seconds)
    return hive.camera, list(hive)


def write_small_hive(folder, seconds, **changes):
    camera, frames = small_hive(seconds, **changes)
    folder.mkdir()
    save_calibration(folder, camera)
    return write_folder(frames, folder)


def stored(folder, table):
    """One table of all the runs below `folder`, as columns."""
    chunks = [chunk for run in find_runs(folder) for chunk in run.read(table)]
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}


def flight_message(index, start=SUMMER_NOON):
    """Each second a new bee flies across, far from where the last one ended."""
    along, lane = index % FPS, index // FPS % 2
    ellipse = (index, 100.0 + 8 * along, 120.0 + 240 * lane, 0.4, 20.0, 9.0, 0.0, 1.0)
    detections = Detections(index, index / FPS, np.array([ellipse], ELLIPSE), BOARD)
    header = header_message(start + index * 10**9 // FPS, "hive/left_optical")
    stretch = Stretch(start, (CAMERA.width, CAMERA.height), CAMERA)
    return received(detections_draft(header, stretch, detections), DetectionArray)


class Flights:
    """Plays detections to a tracker, one frame at a time."""

    def __init__(self, graph, namespace="hive"):
        self._graph = graph
        self._publisher = graph.publisher(DetectionArray, f"/{namespace}/detections", 1000)
        self.tracks = graph.listen(TrackArray, f"/{namespace}/tracks")
        # A tracker that reports its progress has discovered the probe, and so `tracks` too.
        self._progress = graph.listen(Header, f"/{namespace}/_progress")

    def send(self, message):
        """Send one frame once a tracker is there."""
        self._graph.until(lambda: self._progress and self._publisher.get_subscription_count())
        self._publisher.publish(message)

    def play(self, indices, start=SUMMER_NOON):
        """Send each frame when the last is answered."""
        for index in indices:
            message = flight_message(index, start)
            self.send(message)
            self._graph.until(lambda sent=message: self.tracks and self.tracks[-1].header == sent.header)

    def forget(self):
        """Wait for a new tracker before the next frame."""
        for _ in range(10):
            self._graph.spin()
        self._progress.clear()
        self.tracks.clear()

    def ids(self):
        return {row.track_id for message in self.tracks for row in (*message.tracks, *message.settled)}

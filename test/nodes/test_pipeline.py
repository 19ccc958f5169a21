"""The three nodes together."""

import signal
from collections import defaultdict

import numpy as np
import pytest
from bee_tracking.msg import DetectionArray, EntranceEvent, FrameInfo, TrackArray
from sensor_msgs.msg import Image
from std_msgs.msg import Header
from support.hive_nodes import small_hive, stored, write_small_hive
from support.recordings import write_images

from bee_tracking.entrance.storage.stored import find_runs
from bee_tracking.nodes.demo import run_nodes
from bee_tracking.nodes.hive_setup import GROUPS
from bee_tracking.nodes.messages.images import picture_of
from bee_tracking.nodes.runtime.processes import BAD_INPUT
from bee_tracking.nodes.segmentation_node import SegmentationNode
from bee_tracking.nodes.stereo_camera_node import StereoCameraNode
from bee_tracking.nodes.tracker_node import TrackerNode

SECONDS = 8


def add_all(graph):
    return [graph.add(node) for node in (TrackerNode, SegmentationNode, StereoCameraNode)]


def paths(run, learnt):
    """Each track's rows, without their IDs, from its first detection after the background is learnt."""
    tracks, found = stored(run, "tracks"), defaultdict(list)
    columns = [tracks[name].tolist() for name in sorted(tracks.keys() - {"track_id", "detection_id"})]
    is_seen = (tracks["frame"] >= learnt) & (tracks["detection_id"] >= 0)
    for track_id, begins, *row in zip(tracks["track_id"], is_seen, *columns, strict=True):
        if begins or track_id in found:
            found[track_id].append(repr(row))
    return sorted(found.values())


def late_flights(run):
    """Those that began after the opening, without their IDs and the flag that depends on earlier ones."""
    flights = stored(run, "flights")
    columns = [
        flights[name][flights["start"] > 3] for name in sorted(flights.keys() - {"track_id", "unusual"})
    ]
    return sorted(map(repr, zip(*columns, strict=True)))


def test_a_recording_gives_what_the_command_gives(graph, cli, tmp_path):
    recording = write_small_hive(tmp_path / "recording é", SECONDS)
    graph.configure()
    tracks, events = graph.listen(TrackArray, "tracks"), graph.listen(EntranceEvent, "events")
    parameters = {"source": recording, "playback.rate": 0, "playback.stages": 2, "storage.folder": "live"}
    # The recording waits for the nodes, but not for the probe, which the tracker must have discovered.
    progress, status = graph.listen(Header, "_progress"), graph.diagnostics()
    stages = [graph.start(name, parameters) for name in GROUPS if name != "stereo_camera"]
    graph.until(lambda: progress and "/hive/tracker" in status)
    camera = graph.start("stereo_camera", parameters)
    graph.until(lambda: camera.poll() is not None)
    graph.until(lambda: len(tracks) >= len(small_hive(SECONDS)[1]))
    for stage in stages * 2:  # A terminal and launch each send one.
        stage.send_signal(signal.SIGINT)
    frames = len(small_hive(SECONDS)[1])
    graph.until(lambda: all(stage.poll() is not None for stage in stages))
    assert [node.returncode for node in (camera, *stages)] == [0, 0, 0]
    assert not any("Traceback" in node.log() or "dropped" in node.log() for node in (camera, *stages))
    graph.until(lambda: len(tracks) > frames)
    assert [message.info.index for message in tracks] == [*range(frames), frames - 1]

    live, offline = tmp_path / "live" / "hive-replayed", tmp_path / "offline"
    assert cli("track", recording, "--out", offline).status == 0
    assert all(run.complete for run in find_runs(live))
    learnt = max(message.info.index for message in tracks if message.info.sight == FrameInfo.LEARNING) + 1
    ours, theirs = stored(live, "detections"), stored(offline, "detections")
    assert len(ours["frame"]) > 300
    for name in ours.keys() - {"detection_id"}:
        np.testing.assert_array_equal(ours[name], theirs[name][theirs["frame"] >= learnt])
    assert len(paths(live, learnt)) > 10
    assert paths(live, learnt) == paths(offline, learnt)
    assert late_flights(live) == late_flights(offline) != []

    settled = [(row.track_id, row.frame) for message in tracks for row in message.settled]
    rows = stored(live, "tracks")
    assert sorted(settled) == sorted(zip(rows["track_id"], rows["frame"], strict=True))
    happened = [event for message in tracks for event in message.events]
    graph.until(lambda: len(events) >= len(happened))
    assert events == happened
    assert sorted(event.kind for event in events) == sorted(stored(live, "events")["kind"]) != []


def test_the_demo_stores_simulated_bees_apart(graph, tmp_path):
    assert run_nodes(tmp_path / "demo", seconds=3)
    (run,) = find_runs(tmp_path / "demo" / "demo-simulated")[-1:]
    assert run.complete and run.recording.is_3d and run.is_dated
    assert len(stored(tmp_path / "demo", "tracks")["t"]) > 20


def test_one_process_stores_what_three_nodes_do(graph, tmp_path):
    recording = write_small_hive(tmp_path / "recording", 2)
    parameters = {
        "source": recording,
        "playback.rate": 0,
        "playback.stages": 2,
        "segmentation.learn_time": 0.5,
    }
    graph.configure(parameters | {"storage.folder": "three"})
    tracker, _, camera = add_all(graph)
    graph.until(lambda: not camera.running)
    graph.finish(tracker)
    process = graph.start("single_process", parameters | {"storage.folder": "one"}, "south")
    graph.until(lambda: process.poll() is not None)
    assert process.returncode == 0, process.log()
    assert len(stored(tmp_path / "one", "tracks")["t"]) > 20
    for table in ("detections", "tracks", "events", "flights", "trust", "observed"):
        one, three = (stored(tmp_path / folder, table) for folder in ("one", "three"))
        # The last stored digit can differ between a kernel just compiled and one from the cache.
        np.testing.assert_allclose(one.pop("confidence", 0), three.pop("confidence", 0), atol=0.0015)
        np.testing.assert_equal(one, three)


def test_one_process_still_serves_subscribers(graph, tmp_path):
    graph.configure({})
    images, tracks = graph.listen(Image, "/south/left/image_rect"), graph.listen(TrackArray, "/south/tracks")
    graph.start(
        "single_process",
        {
            "source": write_small_hive(tmp_path / "in", 2),
            "playback.loop": True,
            "segmentation.learn_time": 0.5,
        },
        "south",
    )
    graph.until(lambda: images and any(message.tracks for message in tracks))
    assert picture_of(images[0]).shape == (200, 320)


def test_a_single_camera_is_tracked_in_2d(graph, tmp_path):
    folder = write_images(tmp_path / "mono", [frame.left for frame in small_hive(SECONDS)[1][:200]])
    graph.configure({"source": folder, "input.fps": 47, "playback.rate": 0, "playback.stages": 2})
    tracks, overlays = graph.listen(TrackArray, "tracks"), graph.listen(Image, "debug/overlay")
    add_all(graph)
    graph.until(lambda: len(tracks) == 200)
    bees = [bee for message in tracks for bee in message.tracks]
    assert len(bees) > 50 and all(np.isnan(bee.position.z) and np.isfinite(bee.u) for bee in bees)
    assert (tracks[-1].info.camera.width, tracks[-1].info.camera.fx) == (320, 0)
    assert 0 < len(overlays) < 200 and picture_of(overlays[0], colour=True).shape == (200, 320, 3)


def test_a_loop_starts_afresh_with_new_track_ids(graph, tmp_path):
    recording = write_small_hive(tmp_path / "recording", 2)
    loop = {"playback.loop": True, "playback.duration": 3.99, "segmentation.learn_time": 0.5}
    graph.configure({"source": recording, "playback.rate": 0, "playback.stages": 2, **loop})
    detections, tracks = graph.listen(DetectionArray, "detections"), graph.listen(TrackArray, "tracks")
    *_, camera = add_all(graph)
    graph.until(lambda: not camera.running and len(detections) == 188 and len(tracks) == 189)
    assert [message.info.index for message in detections] == [*range(94)] * 2
    assert detections[94].info.sight == FrameInfo.LEARNING
    first, second = (
        {bee.track_id for each in half for bee in each.tracks} for half in (tracks[:95], tracks[95:])
    )
    assert first and second and max(first) < min(second)


@pytest.mark.parametrize("parameters", [{"source": "gone.mp4"}, {"playback.rat": 1}])
def test_bad_input_ends_a_node_with_one_message(graph, parameters):
    camera = graph.start("stereo_camera", parameters)
    assert camera.wait() == BAD_INPUT
    (line,) = camera.log().splitlines()
    assert "gone.mp4: no such file" in line or "did you mean playback.rate?" in line

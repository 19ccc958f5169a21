"""A long video that is cut into stretches, against the same in one pass."""

import av
import cv2
import numpy as np
import pytest
from support.bee_pictures import board, with_bees
from support.recordings import write_video

from bee_tracking.entrance.pipeline import track_recording
from bee_tracking.entrance.segmentation import stretches
from bee_tracking.entrance.segmentation.splicing import SceneBridge
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.files.tables import Column, read_table
from bee_tracking.sources.opening import open_source
from bee_tracking.tracking.detections import ELLIPSE, Detections, Sight

SIZE, RATE, FRAMES = (240, 160), 15, 180
SETTINGS = {"segmentation": {"learn_time": 0.6, "body_pixels": 22}}


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH", 4.0)
    monkeypatch.setattr(stretches, "_SETTLING", 1.0)


@pytest.fixture(scope="module")
def images():
    """Two bees walk in circles."""
    ground = board(*SIZE)
    turns = 0.25 * np.arange(FRAMES)
    bees = ([(u + 35 * np.cos(a), 80 + 35 * np.sin(a), a + np.pi / 2) for u in (60, 175)] for a in turns)
    return [with_bees(ground, each, 22) for each in bees]


def tracked(inputs, out, jobs, overlay=False, **options):
    """Each frame's index, stamp and time, and the stored tracks."""
    frames = []

    def note(steps):
        for frame, detections in steps:
            assert (frame.index, frame.time) == (detections.frame, detections.time)
            frames.append((frame.index, frame.stamp, frame.time))
            yield frame, detections

    with open_source(inputs, **options) as source:
        assert stretches.is_long(source)
        settings = HiveSettings.model_validate(SETTINGS)
        track_recording(source, "film", settings, out, progress=note, jobs=jobs, overlay=overlay)
    return frames, read_table(
        out / "tracks.csv", [Column(name, "float") for name in ("track_id", "frame", "u")]
    )


def assert_as_in_one_pass(inputs, folder, **options):
    (whole, rows), (cut, cut_rows) = (
        tracked(inputs, folder / str(jobs), jobs, **options) for jobs in (None, 1)
    )
    assert cut == whole
    assert len(set(cut_rows["track_id"])) == len(set(rows["track_id"])) == 2
    places = [each["u"][np.lexsort((each["u"], each["frame"]))] for each in (rows, cut_rows)]
    np.testing.assert_allclose(*places, atol=1.5)


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.mkv", "libx264"), ("a.avi", "mpeg4")])
def test_tracks_run_on_across_the_cuts_and_every_frame_comes_once(tmp_path, images, name, codec):
    assert_as_in_one_pass(write_video(tmp_path / name, images, RATE, codec=codec), tmp_path)


def test_an_uneven_rate_and_a_given_start_keep_their_indices_and_stamps(tmp_path, images):
    times = np.cumsum(np.where(np.arange(FRAMES) < 70, 0.05, 0.08)).tolist()
    video = write_video(tmp_path / "a.mp4", images, RATE, times)
    assert_as_in_one_pass(video, tmp_path, start="2025-06-01T12:00Z")


def test_parts_are_counted_through(tmp_path, images):
    halves = images[:100], images[100:]
    parts = [write_video(tmp_path / f"part{n}.mp4", half, RATE) for n, half in enumerate(halves)]
    assert_as_in_one_pass(parts, tmp_path)


def test_repeats_are_left_out_of_every_stretch(tmp_path, images, caplog):
    video = write_video(tmp_path / "a.mp4", [image for image in images for _ in range(2)], 2 * RATE)
    frames, _ = tracked(video, tmp_path / "out", 1)
    whole, _ = tracked(video, tmp_path / "whole", None)
    assert [index for index, *_ in frames] == [index for index, *_ in whole] and len(whole) <= FRAMES + 2
    assert "from 6 s on" in caplog.text and "only repeat" in caplog.text


def test_the_results_do_not_depend_on_the_processes_or_the_overlay(tmp_path, images):
    video = write_video(tmp_path / "a.mp4", images, RATE)
    np.testing.assert_equal(
        tracked(video, tmp_path / "one", 1), tracked(video, tmp_path / "two", 2, overlay=True)
    )
    with av.open(str(tmp_path / "two" / "overlay.mp4")) as overlay:
        assert sum(1 for _ in overlay.decode(video=0)) == FRAMES


def test_a_video_that_is_cut_short_says_so_and_keeps_what_it_has(tmp_path, images, caplog):
    video = write_video(tmp_path / "a.mp4", images, RATE, codec="mpeg4", movflags="faststart")
    video.write_bytes(video.read_bytes()[: video.stat().st_size * 7 // 10])
    cut, _ = tracked(video, tmp_path / "cut", 1)
    assert "cut short" in caplog.text and FRAMES / 3 < len(cut) < FRAMES * 0.8
    assert cut == tracked(video, tmp_path / "whole", None)[0]


@pytest.mark.parametrize(
    ("name", "options"), [("a.ts", {}), ("a.mp4", {"fps": 10}), ("a.mp4", {"right": True})]
)
def test_what_cannot_be_entered_in_the_middle_is_not_cut(tmp_path, images, name, options):
    video = write_video(tmp_path / name, images, RATE)
    with open_source(
        video, **{key: video if key == "right" else value for key, value in options.items()}
    ) as source:
        assert not stretches.is_long(source)


def test_the_cameras_movement_counts_on_from_the_first_scene_until_that_is_lost():
    def seen(time, warp, sight=Sight.WATCHING):
        return Detections(round(10 * time), time, np.empty(0, ELLIPSE), sight=sight, to_scene=warp)

    def square(warp):
        return np.vstack([warp, (0, 0, 1)])

    bridge = SceneBridge()
    first, second, step = (cv2.getRotationMatrix2D((n, 50), n, 1) for n in (3, -5, 8))
    assert bridge.carried(seen(0, None), seen(0, None)).to_scene is None
    bridge.carried(seen(1, first), None)
    carried = bridge.carried(seen(2, second @ square(step)), seen(1, second))
    np.testing.assert_allclose(carried.to_scene, first @ square(step))
    bridge.carried(seen(3, None, Sight.LEARNING), None)
    assert bridge.carried(seen(5, None), None).to_scene is None

import json
import os
import subprocess
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest
from support.runs import FPS, NOON, rows_of, write_run, write_season, write_troubled_days

from bee_tracking.entrance.evaluation.tables import read_mot
from bee_tracking.entrance.storage import export

# movement needs an OpenCV build that clashes with ours, so it lives in an environment of its own.
MOVEMENT_PYTHON = os.environ.get("MOVEMENT_PYTHON", sys.executable)
LOAD = """
import json, sys
from movement.io import load_poses
for path in sys.argv[1:]:
    position = load_poses.from_dlc_file(path, fps=20).position
    names, times = (position[position.dims[axis]].values.tolist() for axis in (-1, 0))
    print(json.dumps([names, times, position.values.tolist()]))
"""


def test_parquet_holds_all_runs_with_their_times_and_nulls(cli, tmp_path):
    for number in range(2):
        write_run(tmp_path / "hive" / f"day {number}", 3, NOON + 86_400 * number)
    assert cli("export", tmp_path / "hive", "--format", "parquet", "--out", tmp_path / "out").status == 0
    tracks = pq.read_table(tmp_path / "out" / "tracks.parquet").to_pylist()
    assert len(tracks) == 6 * FPS
    gap = tracks[3 * FPS + 5]
    assert (gap["hive"], gap["run"], gap["time"].timestamp()) == ("hive", "day 1", NOON + 86_400.25)
    assert (gap["detection_id"], gap["major"], gap["depth_measured"]) == (None, None, False)
    assert gap["z"] == float(rows_of(tmp_path / "hive" / "day 1" / "tracks.csv")[5]["z"])
    assert (
        pq.read_table(tmp_path / "out" / "events.parquet")["kind"].to_pylist()
        == ["enter", "enter", "exit"] * 2
    )
    assert not (tmp_path / "out" / "mot").exists()


def test_parquet_carries_pollen_and_trust_and_nulls_where_a_run_has_neither(cli, tmp_path):
    write_season(tmp_path / "hive" / "a", NOON, [3])
    write_run(tmp_path / "hive" / "b", 1)
    write_troubled_days(tmp_path / "hive" / "c", NOON, 1)
    assert cli("export", tmp_path / "hive", "--format", "parquet", "--out", tmp_path / "out").status == 0
    loads = pq.read_table(tmp_path / "out" / "events.parquet")["pollen"].to_pylist()
    assert loads[:7] == [None] * 7 and set(loads) == {None, 0.3, 0.8}
    assert set(pq.read_table(tmp_path / "out" / "detections.parquet")["kind"].to_pylist()) == {None}
    assert pq.read_table(tmp_path / "out" / "trust.parquet")["doubts"][985].as_py() == "crowded blurred"


def test_mot_boxes_are_sorted_and_lie_on_the_bees(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "WINDOW_FRAMES", 7)
    path = write_run(tmp_path / "run", 4, stereo=False) / "tracks.csv"
    tracks, (header, *lines) = rows_of(path), path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, *reversed(lines)]))
    cli("export", path.parent, "--out", tmp_path / "out")
    mot = tmp_path / "out" / "mot" / "tracks.txt"
    assert mot.read_text().startswith("1,1,156.000,463.333,20.000,20.000,1,-1,-1,-1\n")
    boxes = read_mot(mot)
    assert boxes["frame"].tolist() == list(range(4 * FPS))
    assert boxes["v"] == pytest.approx([float(row["v"]) for row in tracks], abs=0.002)
    assert len(list((tmp_path / "out" / "movement").iterdir())) == 12


def test_an_empty_run_exports_and_nothing_is_overwritten_unasked(cli, tmp_path):
    run = write_run(tmp_path / "run", 0)
    assert cli("export", run, "--out", tmp_path / "out").status == 0
    assert pq.read_table(tmp_path / "out" / "events.parquet").schema.field("kind").type == "string"
    assert "--force" in cli("export", run, "--out", tmp_path / "out").err


def test_movement_loads_2d_and_3d_tracks(cli, tmp_path):
    has_movement = "import importlib.util as u; exit(not u.find_spec('movement'))"
    if subprocess.run([MOVEMENT_PYTHON, "-c", has_movement]).returncode:
        pytest.skip("movement is not installed; set MOVEMENT_PYTHON to a Python that has it")
    files = []
    for name, stereo in (("xyz", True), ("uv", False)):
        cli("export", write_run(tmp_path / name, 3, stereo=stereo), "--out", tmp_path / f"{name}-out")
        files += (tmp_path / f"{name}-out" / "movement").iterdir()
    home = {**os.environ, "HOME": str(tmp_path)}
    loaded = subprocess.run([MOVEMENT_PYTHON, "-c", LOAD, *files], capture_output=True, check=True, env=home)
    for axes, line in zip(("xyz", "uv"), loaded.stdout.splitlines()[-2:], strict=True):
        names, times, position = json.loads(line)
        assert (names, times[-1]) == (["track_0", "track_1", "track_2"], pytest.approx(2.95))
        expected = np.full((3 * FPS, len(axes), 1, 3), np.nan)
        for row in rows_of(tmp_path / axes / "tracks.csv"):
            expected[int(row["frame"]), :, 0, int(row["track_id"])] = [float(row[axis]) for axis in axes]
        np.testing.assert_allclose(position, expected)


def test_an_export_that_replaces_another_names_its_own_folder(cli, tmp_path):
    write_run(tmp_path / "run", 1, NOON)
    command = "export", tmp_path / "run", "--format", "parquet", "--out", tmp_path / "out", "--force"
    assert [cli(*command).out for _ in range(2)] == [f"{tmp_path / 'out'}\n"] * 2

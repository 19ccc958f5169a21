import logging
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

settings.register_profile(
    "seeded", derandomize=True, max_examples=30, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BEE_TRACKING_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"the public data sets are not in {folder}; set BEE_TRACKING_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def small_recording(tmp_path_factory):
    """A few seconds of a simulated hive, as a recording folder with its truth."""
    from bee_tracking.entrance.simulation.hive import SimulatedHive
    from bee_tracking.entrance.simulation.recording import write_folder, write_truth
    from bee_tracking.entrance.simulation.scene import scene_named

    folder = tmp_path_factory.mktemp("recording")
    hive = SimulatedHive(scene_named("calm", width=400, height=280), seed=2, duration=2.6)
    write_truth(hive, folder)
    return write_folder(hive, folder)


@pytest.fixture(scope="session")
def planar(tmp_path_factory):
    """A large, smoothly coloured picture as a video stores it."""
    from support.recordings import colour_texture, write_video

    from bee_tracking.sources.opening import open_source

    video = write_video(tmp_path_factory.mktemp("planar") / "large.mp4", [colour_texture(1280, 720)])
    with open_source(video, colour=True) as source:
        return next(source.frames(keep_planes=True)).planar


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, caplog):
    """Run `bee-tracking` in this process. `err` holds the errors and the warnings."""
    from bee_tracking.cli.main import main

    def run(*arguments):
        caplog.clear()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        warnings = [f"{r.getMessage()}\n" for r in caplog.records if r.levelno >= logging.WARNING]
        return Outcome(stop.value.code or 0, printed.out, "".join(warnings) + printed.err)

    return run

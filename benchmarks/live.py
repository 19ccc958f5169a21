"""The three nodes live on a rendered scene: rate, latency, CPU time, memory and overload.

    scripts/with-ros python benchmarks/live.py [--seconds 36] [--scene harsh] [--bag BAG]

A rendered bag is played as a camera would deliver it: stamped with the clock, and waiting for nobody. The
peer for CPU time is one single-threaded pass of OpenCV's SGBM (3-way, 128 disparities) over a pair of that
bag. Run it on an idle machine.
"""

import argparse
import os
import signal
import time
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from subprocess import Popen
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import cv2
import numpy as np
import psutil
import rclpy
from bee_tracking.msg import TrackArray
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

from bee_tracking.entrance.pipeline import Steps, track_recording
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.entrance.simulation.hive import SimulatedHive
from bee_tracking.entrance.simulation.recording import write_bag
from bee_tracking.nodes.hive_setup import GROUPS
from bee_tracking.nodes.messages.images import nanoseconds
from bee_tracking.nodes.runtime.processes import node_environment, start_node
from bee_tracking.nodes.runtime.spinning import Spinner
from bee_tracking.sources.opening import open_source

FPS = 47
RECORDED_SECONDS = 10
LEARNING_SECONDS = 2.5
"""Until the backgrounds are learnt there are no tracks, and so no latency or cost of theirs."""


@dataclass
class Trial:
    """What was seen of one run. The lists have an entry for each message on `tracks`."""

    stamps: list[float] = field(default_factory=list)
    latencies: list[float] = field(default_factory=list)
    samples: list[tuple[int, list[float], list[float]]] = field(default_factory=list)
    """Now and then: the frames so far, and each node's CPU seconds and resident MB."""
    dropped: dict[str, int] = field(default_factory=dict)
    log: str = ""

    @property
    def rate(self) -> float:
        return (len(self.stamps) - 1) / (self.stamps[-1] - self.stamps[0])

    @property
    def learnt(self) -> int:
        return int(np.searchsorted(self.stamps, self.stamps[0] + LEARNING_SECONDS))

    @property
    def cpu(self) -> Any:
        """Milliseconds a frame, for each node."""
        first, *_, last = (sample for sample in self.samples if sample[0] >= self.learnt)
        return 1e3 * np.subtract(last[1], first[1]) / (last[0] - first[0])

    def memory(self, share: float) -> Any:
        """Each node's most MB within this share of the run."""
        return np.max([mb for frames, _, mb in self.samples if frames <= share * len(self.stamps)], axis=0)

    def hear_tracks(self, data: bytes) -> None:
        """Only the header is decoded, so that listening takes little from the nodes."""
        now, stamp = time.time(), nanoseconds(deserialize_message(data, Header).stamp) / 1e9
        if self.stamps[-1:] != [stamp]:
            self.stamps.append(stamp)
            self.latencies.append(1e3 * (now - stamp))

    def hear_diagnostics(self, report: Any) -> None:
        for status in report.status:
            self.dropped[status.name] = next(int(v.value) for v in status.values if v.key == "dropped")

    def sample(self, nodes: list[Popen[bytes]]) -> None:
        processes = [psutil.Process(node.pid) for node in nodes]
        cpu = [sum(process.cpu_times()[:2]) for process in processes]
        if all(memory := [process.memory_info().rss / 1e6 for process in processes]):
            self.samples.append((len(self.stamps), cpu, memory))


def play(
    bag: Path,
    folder: Path,
    fps: float,
    seconds: float,
    programs: Iterable[str] = GROUPS,
    method: str = "learnt",
) -> Trial:
    trial = Trial()
    playback = {
        "rate": fps / FPS,
        "duration": seconds * fps / FPS,
        "loop": True,
        "as_camera": True,
        "stages": 2,
    }
    parameters = {"source": bag, "storage.folder": folder} | {f"playback.{k}": v for k, v in playback.items()}
    parameters["segmentation.method"] = method
    probe = rclpy.create_node("probe")
    spinner = Spinner(probe)
    probe.create_subscription(TrackArray, "/benchmark/tracks", trial.hear_tracks, 1000, raw=True)
    probe.create_subscription(DiagnosticArray, "/diagnostics", trial.hear_diagnostics, 100)
    with TemporaryFile() as log:
        nodes = [start_node(name, parameters, "benchmark", log=log) for name in programs]
        sampling = probe.create_timer(0.4, partial(trial.sample, nodes))
        try:
            while all(node.poll() is None for node in nodes):
                spinner.spin_once()
            sampling.cancel()
            last_report = time.monotonic() + 1.3
            while time.monotonic() < last_report:
                spinner.spin_once()
        finally:
            for node in nodes:
                node.send_signal(signal.SIGINT)
            failed = [node.wait() for node in nodes]
            probe.destroy_node()
        log.seek(0)
        trial.log = log.read().decode()
    if any(failed):
        raise SystemExit(f"a node has failed:\n{trial.log}")
    return trial


def sgbm_milliseconds(bag: Path) -> float:
    cv2.setNumThreads(1)
    matcher = cv2.StereoSGBM.create(0, 128, 5, 200, 800, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY)
    with closing(open_source(bag)) as source:
        frame = next(iter(source))
    times = []
    for _ in range(7):
        start = time.thread_time()
        matcher.compute(frame.left, frame.right)
        times.append(time.thread_time() - start)
    return 1e3 * float(np.median(times))


def offline_milliseconds(bag: Path, folder: Path) -> float:
    """CPU time a frame of `bee-tracking track`'s stages, once the scene is learnt."""
    marks = []

    def timed(steps: Steps) -> Steps:
        for frame, detections in steps:
            if frame.time >= LEARNING_SECONDS:
                marks.append(time.process_time())
            yield frame, detections

    with closing(open_source(bag)) as source:
        track_recording(source, bag, HiveSettings(), folder / "offline", force=True, progress=timed)
    return 1e3 * (marks[-1] - marks[0]) / (len(marks) - 1)


def compare_processes(bag: Path, folder: Path, fps: float, seconds: float) -> None:
    """Each live run lies between two offline ones, since the host's speed drifts."""
    print(f"CPU time against the offline pipeline's, and memory, at {fps:g} fps")
    offline = [offline_milliseconds(bag, folder)]
    for title, programs in [("three processes", GROUPS)] + [("one process", ["single_process"])] * 3:
        trial = play(bag, folder, fps, seconds, programs)
        offline.append(offline_milliseconds(bag, folder))
        cpu, memory, dropped = trial.cpu.sum(), trial.memory(1).sum(), sum(trial.dropped.values())
        high = np.percentile(trial.latencies[trial.learnt :], 99)
        print(
            f"  {title:16} {cpu:.1f} ms, {cpu / np.mean(offline[-2:]):.2f} times; {memory:.0f} MB; "
            f"{dropped} frames dropped; 99th percentile {high:.0f} ms"
        )


def each(values: Any, digits: int) -> str:
    return ", ".join(f"{name} {value:.{digits}f}" for name, value in zip(GROUPS, values, strict=True))


def describe_frames(trial: Trial) -> None:
    dropped = sum(trial.dropped.values())
    print(f"  frames   {len(trial.stamps)} tracked at {trial.rate:.1f} fps, {dropped} dropped")


def describe(trial: Trial, fps: float, sgbm: float) -> None:
    median, high = np.percentile(trial.latencies[trial.learnt :], [50, 99])
    describe_frames(trial)
    print(f"  latency  median {median:.1f} ms; 99th percentile {high:.1f} ms, {high * fps / 1e3:.2f} frames")
    print(f"  CPU      {each(trial.cpu, 1)} ms a frame; together {trial.cpu.sum() / sgbm:.2f} SGBM passes")


def describe_overload(trial: Trial) -> None:
    halves = [np.percentile(half, 99) for half in np.array_split(trial.latencies[trial.learnt :], 2)]
    said = "said so" if "overloaded:" in trial.log else "DID NOT SAY SO"
    describe_frames(trial)
    print(f"  latency  99th percentile {halves[0]:.0f} ms, then {halves[1]:.0f} ms; the nodes {said}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=36, help="of the run at 90 fps")
    parser.add_argument(
        "--bag", type=Path, help="a stereo bag of 47 fps to play in place of the rendered one"
    )
    parser.add_argument("--scene", default="harsh", help="the simulator's scene to render")
    options = parser.parse_args()
    os.environ.update(node_environment())
    rclpy.init()
    with TemporaryDirectory() as name:
        folder, hive = Path(name), SimulatedHive(options.scene, duration=RECORDED_SECONDS)
        bag = options.bag or write_bag(hive, hive.camera, folder)
        sgbm = sgbm_milliseconds(bag)
        print(f"One SGBM pass takes {sgbm:.1f} ms")
        print(f"{FPS} fps for 15 s")
        describe(play(bag, folder, FPS, 15), FPS, sgbm)
        print(f"90 fps for {options.seconds:g} s")
        fast = play(bag, folder, 90, options.seconds)
        describe(fast, 90, sgbm)
        print(f"  memory   in the first tenth: {each(fast.memory(0.1), 0)} MB")
        print(f"           in the whole run:   {each(fast.memory(1), 0)} MB")
        print("90 fps with hybrid")
        describe(play(bag, folder, 90, RECORDED_SECONDS, method="hybrid"), 90, sgbm)
        compare_processes(bag, folder, FPS, RECORDED_SECONDS)
        print("Overload: 400 fps for 6 s")
        describe_overload(play(bag, folder, 400, 6))


if __name__ == "__main__":
    main()

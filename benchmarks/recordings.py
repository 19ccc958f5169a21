"""What whole recordings cost: 1080p against another checkout, a long one, an empty board, the first start.

    git worktree add ../release RELEASE_COMMIT
    python benchmarks/recordings.py ../release [video] [long] [empty] [start] [--footage VIDEO ...]

The footage is rendered, or else the first seconds of those videos at 1080p. Run it on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np

from bee_tracking.display.video import VideoWriter
from bee_tracking.entrance.benchmark import time_pipeline
from bee_tracking.entrance.settings import HiveSettings
from bee_tracking.entrance.simulation.hive import SimulatedHive
from bee_tracking.entrance.simulation.recording import VIDEO
from bee_tracking.entrance.simulation.scene import scene_named
from bee_tracking.sources.opening import open_source

HERE = Path(__file__).parents[1]
FULL_HD, FPS = (1920, 1080), 30
SECONDS, TURNS, LONG_TURNS = 5, 5, 48  # A clip is played so many times over, to make a longer video.


def begin(
    checkout: Path, *arguments: object, cores: set[int] | None = None, **environment: str
) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-m", "bee_tracking", *map(str, arguments)],
        cwd=checkout,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=(lambda: os.sched_setaffinity(0, cores)) if cores else None,
    )


def cpu_time(process: subprocess.Popen[bytes]) -> float:
    """Seconds, its workers included."""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {process.args}")
    return usage.ru_utime + usage.ru_stime


def run(checkout: Path, *arguments: object, **environment: str) -> np.ndarray:
    """CPU seconds and seconds by the clock."""
    start = time.monotonic()
    return np.array([cpu_time(begin(checkout, *arguments, **environment)), time.monotonic() - start])


def pictures(footage: Path | None) -> Iterator[np.ndarray]:
    """About `FPS` a second."""
    if footage is None:
        yield from (frame.left for frame in SimulatedHive(scene_named("calm", fps=FPS), duration=SECONDS))
        return
    with open_source(footage, colour=True) as source:
        frames = islice(source, 0, None, max(round((source.timing.rate or FPS) / FPS), 1))
        yield from (
            frame.left if frame.colour is None else frame.colour for frame in islice(frames, SECONDS * FPS)
        )


def films(footage: Path | None, scratch: Path, *turns: int) -> tuple[list[Path], int]:
    """Videos that play the footage so many times over, and the frames of one turn."""
    with VideoWriter(scratch / "once.mp4", FPS) as writer:
        for picture in pictures(footage):
            writer.write(cv2.resize(picture, FULL_HD, interpolation=cv2.INTER_CUBIC))
    for count in turns:
        with av.open(str(scratch / f"{count}.mp4"), "w") as longer:
            for turn in range(count):
                with av.open(str(scratch / "once.mp4")) as once:
                    own = once.streams.video[0]
                    stream = longer.streams[0] if turn else longer.add_stream_from_template(own)
                    packets = [packet for packet in once.demux(own) if packet.size]
                    shift = round(turn * len(packets) / FPS / own.time_base)
                    for packet in packets:
                        packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
                        longer.mux(packet)
    return [scratch / f"{count}.mp4" for count in turns], len(packets)


def video(options: argparse.Namespace, scratch: Path) -> None:
    """Both share one core at the same time, so that they meet the same load on the host."""
    checkouts, core = (options.release, HERE), {min(os.sched_getaffinity(0))}
    for footage in options.footage:
        clips, frames = films(footage, scratch, 1, TURNS)
        costs = []
        for clip in (clips[0], *clips):  # The first run compiles, and the short one leaves the start out.
            jobs = [("track", clip, "--out", scratch / str(n), "--force") for n in range(2)]
            running = [
                begin(checkout, *job, cores=core) for checkout, job in zip(checkouts, jobs, strict=True)
            ]
            costs.append(np.array([cpu_time(each) for each in running]))
        theirs, ours = 1000 * (costs[2] - costs[1]) / (frames * (TURNS - 1))
        print(
            f"1080p, {footage or 'calm'}: {ours:.1f} ms of CPU, the release {theirs:.1f}: {ours / theirs:.2f}"
        )


def long(options: argparse.Namespace, scratch: Path) -> None:
    (short, clip), frames = films(options.footage[0], scratch, 1, LONG_TURNS)
    for name, checkout in (("release", options.release), ("this", HERE)):
        _, (cpu, clock) = (
            run(checkout, "track", each, "--out", scratch / name, "--force") for each in (short, clip)
        )
        rate = frames * LONG_TURNS / clock
        print(
            f"{frames * LONG_TURNS / FPS:.0f} s of 1080p, {name}: {rate:.0f} fps on {cpu / clock:.2f} cores"
        )


def empty(_: argparse.Namespace, __: Path) -> None:
    costs = {}
    for name, scene in (("busy", "harsh"), ("calm", "calm"), ("empty", scene_named("calm", traffic=0))):
        hive = SimulatedHive(scene, duration=6)
        timings = time_pipeline(hive, hive.camera, HiveSettings())
        cost = costs[name] = timings.core
        print(f"{name}, {timings.bees:.0f} bees: {1000 * cost:.1f} ms, {cost / costs['busy']:.2f} of busy")


def start(options: argparse.Namespace, scratch: Path) -> None:
    run(HERE, "simulate", "--duration=2", "--format=video", "--out", scratch / "clip")
    stereo = scratch / "clip" / VIDEO, "--side-by-side", "--calibration", scratch / "clip"
    for name, checkout in (("release", options.release), ("this", HERE)):
        job = ("track", *stereo, "--out", scratch / name, "--force")
        cold, warm = (run(checkout, *job, NUMBA_CACHE_DIR=str(scratch / f"{name}-cache")) for _ in range(2))
        print(f"first start, {name}: {(cold - warm)[1]:.0f} s longer than the second")
    print(f"the command compile: {run(HERE, 'compile', NUMBA_CACHE_DIR=str(scratch / 'cache'))[1]:.0f} s")


def main() -> None:
    parts = {part.__name__: part for part in (video, long, empty, start)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("release", type=lambda name: Path(name).resolve())
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--footage", nargs="+", type=Path, default=[None])
    options = parser.parse_args()
    for name in options.parts:
        with TemporaryDirectory() as scratch:
            parts[name](options, Path(scratch))


if __name__ == "__main__":
    main()

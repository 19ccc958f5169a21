"""Score the detector and the counter on real hives that no model was trained on.

    python benchmarks/real_hives.py DATA [stills] [flights] [traits] [adapting]

`stills` scores `track` and `detect` against boxes. `flights` counts one clip turned, mirrored and at lower
rates. `traits` scores pollen and hornets on the part of the training data that was set aside. `adapting`
trains on 20 frames of one set, and scores the frames at its other end.
"""

import argparse
import shutil
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np
from entrance import events, run

from bee_tracking.arrays import Image
from bee_tracking.display.video import VideoWriter
from bee_tracking.entrance.evaluation.boxes import score_table
from bee_tracking.entrance.labels.exports import read_labels, write_labels
from bee_tracking.entrance.photos import PhotoDetector
from bee_tracking.entrance.segmentation.parameters import SegmentationParameters
from bee_tracking.entrance.training.holdout import set_aside, set_aside_crops
from bee_tracking.entrance.training.job import score_crops
from bee_tracking.files.tables import Column, read_table
from bee_tracking.sources.images import list_images

SETS = ("crowded-board", "tunnel", "flight-dots")
RATE = 90
VARIANTS: dict[str, tuple[int, Callable[[Image], Image]]] = {
    "turned": (1, np.rot90),
    "mirrored": (1, np.fliplr),
    "45 fps": (2, np.asarray),
    "30 fps": (3, np.asarray),
}
TAUGHT = 25  # Frames, of which `train` sets a fifth aside.


def show(*words: str, scores: dict[str, float]) -> None:
    print(
        *words,
        *(f"{name} {score:.3f}" for name, score in scores.items() if np.isfinite(score)),
        sep="  ",
        flush=True,
    )


def stills(data: Path, out: Path) -> None:
    for name in SETS:
        folder = data / "hive-practice" / name
        for command in ("track", "detect"):
            run(command, folder / "images", "--out", out, "--force")
            show(name, command, scores=score_table(out / "detections.csv", read_labels(folder)))
    run("track", data / "board-counts", "--out", out, "--force")
    truth = np.loadtxt(data / "board-counts" / "numBees.txt")
    found = np.bincount(
        read_table(out / "detections.csv", [Column("frame", "int")])["frame"], minlength=len(truth)
    )
    show("board-counts", scores={"error": np.abs(found - truth).sum() / truth.sum()})


def flights(data: Path, out: Path) -> None:
    clip = data / "hive-practice" / "videos" / "direct-flights.h264"
    for name, (step, change) in {"as filmed": (1, np.asarray), **VARIANTS}.items():
        video = out.with_name("variant.mp4") if name in VARIANTS else clip
        if name in VARIANTS:
            with av.open(str(clip)) as source, VideoWriter(video, RATE / step) as writer:
                for index, frame in enumerate(source.decode(video=0)):
                    if index % step == 0:
                        writer.write(np.ascontiguousarray(change(frame.to_ndarray(format="bgr24"))))
        run("track", video, "--fps", RATE / step, "--out", out, "--force")
        counts = Counter(events(out)["kind"])
        print(f"direct-flights, {name}: {counts['enter']} in, {counts['exit']} out", flush=True)


def traits(data: Path, out: Path) -> None:
    crops = set_aside_crops(list_images(data / "hive-training" / "pollen-crops"))[1]
    detector = PhotoDetector(SegmentationParameters())
    show("pollen-crops", f"{len(crops)} crops", scores=score_crops(detector, crops))
    for name in ("hornets-sheet", "hornets-grass"):
        photos = set_aside(read_labels(data / "hive-training" / name))[1]
        run("detect", *(photo.path for photo in photos), "--out", out, "--force")
        show(name, f"{len(photos)} frames", scores=score_table(out / "detections.csv", photos))


def adapting(data: Path, out: Path) -> None:
    photos, taught = read_labels(data / "hive-practice" / SETS[0]), out.with_name("taught")
    write_labels(photos[:TAUGHT], taught, "coco")
    run("train", taught, "--out", taught / "model")
    rest = photos[TAUGHT + 5 :]  # A gap, since neighbouring frames show the same bees.
    for name, model in (("shipped", []), ("adapted", ["--model", taught / "model" / "detector.onnx"])):
        run("detect", *(photo.path for photo in rest), *model, "--out", out, "--force")
        show(SETS[0], f"{len(rest)} frames", name, scores=score_table(out / "detections.csv", rest))
    shutil.rmtree(taught)


def main() -> None:
    parts = {part.__name__: part for part in (stills, flights, traits, adapting)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    options = parser.parse_args()
    for name in options.parts:
        with TemporaryDirectory() as scratch:
            parts[name](options.data, Path(scratch, "run"))


if __name__ == "__main__":
    main()

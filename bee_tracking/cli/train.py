"""`bee-tracking train`."""

from pathlib import Path
from typing import Annotated

import typer

from bee_tracking.cli.common import Force, Out, Seed, progress
from bee_tracking.errors import require


def command(
    labels: Annotated[
        list[Path],
        typer.Argument(metavar="LABELS...", help="Exports in YOLO, COCO or Pascal VOC format, or boxes.csv."),
    ],
    model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The model to start from. By default that in the package."),
    ] = None,
    anew: Annotated[bool, typer.Option("--anew", help="Start from nothing. That takes a large set.")] = False,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Batches to train on. By default 1,000, and 40,000 with --anew.")
    ] = None,
    crops: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Upright bees on blue, named P... with pollen and NP... without."
        ),
    ] = None,
    backgrounds: Annotated[
        list[Path] | None, typer.Option(metavar="FOLDER", help="Pictures without bees. May be repeated.")
    ] = None,
    network: Annotated[
        str,
        typer.Option(
            metavar="detector|verifier|pollen|hornet",
            help="Which to train. The last three always start from nothing.",
        ),
    ] = "detector",
    notice: Annotated[str, typer.Option(help="Credits and licences, to be stored in the model.")] = "",
    seed: Seed = 0,
    out: Out = None,
    force: Force = False,
) -> None:
    """Teach the detector your hive from a few dozen labelled frames, or train it anew on a large set."""
    require("torch", "train")
    require("onnx", "train")
    from bee_tracking.entrance.training.job import TrainingJob, train

    job = TrainingJob(labels, model, anew, steps, crops, backgrounds or [], network, notice, seed)
    outcome = train(job, out, force, lambda each: progress(each, "Training", job.step_count))
    for line in outcome.lines():
        typer.echo(line)

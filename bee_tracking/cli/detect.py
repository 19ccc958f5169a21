"""`bee-tracking detect`."""

from pathlib import Path
from typing import Annotated

import typer

from bee_tracking.cli.common import Config, Force, Out, progress
from bee_tracking.cli.hive_options import Mask, Model, hive_settings
from bee_tracking.errors import InputError


def command(
    inputs: Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Photos, or folders of photos.")],
    model: Model = None,
    mask: Mask = None,
    bee_length: Annotated[
        float | None,
        typer.Option(metavar="PX", min=1, help="A bee's length. By default found in each photo."),
    ] = None,
    overlay: Annotated[
        bool, typer.Option("--overlay", help="Also write each photo with its bees drawn on.")
    ] = False,
    labels: Annotated[
        str,
        typer.Option(
            metavar="yolo|coco|voc", help="Also export the findings, to correct them in a labelling tool."
        ),
    ] = "",
    config: Config = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Find the bees and hornets in photos of any sizes, each by itself."""
    from bee_tracking.entrance import photos
    from bee_tracking.entrance.labels.exports import WRITERS
    from bee_tracking.entrance.segmentation.parameters import FILE_SETTINGS
    from bee_tracking.files.output import output_folder

    if labels and labels not in WRITERS:
        raise InputError(f"--labels {labels}: expected one of {', '.join(WRITERS)}")
    settings = hive_settings(
        config, used=(*FILE_SETTINGS, "segmentation.body_pixels"), mask=mask, model=model
    ).segmentation
    paths, length = photos.list_photos(inputs), bee_length or settings.body_pixels
    detector = photos.PhotoDetector(settings.model_copy(update={"body_pixels": length}))
    writes = [photos.TABLE, photos.OVERLAYS, photos.LABELS]
    with output_folder(out, "detect", force, writes=writes, inputs=inputs) as run:
        totals = photos.detect_photos(
            detector, progress(paths, "Detecting", len(paths)), run.path, overlay, labels
        )
        run.info.update(
            inputs=inputs, model=settings.model, mask=settings.mask, bee_length=length, totals=totals
        )
    typer.echo("{photos} photos, {bees} bees, {hornets} hornets".format(**totals))
    typer.echo(run.path / photos.TABLE)

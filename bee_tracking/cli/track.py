"""`bee-tracking track`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from bee_tracking.cli import input_options as given
from bee_tracking.cli.common import (
    CalibrationPath,
    Config,
    Force,
    Fps,
    Out,
    Overlay,
    announce_timing,
    progress,
    show_compiling,
)
from bee_tracking.cli.hive_options import Entrance, Mask, Model, hive_settings


def command(
    parts: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="A bag, a video, a folder of images or a recording folder. "
            "Several files are the parts of one recording.",
        ),
    ],
    calibration: CalibrationPath = None,
    entrance: Entrance = None,
    mask: Mask = None,
    model: Model = None,
    method: Annotated[
        str | None,
        typer.Option(
            help="The tracker: adaptive (the default) or mht; paper also segments as the paper does."
        ),
    ] = None,
    config: Config = None,
    overlay: Overlay = False,
    out: Out = None,
    force: Force = False,
    jobs: Annotated[
        int,
        typer.Option(
            min=0, help="Processes for a long video. 0: one for each core. The results are the same."
        ),
    ] = 0,
    right: given.RightParts = None,
    right_offset: given.RightOffset = None,
    side_by_side: given.SideBySide = False,
    swap_eyes: given.SwapEyes = False,
    fps: Fps = None,
    start: given.Start = "",
    timezone: given.Timezone = "",
    keep_repeats: given.KeepRepeats = False,
    topic: given.Topic = "",
    calibration_unit: given.CalibrationUnit = "",
    depth_unit: given.DepthUnit = "",
    pair_tolerance: given.PairTolerance = None,
) -> None:
    """Find, track and count the bees in a recording: in 3D with a stereo calibration, else in 2D."""
    from bee_tracking.entrance.compiling import first_start, warm_up_detection

    settings = hive_settings(
        config,
        calibration=calibration,
        entrance=entrance,
        mask=mask,
        model=model,
        right=right[0] if right else None,
        side_by_side=side_by_side,
        swap_eyes=swap_eyes,
        fps=fps,
        topic=topic,
        calibration_unit=calibration_unit,
        depth_unit=depth_unit,
        pair_tolerance=pair_tolerance,
    )
    if method is not None:
        settings.with_method(method, stereo=False)  # A wrong name is refused before the input is opened.
    with ExitStack() as opened:
        with first_start(method or settings.tracker.method, show_compiling) as is_first:
            from bee_tracking.entrance.opening import fitted_to, open_recording
            from bee_tracking.entrance.pipeline import PAGE_FILE, track_recording

            source = opened.enter_context(
                open_recording(
                    parts,
                    settings,
                    right=right or settings.input.right or None,
                    right_offset=right_offset,
                    start=start,
                    timezone=timezone,
                    keep_repeats=keep_repeats,
                )
            )
            announce_timing(source)
            settings = fitted_to(source, settings, entrance or ())
            if method is not None:
                settings = settings.with_method(
                    method, stereo=bool(source.camera and source.camera.is_stereo)
                )
            if is_first:
                warm_up_detection(source.camera, settings)
        outcome = track_recording(
            source,
            parts[0],
            settings,
            out,
            force=force,
            overlay=overlay,
            parts=parts,
            jobs=jobs,
            progress=lambda steps: progress(steps, "Tracking", source.length),
        )
    summary = "{frames} frames, {detections} detections, {tracks} tracks, {enter} entries, {exit} exits"
    typer.echo(f"{summary.format(**outcome.totals)}\n{outcome.folder / PAGE_FILE}")

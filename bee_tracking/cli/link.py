"""`bee-tracking link`."""

from pathlib import Path
from typing import Annotated

import typer

from bee_tracking.cli.common import CalibrationPath, Config, Force, Out, progress


def command(
    detections: Annotated[Path, typer.Argument(help="A table with frame, t, u and v, and depth for 3D.")],
    calibration: CalibrationPath = None,
    method: Annotated[
        str | None, typer.Option("--method", help="adaptive (the default), paper or mht.")
    ] = None,
    config: Config = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Join a table of detections into tracks: in 3D with a stereo calibration, else in 2D."""
    from bee_tracking.camera.calibration import load_calibration
    from bee_tracking.files.output import output_folder
    from bee_tracking.files.parameter_files import build_parameters, load_parameters
    from bee_tracking.hive.linking import TRACKS_FILE, DetectionTable, write_tracks
    from bee_tracking.hive.settings import HiveSettings

    parameters = load_parameters(config, HiveSettings).tracker
    if method is not None:
        chosen = build_parameters(type(parameters), {"method": method}, "--method").method
        parameters = parameters.model_copy(update={"method": chosen})
    camera = load_calibration(calibration).camera if calibration else None
    table = DetectionTable(detections)
    tracker = table.prepare_tracker(camera, parameters)
    with output_folder(out, "link", force, writes=[TRACKS_FILE], inputs=[detections]) as run:
        run.info.update(input=detections, calibration=calibration, tracker=parameters.model_dump())
        count = run.info["tracks"] = write_tracks(progress(table, "Linking", table.frames), tracker, run.path)
    typer.echo(f"{count} tracks from {table.rows} detections: {run.path / TRACKS_FILE}")

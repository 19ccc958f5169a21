"""`bee-tracking export`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from bee_tracking.cli.common import Force, Out, progress


class ExportFormat(str, Enum):
    """The choices of `--format`."""

    PARQUET = "parquet"
    MOT = "mot"
    MOVEMENT = "movement"


def command(
    run: Annotated[Path, typer.Argument(help="A run folder, a folder of them, or a bag of tracks.")],
    formats: Annotated[
        list[ExportFormat] | None, typer.Option("--format", help="May be repeated. By default all of them.")
    ] = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Export results to Parquet, to MOTChallenge, and for the movement library."""
    from bee_tracking.entrance.storage import export
    from bee_tracking.entrance.storage.gathering import gather

    wanted = [each.value for each in formats or ExportFormat]
    writes = [name for each in wanted for name in export.EXPORT_FILES[each]]
    with gather([run], [], out, "export", force, writes) as gathered:
        folder, runs = gathered.output.path, export.label_runs(gathered.hives)
        if "parquet" in wanted:
            export.export_parquet(runs, folder)
        for (hive, name), stored in progress(runs.items(), "Exporting", len(runs)):
            place = Path(hive if len(gathered.hives) > 1 else "", name)
            if "mot" in wanted:
                export.export_mot(stored, folder / "mot" / place)
            if "movement" in wanted:
                export.export_movement(stored, folder / "movement" / place)
    typer.echo(gathered.output.path)

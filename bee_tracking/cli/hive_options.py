"""The flags of the entrance commands, and the settings that they and `--config` add up to."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bee_tracking.errors import InputError

if TYPE_CHECKING:
    from bee_tracking.entrance.settings import HiveSettings

Entrance = Annotated[
    list[str] | None,
    typer.Option(
        "--entrance",
        metavar="L,T,R,B",
        help="The pixels that count as inside the hive: a rectangle, or a polygon as X,Y,X,Y,X,Y... "
        "Repeat it for several. By default learnt.",
    ),
]
Mask = Annotated[
    Path | None,
    typer.Option("--mask", metavar="IMAGE", help="A picture that is black where bees are not to be sought."),
]
Model = Annotated[
    Path | None, typer.Option("--model", metavar="FILE", help="A detector from `bee-tracking train`.")
]

RECORDING_SETTINGS = ("calibration", "input", "matcher", "segmentation", "tracker", "counting")
"""The parameters that a command reads to track a recording. The others are for the ROS nodes."""


def hive_settings(
    config: Path | None,
    *,
    used: Sequence[str] = RECORDING_SETTINGS,
    defaults: "HiveSettings | None" = None,
    calibration: Path | None = None,
    entrance: Sequence[str] | None = None,
    mask: Path | None = None,
    model: Path | None = None,
    **inputs: Any,
) -> "HiveSettings":
    """The parameter file under the flags. `inputs` are the flags of the group `input`, such as `fps`."""
    from bee_tracking.entrance.segmentation.parameters import FILE_SETTINGS
    from bee_tracking.entrance.settings import HiveSettings
    from bee_tracking.files.parameter_files import merge_settings, values_of

    if inputs.get("fps") == 0:
        raise InputError("--fps 0: the frame rate must be above 0")
    flags = {"calibration": calibration, "segmentation.mask": mask, "segmentation.model": model}
    given = {f"input.{name}": value for name, value in inputs.items() if value is not False and value != ""}
    settings = merge_settings(defaults or HiveSettings, config, flags | given, used=used)
    settings = settings.with_entrances(entrance or ())
    values, typed = values_of(settings), {name for name, value in (flags | given).items() if value}
    return settings.changed(
        {
            name: _whole_path(values[name], None if name in typed else config)
            for name in ("calibration", "input.right", *FILE_SETTINGS)
            if values[name]
        }
    )


def _whole_path(text: str, config: Path | None) -> Path:
    """A file that a parameter file names is sought in the working folder, and then beside that file."""
    path = Path(text).expanduser()
    if config and not path.exists() and (config.parent / path).exists():
        path = config.parent / path
    return path.absolute()

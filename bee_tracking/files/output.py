"""The folder that a command writes its results into, and the `run.json` that describes it."""

import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from bee_tracking.errors import InputError, OutputError
from bee_tracking.files.table_writer import writing
from bee_tracking.files.text import read_text
from bee_tracking.version import VERSION

FORMAT_VERSION = 1
RUN_FILE = "run.json"
DEFAULT_PARENT = Path("runs")


@dataclass(frozen=True, slots=True)
class Run:
    path: Path
    info: dict[str, Any]
    """What `run.json` holds. Add to it freely."""

    def save(self) -> None:
        """Write `run.json` now, so that what is known survives a kill."""
        write_json(self.path / RUN_FILE, self.info)


@contextmanager
def output_folder(
    out: Path | None,
    command: str,
    force: bool,
    *,
    writes: Sequence[str] | None = None,
    inputs: Iterable[Path | None] = (),
) -> Iterator[Run]:
    """A folder for results, whose `run.json` says `complete` only once the block has ended cleanly.

    `writes` lists the names or glob patterns that the command may write. These are in the way without
    `force`, and are removed with it, unless that would remove one of `inputs`. Without `writes`, any file
    is in the way and none is removed. A run that fails before it has written anything leaves nothing behind.
    """
    is_new = out is None or not out.exists()
    path = new_folder(DEFAULT_PARENT, command) if out is None else out
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        _make_way(path, force, writes, [source for source in inputs if source])
    created = datetime.now(timezone.utc).isoformat(timespec="seconds")
    info = {"format_version": FORMAT_VERSION, "command": command, "package_version": VERSION}
    run = Run(path, {**info, "created": created, "complete": False})
    run.save()
    before = set(path.iterdir())
    try:
        yield run
    except BaseException:
        with suppress(OSError, OutputError):
            run.save()
            if set(path.iterdir()) == before and (is_new or not force):
                (path / RUN_FILE).unlink()
                if is_new:
                    path.rmdir()
        raise
    run.info["complete"] = True
    run.save()


def new_folder(parent: Path, command: str) -> Path:
    """Create a folder named after the command and the time, which no other run has."""
    name = f"{command.replace(' ', '-')}-{datetime.now():%Y%m%d-%H%M%S}"
    attempts = count(2)
    path = parent / name
    with writing(parent):
        parent.mkdir(parents=True, exist_ok=True)
        while True:
            with suppress(FileExistsError):
                path.mkdir()
                return path
            path = parent / f"{name}-{next(attempts)}"


def write_atomically(path: Path, text: str) -> None:
    """Replace a file so that, even after a power cut, it holds all of the old text or all of the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    with writing(path):
        try:
            with draft.open("w", encoding="utf-8", errors="replace") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON atomically. Paths, dates and NumPy values are converted, and NaN becomes null."""
    write_atomically(path, json.dumps(_plain(content), indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except InputError:
        raise
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply to be one of this program's files") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error}); restore it from a copy") from error


def read_run_info(folder: Path) -> dict[str, Any]:
    """The content of a run's `run.json`."""
    path = folder / RUN_FILE
    if not path.is_file():
        raise InputError(f"{folder}: no {RUN_FILE} here; name a folder that bee-tracking wrote")
    info = read_json(path)
    check_version(path, info.get("format_version") if isinstance(info, dict) else None, FORMAT_VERSION)
    return dict(info)


def check_version(path: Path | str, found: object, newest: int) -> None:
    """Refuse a stored format that this release does not know."""
    if not isinstance(found, int):
        raise InputError(f"{path}: has no format version, so bee-tracking did not write it; check the path")
    if found > newest:
        raise InputError(
            f"{path}: format {found} is newer than this release reads ({newest}); upgrade bee-tracking"
        )


def _make_way(folder: Path, force: bool, writes: Sequence[str] | None, inputs: list[Path]) -> None:
    patterns = ["[!.]*"] if writes is None else [RUN_FILE, *writes]
    taken = sorted({entry for pattern in patterns for entry in folder.glob(pattern)})
    removed = [] if writes is None else taken
    for source in inputs:
        if any(source.resolve().is_relative_to(entry.resolve()) for entry in removed):
            raise OutputError(f"{source}: the results would replace this input; choose another --out")
    if taken and not force:
        raise OutputError(
            f"{folder}: already holds {taken[0].name}; choose another --out, or pass --force to replace it"
        )
    for entry in removed:
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, datetime):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value

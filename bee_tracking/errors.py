"""The errors that users see as one message, without a traceback."""

import importlib
from types import ModuleType


class BeeTrackingError(Exception):
    """A fault that the user can mend. The message names the file, the cause and the cure."""


class InputError(BeeTrackingError, ValueError):
    """An input is missing, malformed or ambiguous."""


class OutputError(BeeTrackingError):
    """Results cannot be written, or would replace earlier ones."""


class MissingExtraError(BeeTrackingError):
    """An optional dependency is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{module} is not installed; in the source folder, run: pip install ".[{extra}]"'
        ) from error

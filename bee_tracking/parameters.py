"""Declare each parameter once. ROS parameters, parameter files and the reference page derive from it."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Parameters(BaseModel):
    """A validated, immutable group of parameters. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def setting(
    default: Any, meaning: str, *, unit: str = "", low: float | None = None, high: float | None = None
) -> Any:
    """Declare a parameter with its meaning, unit and inclusive range.

    ROS parameters cannot be null, so "find it from the data" is spelt 0, "" or (), never None.
    """
    return Field(default, description=meaning, ge=low, le=high, json_schema_extra={"unit": unit})

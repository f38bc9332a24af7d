"""What all groups of settings have in common."""

import datetime
import os
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

LONGEST_S = 31 * 86_400

Seconds = Annotated[float, Field(ge=0, le=LONGEST_S)]
PositiveSeconds = Annotated[float, Field(ge=0.001, le=LONGEST_S)]
Share = Annotated[float, Field(ge=0, le=1)]
InputFile = Path  # Loading makes these absolute and checks that they exist.


def _as_text(value: object) -> object:
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    is_typed = type(value) in (int, float) or isinstance(value, datetime.date | datetime.time)
    return str(value) if is_typed else value


AsText = BeforeValidator(_as_text)
"""For a setting of text that TOML may have read as a number, a time or a list."""


def count_or_file(value: object, least: int, most: int, things: str) -> object:
    """Check a setting that is a count, or else a file."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and value.lower() != "none"):
        return value
    if not (isinstance(value, int | float) and least <= value <= most and value == int(value)):
        raise ValueError(f"should be a whole number from {least} to {most:,}, or a file of {things}")
    return int(value)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, validate_default=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _read_plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        # TOML has no null, so an optional setting is cleared with the word.
        if isinstance(value, str) and value.lower() == "none" and type(None) in get_args(annotation):
            return None
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError("cannot be true or false")
        return value

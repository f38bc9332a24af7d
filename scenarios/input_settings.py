"""Settings that say where a run's map and demand come from."""

from typing import Self

from pydantic import Field, model_validator

from scenarios.section import InputFile, Section


class DemandSettings(Section):
    file: InputFile | None = None
    """A table of requests, in place of random demand."""
    count: int = Field(2200, ge=0, le=10_000_000)
    """How many random requests arrive."""
    min_km: float = Field(1.5, ge=0, le=10_000)
    """The shortest random trip, by road."""
    max_km: float = Field(12.0, gt=0, le=10_000)
    """The longest random trip, by road."""
    mean_km: float | None = Field(3.26, gt=0, le=10_000)
    """The mean random trip. With `none`, every destination in range is equally likely."""

    @model_validator(mode="after")
    def _lengths_are_in_order(self) -> Self:
        if self.min_km >= self.max_km:
            raise ValueError(
                f"demand.min_km ({self.min_km:g}) must be less than demand.max_km ({self.max_km:g})"
            )
        return self


class InputSettings(Section):
    map: str | None = "builtin:paper"
    """A map file, or `builtin:paper`, `builtin:tiny` or `builtin:berlin`."""
    demand: DemandSettings = DemandSettings()

"""Settings for what a run keeps."""

from typing import Literal

from scenarios.section import Section


class TraceSettings(Section):
    keep: Literal["all"] = "all"
    """Which rows the trace keeps."""

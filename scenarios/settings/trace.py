"""Settings for what a run keeps."""

from typing import Literal

from scenarios.settings.section import Section


class TraceSettings(Section):
    keep: Literal["all", "rides", "records", "none"] = "all"
    """How much of the trace is kept: `all`, `rides`, `records` or `none`."""
    report: bool = True
    """Write report.html when the run ends. Without it, `taxibid view` builds the report when asked."""

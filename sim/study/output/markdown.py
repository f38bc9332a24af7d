"""tables.md: the report's tables, to paste into a paper or a manual."""

import re
from collections.abc import Iterator

from sim.study.analysis.findings import Findings
from sim.study.output.presentation import TextTable, caveats, conditions, sheets


def markdown_tables(findings: list[Findings]) -> str:
    blocks = []
    for each in findings:
        blocks += [f"## {each.experiment.name}", *map(_text, (conditions(each), *caveats(each)))]
        for sheet in sheets(each):
            blocks += [_text(sheet.caption), "\n".join(_lines(sheet))]
    return "\n\n".join(blocks) + "\n"


def _lines(sheet: TextTable) -> Iterator[str]:
    for row in (sheet.header, ["---"] * len(sheet.header), *sheet.rows):
        yield f"| {' | '.join(map(_text, row))} |"


def _text(text: str) -> str:
    """A user's words stay words: they make no markup, and end no cell."""
    return re.sub(r"[\\`*<\[|&]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))

"""A study's results, on standard output."""

from collections.abc import Iterator

from rich.console import Console
from rich.table import Table
from rich.text import Text

from sim.cli.printing import MOST_COLUMNS
from sim.study.output.presentation import TextTable, conditions, sameness, sheets
from sim.study.result import StudyResult

GAP = 2
HEADING_WIDTH = 14
"""A longer heading is wrapped, unless its column is wider anyway."""


def print_study(result: StudyResult) -> None:
    """Each experiment's tables. One that is too wide goes on below, with its row names again."""
    console = Console(highlight=False, markup=False, emoji=False)
    console.width = min(console.width, MOST_COLUMNS) if console.is_terminal else MOST_COLUMNS
    for findings in result.findings:
        experiment = findings.experiment
        console.print(": ".join(filter(None, (experiment.name, experiment.title))), style="bold")
        console.print(conditions(findings))
        if same := sameness(findings):
            console.print(f"\n{same}")
        for sheet in sheets(findings):
            for number, table in enumerate(_tables(sheet, console.width)):
                console.print("" if number else f"\n{sheet.caption}")
                console.print(table)
        console.print()


def _tables(sheet: TextTable, room: int) -> Iterator[Table]:
    columns = list(zip(sheet.header, *sheet.rows, strict=True))
    widths = [
        max(min(len(heading), HEADING_WIDTH), *map(len, [*heading.split(), *cells]))
        for heading, *cells in columns
    ]
    widths[0] = min(widths[0], room * 3 // 5)
    groups = [[0]]
    for number in range(1, len(columns)):
        if len(groups[-1]) > 1 and sum(widths[each] + GAP for each in groups[-1]) + widths[number] > room:
            groups.append([0])
        groups[-1].append(number)
    for group in groups:
        table = Table(box=None, pad_edge=False)
        for number in group:
            # Folding, because a number that is cut short would still look like one.
            heading, width = Text(sheet.header[number]), widths[number]
            table.add_column(heading, justify="right" if number else "left", overflow="fold", max_width=width)
        for row in sheet.rows:
            table.add_row(*(Text(row[number]) for number in group))
        yield table

"""The result table."""

import textwrap

from rich.console import Console
from rich.table import Column, Table

from sim.metrics.showing import cut_off_note, heading_of, lines_of, operator_rows, operators_in
from sim.results.metric import Summary

MOST_COLUMNS = 100


def print_summary(summary: Summary) -> None:
    """Print a run's figures, each with the count of the requests that it leaves out."""
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="bold")
    table.add_column()
    table.add_column(justify="right")
    table.add_column()
    for heading, lines in lines_of(summary).items():
        table.add_row()
        for number, line in enumerate(lines):
            table.add_row("" if number else heading, *line)
    print(*heading_of(summary), sep="\n")
    console = Console(highlight=False)
    console.width = console.width if console.is_terminal else MOST_COLUMNS
    console.print(table)
    if operators := operators_in(summary):
        columns = (Column(name, justify="right") for name in operators)
        table = Table("Operator", *columns, box=None, pad_edge=False)
        for row in operator_rows(summary):
            table.add_row(*row)
        console.print("", table)
    if note := cut_off_note(summary):
        print("\n" + textwrap.fill(f"Note: {note}.", min(console.width, MOST_COLUMNS)))

"""The rows of a file that were left out, and why."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

LINES_KEPT = 1000
LINES_SHOWN = 3
OUTSIDE_WINDOW = "outside the time window"
NO_TAXI_RIDE = "no taxi ride"
NOT_SAMPLED = "not in the sample"


@dataclass
class Skips:
    """Counts the rows that are left out, by reason."""

    row_word: str = "line"
    counts: Counter[str] = field(default_factory=Counter)
    lines: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The first `LINES_KEPT` line numbers for each reason."""
    _examples: dict[str, tuple[int, str]] = field(default_factory=dict)

    def add(self, reason: str, lines: Sequence[int], detail: str = "") -> None:
        """`detail` says what the first of these lines holds."""
        if not lines:
            return
        self.counts[reason] += len(lines)
        kept = self.lines[reason]
        kept += lines
        if len(kept) > 2 * LINES_KEPT:
            self.lines[reason] = self.first_lines(reason)
        if detail:
            self._examples[reason] = min((lines[0], detail), self._examples.get(reason, (lines[0], detail)))

    def first_lines(self, reason: str) -> list[int]:
        return sorted(self.lines[reason])[:LINES_KEPT]

    def describe(self, reason: str) -> str:
        """Such as `4 bad seats (lines 3, 8, 9, ...; 'x' is not a number)`."""
        count = self.counts[reason]
        shown = ", ".join(map(str, self.first_lines(reason)[:LINES_SHOWN])) + ", ..." * (count > LINES_SHOWN)
        example = f"; {self._examples[reason][1]}" if reason in self._examples else ""
        return f"{count:,} {reason} ({self.row_word}{'s' * (count > 1)} {shown}{example})"

    def summary(self) -> str:
        return "; ".join(self.describe(reason) for reason, _ in self.counts.most_common())

"""A study's folder."""

import json
from pathlib import Path

import pandas as pd

from scenarios.errors import InputError
from sim.results.files import written_whole
from sim.spreadsheet import write_csv

FORMAT_VERSION = 1
MARKER_FILE, REPORT_FILE, RUNS_FOLDER, FIGURES_FOLDER = "study.json", "report.html", "runs", "figures"
TABLES = ("runs", "means", "differences", "extras", "searches", "crossings")
MARKDOWN_FILE = "tables.md"
OUTPUTS = (
    REPORT_FILE,
    MARKDOWN_FILE,
    *(f"{table}.{kind}" for table in TABLES for kind in ("csv", "parquet")),
)


class StudyFolder:
    """Writes a study's tables, figures and report, each whole or not at all."""

    def __init__(self, path: Path, study: str) -> None:
        """Takes the folder, unless that would destroy what is not this study's."""
        self.path = path
        self._study = study
        self._figures: list[str] = []
        try:
            if (path / MARKER_FILE).exists():
                self._read_marker()
            elif taken := [name for name in (*OUTPUTS, FIGURES_FOLDER) if (path / name).exists()]:
                raise InputError(
                    f"{path} holds {taken[0]}, which a study would replace; choose another --out"
                )
            path.mkdir(parents=True, exist_ok=True)
            self._write_marker()
        except OSError as error:
            raise InputError(f"cannot write to {path}: {error.strerror}; choose another --out") from None

    def clear_outputs(self) -> None:
        """Delete the tables, plots and report, which would pass for this sweep's if it were cut short."""
        figures = (self.path / FIGURES_FOLDER / Path(name).name for name in self._figures)
        for file in (*figures, *(self.path / name for name in OUTPUTS)):
            file.unlink(missing_ok=True)
        self._figures = []

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """Write a table as CSV and as Parquet."""
        texts = [column for column in table if isinstance(table[column].dtype, pd.StringDtype)]
        with written_whole(self.path / f"{name}.csv") as file:
            write_csv(table, file, texts)  # type: ignore[arg-type]
        with written_whole(self.path / f"{name}.parquet") as file:
            table.to_parquet(file, index=False)

    def write_figure(self, name: str, content: bytes) -> None:
        self._figures.append(name)
        self._write_marker()
        (self.path / FIGURES_FOLDER).mkdir(exist_ok=True)
        with written_whole(self.path / FIGURES_FOLDER / name) as file:
            file.write(content)

    def write_versions(self, code: str, text: str) -> None:
        """Write the library versions, in a file for each state of the code that made runs."""
        with written_whole(self.path / f"versions-{code}.txt") as file:
            file.write(text.encode())

    def write_report(self, page: str, markdown: str) -> None:
        for name, text in ((REPORT_FILE, page), (MARKDOWN_FILE, markdown)):
            with written_whole(self.path / name) as file:
                file.write(text.encode())

    def _read_marker(self) -> None:
        try:
            marker = json.loads((self.path / MARKER_FILE).read_bytes())
            holder, self._figures = marker["study"], list(map(str, marker["figures"]))
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.path / MARKER_FILE} is not a sweep's own; choose another --out"
            ) from None
        if holder != self._study:
            raise InputError(f"{self.path} holds the study '{holder}'; choose another --out")

    def _write_marker(self) -> None:
        marker = {"format_version": FORMAT_VERSION, "study": self._study, "figures": self._figures}
        with written_whole(self.path / MARKER_FILE) as file:
            file.write(json.dumps(marker, indent=1).encode())

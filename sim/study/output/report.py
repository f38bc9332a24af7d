"""report.html: one file, with no script and nothing to fetch."""

import base64
from collections.abc import Iterator, Mapping
from html import escape

from sim.study.analysis.findings import Findings
from sim.study.design.loading import Study
from sim.study.output.presentation import TextTable, caveats, conditions, sameness, sheets
from sim.study.running.store import FailedRun

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2126; background: #fff; max-width: 72rem;
       margin: 2rem auto; padding: 0 1rem; }
h2 { margin: 2.5rem 0 0; padding-top: 1rem; border-top: 1px solid #ccd; }
a { color: #0062a0; }
img { max-width: 100%; }
.conditions { color: #566; margin-top: 0; }
.caveat { background: #fff4dc; border-left: 4px solid #e69f00; padding: .4rem .8rem; }
.sheet { overflow-x: auto; margin: 1.2rem 0; }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; }
caption { text-align: left; font-weight: 600; white-space: nowrap; }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #e4e6ea; }
td { white-space: nowrap; }
th:first-child, .failures :is(td, th) { text-align: left; white-space: normal; }
tbody th { font-weight: normal; }
"""


def report_page(study: Study, findings: list[Findings], svgs: Mapping[str, list[bytes]]) -> str:
    """The report as HTML. `svgs` has each experiment's plots, by its name."""
    lines = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{escape(study.title)}</title><style>{STYLE}</style><h1>{escape(study.title)}</h1>",
        f"<p>{escape(study.description)}</p>",
        "<p>Each ± is half of a 95% interval over seeds. One that is cut at 0 or 100% shows its ends. "
        " Differences are paired by seed.</p>",
        *map(_caveat, study.warnings),
    ]
    if len(findings) > 1:
        links = (f'<li><a href="#{each.experiment.name}">{_heading(each)}</a></li>' for each in findings)
        lines.append(f"<nav><ol>{''.join(links)}</ol></nav>")
    for each in findings:
        lines += _section(each, svgs[each.experiment.name], study.title)
    return "\n".join([*lines, "</html>\n"])


def _section(findings: Findings, svgs: list[bytes], page_title: str) -> Iterator[str]:
    experiment = findings.experiment
    yield f'<section id="{experiment.name}">'
    if experiment.title != page_title:
        yield f"<h2>{_heading(findings)}</h2>"
    yield f'<p class="conditions">{escape(conditions(findings))}</p><p>{escape(experiment.description)}</p>'
    yield from map(_caveat, caveats(findings))
    for svg in svgs:
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
        yield f'<img alt="The means of the table below" src="{source}">'
    if same := sameness(findings):
        yield f"<p>{escape(same)}</p>"
    yield from map(_table, sheets(findings))
    failures = [
        [str(row.trial), f"runs/{row.name}.toml", row.run.error]
        for row in findings.rows
        if isinstance(row.run, FailedRun)
    ]
    if failures:
        yield _table(TextTable("Failed runs", ["Run", "Its scenario", "Cause"], failures), "failures")
    yield "</section>"


def _heading(findings: Findings) -> str:
    return escape(findings.experiment.title or findings.experiment.name)


def _caveat(text: str) -> str:
    return f'<p class="caveat">{escape(text)}</p>'


def _table(sheet: TextTable, kind: str = "") -> str:
    header = "".join(f'<th scope="col">{escape(text)}</th>' for text in sheet.header)
    rows = "".join(
        f'<tr><th scope="row">{escape(name)}</th>{"".join(f"<td>{escape(text)}</td>" for text in cells)}</tr>'
        for name, *cells in sheet.rows
    )
    return (
        f'<div class="sheet {kind}"><table><caption>{escape(sheet.caption)}</caption>'
        f"<thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>"
    )

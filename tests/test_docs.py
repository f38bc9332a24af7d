"""The docs' examples run, and their references are complete."""

import os
import re
import subprocess
from typing import get_args

import msgspec
import pytest

import sim
from agents.policy.operator import Rules
from broker.protocol import frames, messages, port, values
from scenarios.settings.keys import FIELDS
from sim.metrics.catalogue import GROUPS
from sim.metrics.derived import DERIVED
from tests.support.program import PATIENCE_S, ROOT, environment, forking_python, script

DOCS = ROOT / "docs"
RESULTS = ROOT / "docs" / "reference" / "results.md"
SETTINGS = DOCS / "reference" / "settings.md"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n+)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SOURCE_PATH = re.compile(
    r"(?<![\w./-])(?:agents|benchmarks|broker|cloud|docs|examples|scenarios|sim|tests)/[\w./-]*[\w/]"
)
NAME_IN_FILE = re.compile(r"`(\w+)` (?:in|from) `([\w/]+\.py)`")


def examples(page):
    """In the tutorial, a `text` block quotes lines that the example before it prints."""
    languages = ("sh", "python", "text") if page.parent.name == "tutorial" else ("sh", "python")
    return [block for block in BLOCK.findall(page.read_text()) if block[0] or block[1] in languages]


def lines_of(text):
    return {" ".join(line.split()) for line in text.splitlines()}


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    programs, work = tmp_path / "bin", tmp_path / "work"
    programs.mkdir()
    work.mkdir()
    (work / "examples").symlink_to(ROOT / "examples")
    python = script(programs / "python", forking_python())
    script(programs / "taxibid", python, "-m", "sim")
    settings = environment(PATH=f"{programs}{os.pathsep}{os.environ['PATH']}")
    printed = ""
    for file, language, text in examples(page):
        if file:
            (work / file).parent.mkdir(parents=True, exist_ok=True)
            (work / file).write_text(text)
            continue
        if language == "text":
            assert lines_of(text) - lines_of(printed) == set()
            continue
        command = ["bash", "-euo", "pipefail", "-c", text] if language == "sh" else [python, "-c", text]
        done = subprocess.run(
            command, cwd=work, env=settings, capture_output=True, text=True, timeout=PATIENCE_S
        )
        assert done.returncode == 0, f"{text}\n{done.stderr}"
        printed = done.stdout


def test_the_how_to_page_builds_the_whole_token_ring():
    blocks = BLOCK.findall((DOCS / "how-to" / "your-protocol.md").read_text())
    code = (ROOT / "examples" / "token_ring.py").read_text().split('"""\n', 1)[1]
    assert "\n\n".join(text for _, language, text in blocks if language == "py") == code.lstrip()


def anchors(page):
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_that_a_page_names_exists(page):
    text = page.read_text()
    assert [path for path in SOURCE_PATH.findall(text) if not (ROOT / path).exists()] == []
    for name, path in NAME_IN_FILE.findall(text):
        definition = rf"^\s*(def {name}\(|class {name}\b|{name}(:| =))"
        assert re.search(definition, (ROOT / path).read_text(), re.MULTILINE), f"{path} defines no {name}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page for page in PAGES[1:] if f"]({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_pages_that_the_source_names_exist():
    folders = "agents", "benchmarks", "broker", "cloud", "examples", "scenarios", "sim"
    files = [file for each in folders for kind in ("py", "toml") for file in (ROOT / each).rglob(f"*.{kind}")]
    named = {page for file in files for page in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text())}
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def missing_from(page, names):
    quoted = set(
        re.findall(r"[\w.]+", " ".join(re.findall(r"`([^`\n]+)`", (DOCS / "reference" / page).read_text())))
    )
    return sorted(set(names) - quoted)


COMMON_SETTINGS = """
    map world policy architecture seed duration_s demand.file demand.start demand.count demand.scale
    fleet.size fleet.seats fleet.planning_speed_kmh fleet.speed_factor passengers.wait_limit_s
    passengers.max_detour passengers.patience_s traffic.level link.profile link.loss
""".split()  # noqa: SIM905
COMMON_HEADING = "## The twenty that most people need"


def settings_tables():
    others = [key for key in FIELDS if key not in COMMON_SETTINGS]
    note = "Under `dispatch`, a default of `none` leaves the choice to [the policy](policies.md)."
    parts = COMMON_HEADING, settings_table(COMMON_SETTINGS), "## All the others", note, settings_table(others)
    return "\n\n".join(parts) + "\n"


def settings_table(keys):
    def shown(field):
        default = field.get_default(call_default_factory=True)
        return {"None": "none", "()": "[]", "True": "true", "False": "false"}.get(str(default), default)

    def row(key):
        return f"| `{key}` | `{shown(FIELDS[key])}` | {' '.join(FIELDS[key].description.split())} |"

    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *map(row, keys)])


def test_the_settings_page_is_the_settings():
    """To bring it up to date: python -m tests.test_docs"""
    assert SETTINGS.read_text().endswith(settings_tables())


def figures_table():
    def meaning(metric):
        unit = f", {metric.unit.symbol}" if metric.unit.symbol not in ("", "%") else ""
        left_out = f"Leaves out `{metric.leaves_out}`." if metric.leaves_out else ""
        label = metric.label[0].upper() + metric.label[1:] + unit
        return " ".join(
            filter(None, (label + "." * bool(metric.meaning or left_out), metric.meaning, left_out))
        )

    rows = ["| Key | Figure |", "|---|---|"]
    for heading, metrics in (GROUPS | DERIVED).items():
        rows += [f"| **{heading}** | |", *(f"| `{each.key}` | {meaning(each)} |" for each in metrics)]
    return "\n".join(rows) + "\n"


def test_the_results_page_ends_with_the_catalogue_of_figures():
    """To bring it up to date: python -m tests.test_docs"""
    assert RESULTS.read_text().endswith(figures_table())


def test_the_results_page_defines_every_column_and_figure():
    result = sim.run("tiny", overrides={"world": "graph", "duration_s": 60})
    by_kind = {f"{unit}_{kind}" for unit in ("messages", "bytes") for kind in messages.MESSAGE_KINDS}
    assert missing_from("results.md", {*result.requests, *result.taxis, *result.summary} - by_kind) == []


def test_the_protocol_page_names_every_frame_message_and_field():
    unions = messages.StandardMessage, port.TaxiCommand, port.TaxiSignal, frames.ToHost, frames.FromHost
    tagged = [member for union in unions for member in get_args(union)]
    plain = [
        values.TripRequest,
        values.RideLimits,
        values.Booking,
        values.Reading,
        values.TaxiState,
        values.TaxiProfile,
        frames.StreetMap,
        Rules,
    ]
    fields = {field.name for struct in tagged + plain for field in msgspec.structs.fields(struct)}
    assert missing_from("protocol.md", fields | {struct.__struct_config__.tag for struct in tagged}) == []


if __name__ == "__main__":
    SETTINGS.write_text(SETTINGS.read_text().partition(COMMON_HEADING)[0] + settings_tables())
    RESULTS.write_text(RESULTS.read_text().partition("| Key | Figure")[0] + figures_table())

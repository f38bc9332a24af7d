"""A run's folder, opened for reading. The run may have been interrupted or killed, or still be going."""

import difflib
import json
import os
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import msgspec

from broker.protocol.records import RECORD_KINDS, Enrolled, decode_record
from broker.protocol.values import CLOUD, TAXI_PREFIX, id_at, is_cloud
from broker.trace import TRACE_FILE, Row, Selection, Trace, TraceError
from scenarios.errors import InputError
from scenarios.settings.features import FeatureSettings
from scenarios.settings.parts import FROM_PYTHON, plugin_files
from scenarios.units import to_us
from sim.features.catalogue import about_bidder, cost_meaning
from sim.features.feature import CostMeaning
from sim.inspection.wording import natural_order, seconds
from sim.results.files import FOLDER_VERSION, RUN_FILES, SCENARIO_FILE, SUMMARY_FILE, TAXIS_FILE, VIEW_FILE
from sim.results.ledger import Ledger
from sim.results.metric import TableContext
from sim.view import Shown

LEFT_OUT = {
    "rides": "the periodic position reports",
    "records": "every message and the periodic position reports",
    "none": "everything",
}
_BULKY_RECORDS = {"filtered", "ranked", "routed", "sighted"}

STORED_PARTS = "stored_parts"


class SavedRun:
    """A run's folder. Each file is read when first needed, and a damaged one raises `InputError`."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        path = Path(folder).expanduser()
        self.folder = path.parent if path.name in RUN_FILES and path.is_file() else path
        self.summary = self._read_summary()

    @property
    def was_closed(self) -> bool:
        """Whether it wrote its tables and figures, as an interrupted run does and a killed one cannot."""
        return "requests" in self.summary

    @cached_property
    def end_us(self) -> int:
        """How far the trace reaches."""
        is_known = self.was_closed and self.trace.is_whole
        return to_us(self.summary["simulated_s"]) if is_known else self.trace.last_us

    @cached_property
    def trace(self) -> Trace:
        path = self.folder / TRACE_FILE
        if not path.is_file():
            raise InputError(f"{path} is missing; copy the whole folder, or repeat the run")
        with readable_trace():
            trace = Trace(path)
        if trace.keep == "none":
            raise InputError(f"{self.folder} kept no trace; repeat the run with --set trace.keep=all")
        return trace

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The settings by dotted key, as the run wrote them. The files that they name need not exist here."""
        document = dict(self._scenario)
        checksums = document.pop("checksums", {})
        for stored in document.pop("stored_policies", ()):
            name = f"{stored['policy']} under {stored['architecture']}"
            document.setdefault(STORED_PARTS, {})[name] = stored["parts"]
        settings = dict(_flattened(document))
        for key, value in list(settings.items()):
            file = str(next(plugin_files(value), value))
            if isinstance(value, str) and file in checksums:
                settings[f"{key} (checksum)"] = checksums[file]
        return {key: settings[key] for key in settings if key not in ("format_version", "description")}

    @cached_property
    def table_context(self) -> TableContext:
        """A plug-in that was passed from Python is left out, as only its name was stored."""
        with self._reading_scenario():
            sections = {
                name: {key: each[key] for key in each if not str(each[key]).startswith(FROM_PYTHON)}
                for name, each in self._scenario.items()
                if name in FeatureSettings.model_fields
            }
            settings = FeatureSettings.model_validate(sections)
        return TableContext(self.end_us, settings)

    @cached_property
    def _scenario(self) -> dict[str, Any]:
        with self._reading_scenario() as path:
            return tomllib.loads(path.read_text(encoding="utf-8-sig"))

    @contextmanager
    def _reading_scenario(self) -> Iterator[Path]:
        path = self.folder / SCENARIO_FILE
        try:
            yield path
        except (OSError, ValueError):
            raise InputError(f"{path} is missing or damaged; copy it again, or repeat the run") from None

    @cached_property
    def taxis(self) -> list[str]:
        """The taxis' ids, with t2 before t10."""
        ids = [id_at(address) for address in self.trace.addresses if address.startswith(TAXI_PREFIX)]
        return sorted(ids, key=natural_order)

    @cached_property
    def operators(self) -> dict[str, dict[str, Any]]:
        """By name, the settings of each operator, if there are several."""
        return dict(sorted(self._scenario.get("operators", {}).items()))

    def operators_behind(self, row: Row) -> list[str]:
        """The operator whose agent has a part in the row, or else all."""
        fields = {} if row.receiver or row.kind == "chose" else row.fields()
        named = (fields.get("operator"), self.operator_of.get(fields.get("taxi") or ""))
        for operator in (*map(self._operator_at, (row.sender, row.receiver or "")), *named):
            if operator in self.operators:
                return [operator]
        return [*self.operators]

    def _operator_at(self, address: str) -> str | None:
        if address.startswith(TAXI_PREFIX):
            return self.operator_of.get(id_at(address))
        return id_at(address).partition(".")[0] if is_cloud(address) else None

    @cached_property
    def shown(self) -> Shown:
        """How its architectures are shown. Most runs have no such file."""
        path = self.folder / VIEW_FILE
        try:
            return msgspec.json.decode(path.read_bytes(), type=Shown) if path.exists() else Shown()
        except (OSError, msgspec.DecodeError):
            raise InputError(f"{path} is damaged; copy it again, or delete it") from None

    @cached_property
    def _site_kinds(self) -> dict[str, str]:
        return {site.address: site.kind for site in self.shown.sites}

    def name_of(self, address: str) -> str:
        """What an agent is called within a sentence."""
        role, _, name = address.partition(":")
        kind = self._site_kinds.get(address, role)
        return f"the {kind}" if address == CLOUD or role == "passenger" else f"{kind} {name}".strip()

    def about_bidder(self, taxi: str) -> Mapping[str, str]:
        """What the features say of a taxi beside its bids, by heading."""
        return self._bidders.get(taxi, {})

    @cached_property
    def _bidders(self) -> dict[str, dict[str, str]]:
        rows = self.trace.rows(Selection(kinds=["taxi_enrolled"]))
        enrolled = {id_at(row.sender): cast(Enrolled, decode_record(row.body)) for row in rows}
        settings = self.table_context.settings
        return {taxi: about_bidder(enrolled.get(taxi, Enrolled()), settings) for taxi in self.taxis}

    @cached_property
    def cost_meaning(self) -> CostMeaning:
        return cost_meaning(self.table_context.settings)

    @cached_property
    def operator_of(self) -> dict[str, str]:
        """Each taxi's operator. It is empty if there is only one operator."""
        if self.shown.operator_of or not (self.operators and (path := self.folder / TAXIS_FILE).is_file()):
            return self.shown.operator_of
        from sim import spreadsheet  # For a run from before view.json. It imports pandas, which is slow.

        taxis = spreadsheet.read_csv(path, ["taxi_id", "operator"])
        return dict(zip(taxis.get("taxi_id", ()), taxis.get("operator", ()), strict=False))

    def caveats(self) -> list[str]:
        """What a reader must know before trusting the trace to be all that happened."""
        notes = []
        if not self.trace.is_whole:
            cause = "the trace was cut short" if self.was_closed else "the run was killed or is still going"
            notes.append(f"{cause}; all after about {seconds(self.end_us)} is missing")
        elif not self.summary.get("complete"):
            notes.append(f"the run stopped early, at {seconds(self.end_us)}")
        if self.trace.keep != "all":
            left_out = LEFT_OUT.get(self.trace.keep, "some rows")
            notes.append(f"trace.keep = {self.trace.keep} left {left_out} out of the trace")
        return notes

    def ledger(self) -> Ledger:
        """Every ride and shift, as far as the trace reaches."""
        ledger = Ledger(self.taxis)
        for row in self.trace.rows(Selection(kinds={*RECORD_KINDS} - _BULKY_RECORDS, records=True)):
            ledger.witness(row.sent_us, row.sender, decode_record(row.body))
        return ledger

    def require(self, what: str, name: str, known: Collection[str]) -> None:
        """Refuse a name that the run does not have, and suggest the nearest."""
        if name in known:
            return
        names = list(known)
        digits = name.lstrip("0")
        same_number = [other for other in names if digits.isdigit() and _number_in(other) == digits]
        nearest = same_number or difflib.get_close_matches(name, names, n=1)
        if nearest:
            hint = f"did you mean {nearest[0]!r}?"
        else:
            hint = f"it has, for example, {', '.join(map(repr, names[:3]))}" if names else "it has none"
        cut = "" if self.trace.is_whole else f" up to {seconds(self.end_us)}, where its trace ends"
        raise InputError(f"{self.folder} has no {what} {name!r}{cut}; {hint}")

    def _read_summary(self) -> dict[str, Any]:
        path = self.folder / SUMMARY_FILE
        if not path.is_file():
            inner = sorted(self.folder.glob(f"*/{SUMMARY_FILE}")) if self.folder.is_dir() else []
            problem = "is not a run's folder" if self.folder.exists() else "does not exist"
            hint = f"did you mean {inner[-1].parent}?" if inner else "give a folder that `taxibid run` wrote"
            raise InputError(f"{self.folder} {problem}; {hint}")
        try:
            summary: dict[str, Any] = json.loads(path.read_bytes())
            version = summary["format_version"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a run's summary; copy it again, or repeat the run") from None
        if version != FOLDER_VERSION:
            raise InputError(f"{self.folder} has format {version}, not {FOLDER_VERSION}; upgrade taxibid")
        return summary


@contextmanager
def readable_trace() -> Iterator[None]:
    """Turn damage to the trace into an `InputError`. It shows only when a frame is unpacked."""
    try:
        yield
    except TraceError as error:
        raise InputError(str(error)) from None


@contextmanager
def reading(folder: Path, warn: Callable[[str], None]) -> Iterator[SavedRun]:
    """Open a run for one question, and warn of whatever its trace lacks."""
    run = SavedRun(folder)
    for caveat in run.caveats():
        warn(caveat)
    with readable_trace():
        yield run


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _number_in(name: str) -> str:
    return "".join(filter(str.isdigit, name)).lstrip("0")

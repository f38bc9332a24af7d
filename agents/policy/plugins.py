"""Loading a user's plug-ins, and naming them when they fail."""

import hashlib
import inspect
import math
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from agents.policy.plugin_imports import imported_neighbours, own_neighbours
from scenarios.errors import InputError, PluginError
from scenarios.settings.parts import PLUGIN_NAME, label_of

ARCHITECTURE = "architecture"
"""Among the plug-ins that run in taxis, the part that an architecture with a taxi protocol takes."""


@dataclass(frozen=True)
class Plugin:
    """A user's function. Whatever it raises becomes a `PluginError` that names it."""

    label: str
    function: Callable[..., Any]
    source: str = ""
    """`file.py:name`, unless it was passed from Python."""
    digest: str = ""
    """Of the file as it was loaded, and of the neighbours that it imports."""

    def __call__(self, *arguments: object) -> Any:
        try:
            return self.function(*arguments)
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {_described(error)}") from error

    @contextmanager
    def taking_the_blame(self) -> Iterator[None]:
        """Put whatever goes wrong within this block down to the user's file."""
        try:
            yield
        except (PluginError, InputError):
            raise
        except (Exception, SystemExit) as error:
            file = self.source.rpartition(":")[0] or getattr(inspect.getmodule(self.function), "__file__", "")
            raise self.fault(f"raised {_described(error, file)}") from error

    def number(self, *arguments: object) -> float:
        """Call it, and require a finite number."""
        return self.as_number(self(*arguments))

    def as_number(self, value: object) -> float:
        """What it has returned, which must be a finite number."""
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise self.fault(f"returned {value!r:.80}, and should return a finite number")
        return float(value)

    def fault(self, what: str) -> PluginError:
        """The error to raise. `what` continues the sentence that begins with the plug-in's name."""
        return PluginError(f"the plug-in {self.label} {what}")


class PluginLoader:
    """Runs each file once, and anew for each run, so that no state passes from one run to the next."""

    def __init__(self) -> None:
        self._modules: dict[str, tuple[types.ModuleType, str]] = {}
        self._neighbours: dict[Path, dict[str, types.ModuleType]] = {}

    def load(self, part: str | Callable[..., Any]) -> Plugin:
        """The plug-in that `part` names as `file.py:name`, or is as an object passed from Python."""
        if not isinstance(part, str):
            return Plugin(label_of(part), part)
        found = PLUGIN_NAME.fullmatch(part)
        if not found:
            raise InputError(f"{part!r} is not a plug-in; name one as file.py:name")
        if found["file"] not in self._modules:
            file = Path(found["file"])
            neighbours = self._neighbours.setdefault(file.parent, {})
            self._modules[found["file"]] = _run_file(file, label_of(part), neighbours)
        module, digest = self._modules[found["file"]]
        target: Any = module
        for name in found["name"].split("."):
            if not hasattr(target, name):
                known = [
                    key
                    for key, value in vars(module).items()
                    if callable(value) and getattr(value, "__module__", None) == module.__name__
                ]
                raise InputError(
                    f"the plug-in {label_of(part)} is not in {found['file']}, "
                    f"which defines {', '.join(known) or 'no function'}; check the name"
                )
            target = getattr(target, name)
        if not callable(target):
            raise InputError(f"the plug-in {label_of(part)} is a {type(target).__name__}; name a function")
        return Plugin(label_of(part), target, part, digest)


def digest_of(source: bytes) -> str:
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def _run_file(
    file: Path, label: str, neighbours: dict[str, types.ModuleType]
) -> tuple[types.ModuleType, str]:
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot read the plug-in {label}: {file}: {error.strerror}; check the path"
        ) from None
    digest = digest_of(b"".join([source, *(each.read_bytes() for each in imported_neighbours(file))]))
    module = types.ModuleType(f"taxibid_plugin_{digest[:16]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    try:
        with own_neighbours(file, neighbours):
            exec(compile(source, str(file), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise InputError(f"the plug-in {label} does not load: {_described(error)}; mend the file") from error
    return module, digest


def _described(error: BaseException, file: str | None = None) -> str:
    """The error, and the last line that the plug-in's own file had reached."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == (file or frames[0].filename)]
    where = f" at line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
    return f"{type(error).__name__}{where}: {error}".removesuffix(": ")

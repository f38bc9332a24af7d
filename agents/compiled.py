"""The decorator for compiled functions, and the cache of their machine code.

numba's own cache notices a change only in a function's own file, though it copies the functions that this
calls, and the constants that it reads, into its machine code. Here a change to any of them compiles all anew.
"""

import hashlib
import os
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

import numba
from numba.core import caching

from scenarios.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

ROOT = Path(__file__).parents[1]
PACKAGES = ("agents", "cloud", "sim")
READ_BY_COMPILED_CODE = ("scenarios/maps/road_map.py", "scenarios/units.py")
"""Files that compile nothing, but define constants or named tuples that compiled functions use."""
KEPT_VERSIONS = 10


def compiled(function: Function, inline: Literal["never", "always"] = "never") -> Function:
    """Compile a function with numba when it is first called, and keep the machine code for later runs."""
    dispatcher: Any = numba.njit(inline=inline)(function)
    if _folder():
        dispatcher._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function into the body of each compiled function that calls it."""
    return compiled(function, inline="always")


def compiled_sources() -> dict[str, bytes]:
    """The text of each file that machine code is made from, by its path in the project."""
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    texts = {file.relative_to(ROOT).as_posix(): file.read_bytes() for file in files}
    sources = {name: text for name, text in texts.items() if b"from agents.compiled import" in text}
    return sources | {name: (ROOT / name).read_bytes() for name in READ_BY_COMPILED_CODE}


@cache
def _folder() -> Path | None:
    """The folder for this version of the sources, or None if it cannot be written."""
    digest = hashlib.sha256(repr((numba.__version__, sorted(compiled_sources().items()))).encode())
    versions = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()).absolute() / "taxibid-compiled"
    folder = versions / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "last-used").touch()
    except OSError:
        return None
    for old in sorted(versions.iterdir(), key=_last_used)[:-KEPT_VERSIONS]:
        shutil.rmtree(old, ignore_errors=True)
    return folder


def _last_used(folder: Path) -> float:
    try:
        return (folder / "last-used").stat().st_mtime
    except OSError:  # Another process is making or removing it.
        return float("inf")


class _Locator(caching.UserProvidedCacheLocator):
    """Tells numba where a function's code is kept. Installs with the same sources share the place."""

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)

    def get_cache_path(self) -> str:
        return str(_folder())

    def get_source_stamp(self) -> None:
        """The folder's name already holds the version."""


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

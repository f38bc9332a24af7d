"""The modules beside a plug-in that it imports. They are part of it, and are loaded anew with it."""

import ast
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

PRODUCT = ("agents", "broker", "cloud", "scenarios", "sim")
NEVER_RELOADED = {"__main__", *PRODUCT, *sys.stdlib_module_names}

_loaded_beside_a_plugin: set[str] = set()


def imported_neighbours(plugin: Path) -> list[Path]:
    """The files of the modules and packages beside a plug-in that it imports, directly or indirectly."""
    found = [plugin]
    for file in found:
        for name in (name for name in _imported_names(file) if name not in PRODUCT):
            beside = plugin.parent / name
            modules = [beside.with_suffix(".py"), *sorted(beside.rglob("*.py"))]
            found += [module for module in modules if module.is_file() and module not in found]
    return found[1:]


@contextmanager
def own_neighbours(plugin: Path, loaded: dict[str, ModuleType]) -> Iterator[None]:
    """Let a plug-in import its neighbours as they are on disk now, as a script would.

    Python keeps one module of each name, which may be another folder's or an older version. `loaded` has the
    modules that this run has already imported from this folder, and gains the new ones.
    """
    folder = plugin.parent
    names = {file.relative_to(folder).parts[0].removesuffix(".py") for file in imported_neighbours(plugin)}
    for name in _modules_of(names | _loaded_beside_a_plugin):
        del sys.modules[name]
    sys.modules.update(loaded)
    before = set(sys.modules)
    importlib.invalidate_caches()
    sys.path.insert(0, str(folder))
    # Python would take its stored bytecode for that of a file of the same size, edited within a second.
    wrote_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_none
        sys.path.remove(str(folder))
        new = sys.modules.keys() - before
        names = {name for name in new if (folder / name).is_dir() or (folder / f"{name}.py").is_file()}
        _loaded_beside_a_plugin.update(names)
        loaded |= _modules_of(names | {*loaded})


def _modules_of(packages: set[str]) -> dict[str, ModuleType]:
    """Those that are loaded, less the installed ones, which a neighbour of the same name does not replace."""
    packages = {name for name in packages - NEVER_RELOADED if not _is_installed(sys.modules.get(name))}
    return {name: module for name, module in sys.modules.copy().items() if name.split(".")[0] in packages}


def _is_installed(module: ModuleType | None) -> bool:
    return bool({"site-packages", "dist-packages"} & {*Path(getattr(module, "__file__", None) or "").parts})


def _imported_names(file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # Loading the plug-in will say what is wrong with it.
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            else:
                names = [node.module or ""] if isinstance(node, ast.ImportFrom) and not node.level else []
            yield from (name.partition(".")[0] for name in names)

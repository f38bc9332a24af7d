"""Machine code is kept between runs, but never outlives the source that it was made from."""

import importlib
import inspect
import os
import shutil
import subprocess
import sys
import typing
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from agents.compiled import KEPT_VERSIONS, ROOT, compiled_sources

HEAD = "from agents.compiled import compiled\n"
CALLEE = HEAD + "@compiled\ndef rate():\n    return {}\n"
CALLER = HEAD + "from agents.callee import rate\n@compiled\ndef price():\n    return 10 * rate()\n"
ASK = "from agents.caller import price; print(price(), len(price.stats.cache_hits))"


@pytest.fixture
def install(tmp_path):
    tree = tmp_path / "install"
    shutil.copytree(ROOT / "scenarios", tree / "scenarios")
    (tree / "agents").mkdir()
    for name in ("__init__.py", "compiled.py"):
        shutil.copy(ROOT / "agents" / name, tree / "agents")
    (tree / "agents/callee.py").write_text(CALLEE.format(1))
    (tree / "agents/caller.py").write_text(CALLER)
    return tree


def price_and_hits(tree, cache):
    variables = os.environ | {"TAXIBID_CACHE": str(cache), "NUMBA_CACHE_DIR": "", "PYTHONPATH": str(tree)}
    output = subprocess.check_output([sys.executable, "-B", "-c", ASK], cwd=tree, env=variables, text=True)
    return tuple(map(int, output.split()))


def test_a_copy_shares_the_machine_code_until_a_callee_in_another_file_changes(install, tmp_path):
    versions = tmp_path / "cache/taxibid-compiled"
    for age in range(KEPT_VERSIONS):
        (versions / f"old{age}").mkdir(parents=True)
        (versions / f"old{age}/last-used").touch()
        os.utime(versions / f"old{age}/last-used", (age, age))
    assert price_and_hits(install, versions.parent) == (10, 0)
    copy = shutil.copytree(install, tmp_path / "copy", copy_function=shutil.copy)
    assert price_and_hits(copy, versions.parent) == (10, 1)
    (copy / "agents/callee.py").write_text(CALLEE.format(2))
    assert price_and_hits(copy, versions.parent) == (20, 0)

    assert not [*install.rglob("*.nbi")]
    kept = {folder.name for folder in versions.iterdir()}
    assert len(kept) == KEPT_VERSIONS
    assert not kept & {"old0", "old1"}


def test_functions_compile_where_no_cache_can_be_written(install, tmp_path):
    (tmp_path / "file").touch()
    assert price_and_hits(install, tmp_path / "file/cache") == (10, 0)


def test_the_key_covers_every_constant_and_named_tuple_that_compiled_code_uses():
    names = [name.removesuffix(".py").replace("/", ".") for name in compiled_sources()]
    modules = [importlib.import_module(name) for name in names]
    functions = {each.py_func for m in modules for each in vars(m).values() if isinstance(each, Dispatcher)}
    assert len(functions) > 40
    text = b"".join(compiled_sources().values()).decode()
    assigned = {word for line in text.splitlines() if line[:1].isupper() for word in _targets(line)}
    for function in functions:
        constants = {name for name in function.__code__.co_names if name.isupper()} & {*function.__globals__}
        assert constants <= assigned, function
        for kind in _named_tuples(function):
            assert Path(inspect.getfile(kind)).relative_to(ROOT).as_posix() in compiled_sources(), function


def test_nothing_is_compiled_past_the_shared_cache():
    files = (
        file
        for package in ("agents", "broker", "cloud", "scenarios", "sim")
        for file in (ROOT / package).rglob("*.py")
    )
    assert [file.name for file in files if "njit" in file.read_text()] == ["compiled.py"]


def _targets(line):
    return line.partition("=")[0].replace(",", " ").replace(":", " ").split()


def _named_tuples(annotated):
    for kind in typing.get_type_hints(annotated).values():
        if hasattr(kind, "_fields"):
            yield kind
            yield from _named_tuples(kind)

"""Which code a result came from."""

import hashlib
import json
import platform
import re
from functools import cache
from importlib.metadata import distributions, version
from pathlib import Path

ROOT = Path(__file__).parents[3]
PACKAGES = ("agents", "broker", "cloud", "scenarios", "sim")
# Their versions can change a figure: they simulate, solve, draw at random, or read maps, places and times.
LIBRARIES = (
    *("eclipse-sumo", "libsumo", "mesa", "networkx", "numba", "numpy", "pandas", "scipy", "highspy"),
    *("osmium", "pyproj", "shapely", "tzdata", "tzfpy"),
    "msgspec",  # Its encoding decides how many bytes a message has.
)
# These arrange runs or show them, and change no figure of a run.
ONLOOKERS = (
    "sim/cli/",
    "sim/drawing.py",
    "sim/notebook.py",
    "sim/fault_check/",
    "sim/inspection/",
    "sim/report/",
    "sim/study/",
    "sim/view.py",
)


@cache
def code_digest() -> str:
    """A hash of the source and the libraries' versions. A version number would miss a researcher's edits."""
    digest = hashlib.sha256(" ".join(map(version, LIBRARIES)).encode())
    names = (file.relative_to(ROOT).as_posix() for each in PACKAGES for file in (ROOT / each).rglob("*.py"))
    for name in sorted(names):
        if not name.startswith(ONLOOKERS):
            digest.update(name.encode() + (ROOT / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def versions() -> str:
    """What is installed, as a file for `pip install -r`. Its comments say which taxibid, and on what."""
    # Where a name is installed twice, the first is the one that is imported.
    installed = {_plain(each.name): each for each in reversed([*distributions()]) if each.name}
    own = installed.get("taxibid")
    origin = json.loads((own and own.read_text("direct_url.json")) or "{}")
    commit = origin.get("vcs_info", {}).get("commit_id")
    wanted, needed = ["taxibid"], set[str]()
    while wanted:
        if (name := wanted.pop()) in installed and name not in needed:
            needed.add(name)
            lines = (line for line in installed[name].requires or () if not re.search(r"\bextra\s*==", line))
            wanted += [_plain(re.split(r"[^\w.-]", line)[0]) for line in lines]
    return "".join(
        [
            f"# taxibid {own.version if own else 'not installed'}",
            f" at commit {commit}, " if commit else ", ",
            f"with the code digest {code_digest()}\n",
            f"# Python {platform.python_version()} on {platform.system()}, {platform.machine()}\n",
            *(f"{name}=={installed[name].version}\n" for name in sorted(needed - {"taxibid"})),
        ]
    )


def _plain(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()

"""The programs in the eclipse-sumo wheel, and the system libraries that they need."""

import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path

from scenarios.errors import InputError, SetupError
from scenarios.sumo.paths import SumoPaths

# Library: (Debian and Ubuntu package, Fedora package). SUMO's wheels bundle everything else.
SYSTEM_LIBRARIES = {
    "libX11.so.6": ("libx11-6", "libX11"),
    "libXext.so.6": ("libxext6", "libXext"),
    "libXrender.so.1": ("libxrender1", "libXrender"),
    "libGL.so.1": ("libgl1", "mesa-libGL"),
    "libatomic.so.1": ("libatomic1", "libatomic"),
}


def wheel_folder() -> Path:
    import sumo

    return Path(sumo.SUMO_HOME)


def program(name: str) -> str:
    """The real executable. The one on PATH is a launcher, and killing that leaves SUMO running."""
    return str(wheel_folder() / "bin" / name)


def environment() -> dict[str, str]:
    """The environment for SUMO's programs, pointed at the wheel whatever else is installed."""
    projections = str(wheel_folder() / "data" / "proj")
    return {**os.environ, "SUMO_HOME": str(wheel_folder()), "PROJ_DATA": projections, "PROJ_LIB": projections}


def require_system_libraries() -> None:
    """Raise if a missing system library explains why SUMO has failed to load."""
    if sys.platform != "linux":
        return
    missing = [name for name in SYSTEM_LIBRARIES if not _loads(name)]
    if missing:
        debian, fedora = (" ".join(SYSTEM_LIBRARIES[name][column] for name in missing) for column in (0, 1))
        raise SetupError(
            f"SUMO needs {', '.join(missing)} from the system. Install with "
            f"`sudo apt-get install {debian}` (Fedora: `sudo dnf install {fedora}`)"
        )


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def netconvert(*arguments: str | Path) -> None:
    with closing(SumoPaths()) as paths:
        words = [paths.plain(word) if isinstance(word, Path) else word for word in arguments]
        command = [program("netconvert"), *words]
        done = subprocess.run(command, env=environment(), capture_output=True, text=True, errors="replace")
    if done.returncode:
        require_system_libraries()
        raise InputError(f"netconvert could not build the map: {first_error(done.stderr)}")


def build_net(net_file: Path, parts: Mapping[str, Iterable[str]], *options: str) -> None:
    """Convert plain XML. `parts` has the elements of each kind: `node`, `edge` and perhaps `connection`."""
    with tempfile.TemporaryDirectory() as folder:
        files: list[str | Path] = []
        for kind, elements in parts.items():
            files += f"--{kind}-files", (file := Path(folder, f"{kind}.xml"))
            file.write_text("\n".join([f"<{kind}s>", *elements, f"</{kind}s>"]), encoding="utf-8")
        netconvert(*options, *files, "-o", draft := Path(folder, "draft.net.xml"))
        shutil.copyfile(draft, net_file)


def first_error(log: str) -> str:
    """The line of a SUMO program's log that says why it stopped."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    errors = [line.removeprefix("Error: ") for line in lines if line.startswith("Error: ")]
    return errors[0] if errors else lines[-1] if lines else "it gave no reason"

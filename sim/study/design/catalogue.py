"""The bundled studies, and finding a study by its name."""

import difflib
import os
import tomllib
from pathlib import Path

from scenarios.errors import InputError

BUNDLED_FOLDER = Path(__file__).parents[1] / "bundled"


def bundled_studies() -> dict[str, str]:
    """The title of each bundled study, by its name."""
    files = sorted(BUNDLED_FOLDER.glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text(encoding="utf-8"))["title"] for file in files}


def find_study(study: str | os.PathLike[str]) -> Path:
    """The file of a bundled name, or else the path as given."""
    names = list(bundled_studies())
    if study in names:
        return BUNDLED_FOLDER / f"{study}.toml"
    if (path := Path(study).expanduser()).exists():
        return path
    nearest = difflib.get_close_matches(str(study).lower(), names, n=1)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"give a TOML file or one of {', '.join(names)}"
    raise InputError(f"no study file or bundled study is named '{study}'; {hint}")

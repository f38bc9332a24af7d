"""The files of a map that is a folder of tables."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from scenarios.cache import file_digest
from scenarios.errors import InputError

NODE_FILES = ("nodes", "node", "points")
EDGE_FILES = ("edges", "edge", "links", "link")
TABLE_ENDINGS = ("csv", "tsv", "txt", "parquet", "xlsx")
CRS_FILE = "crs.info"


@dataclass(frozen=True)
class MapFolder:
    """The tables of a map, and what lies beside them."""

    nodes: Path
    edges: Path
    crs: Path | None
    others: list[Path]

    @classmethod
    def at(cls, path: Path) -> "MapFolder":
        """FleetPy keeps a network's tables in its subfolder `base`."""
        folder = path / "base" if (path / "base").is_dir() and not _named(path, NODE_FILES) else path
        nodes, edges = _named(folder, NODE_FILES), _named(folder, EDGE_FILES)
        for kind, found in (("nodes", nodes), ("edges", edges)):
            if not found:
                raise InputError(
                    f"map: {path} is a folder with no {kind}.csv; name a map file, "
                    "or a folder that holds nodes.csv and edges.csv"
                )
            if len(found) > 1:
                raise InputError(
                    f"map: both {found[0]} and {found[1].name} could be its {kind}; move one away"
                )
        crs = folder / CRS_FILE
        used = {nodes[0], edges[0], crs, folder}
        beside = {*path.iterdir(), *folder.iterdir()} - used
        others = [each for each in beside if not each.name.startswith(".") and each.suffix != ".toml"]
        return cls(nodes[0], edges[0], crs if crs.is_file() else None, sorted(others))

    @property
    def files(self) -> list[Path]:
        """Those that are read."""
        return [self.nodes, self.edges, *filter(None, [self.crs])]


def whole_map(path: Path) -> Path:
    """The folder, if the path names either of its tables."""
    return path.parent if _is_table(path, NODE_FILES + EDGE_FILES) else path


def files_in(path: Path) -> list[Path]:
    """The files that an input stands for: itself, unless it is a map's folder."""
    return MapFolder.at(path).files if path.is_dir() else [path]


def input_digest(path: Path) -> str:
    digests = [file_digest(file) for file in files_in(path)]
    return hashlib.sha256(" ".join(digests).encode()).hexdigest() if path.is_dir() else digests[0]


def _is_table(path: Path, stems: tuple[str, ...]) -> bool:
    stem, ending, *_ = f"{path.name.lower()}.".split(".")
    return stem in stems and ending in TABLE_ENDINGS and path.is_file()


def _named(folder: Path, stems: tuple[str, ...]) -> list[Path]:
    try:
        return sorted(each for each in folder.iterdir() if _is_table(each, stems))
    except OSError as error:
        raise InputError(f"map: cannot read the folder {folder}: {error.strerror}") from None

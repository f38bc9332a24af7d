"""Files that are costly to make and are kept for the next run."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import platformdirs
from filelock import FileLock

from scenarios.errors import InputError

T = TypeVar("T")


def cache_folder() -> Path:
    return Path(os.environ.get("TAXIBID_CACHE") or platformdirs.user_cache_dir("taxibid")).absolute()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recipe_digest(*parts: object) -> str:
    """A name for all that a cached file is made from."""
    return hashlib.sha256(" ".join(map(str, parts)).encode()).hexdigest()[:32]


def cached(name: str, make: Callable[[Path], None], read: Callable[[Path], T]) -> T:
    """Read the cache's file `name`, making it first if it is missing or damaged.

    `name` must change whenever the content would. A checksum beside the file shows damage. The lock
    lets one of several simultaneous runs do the work while the others wait for it.
    """
    folder = cache_folder()
    path, checksum = folder / name, folder / f"{name}.sha256"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f"{name}.lock"):
            if not (path.exists() and checksum.exists() and checksum.read_bytes() == _checksum(path)):
                draft = folder / f"draft-{name}"
                try:
                    make(draft)
                    checksum.write_bytes(_checksum(draft))
                    draft.replace(path)
                finally:
                    draft.unlink(missing_ok=True)
            return read(path)
    except OSError as error:
        raise InputError(
            f"cannot use the cache folder {folder}: {error.strerror or error}. "
            "Set TAXIBID_CACHE to a writable folder with free space"
        ) from error


def _checksum(path: Path) -> bytes:
    return file_digest(path).encode()

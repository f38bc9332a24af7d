"""Open a user's file by what it holds, whatever its name says."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import charset_normalizer
from xopen import xopen

from scenarios.errors import InputError
from scenarios.limits import HARMLESS_BYTES, MOST_PACKING

HEAD_BYTES = 1 << 16
ENCODINGS = ["utf_32", "utf_16", "utf_16_le", "utf_16_be", "utf_8", "cp1252"]
"""What Excel and Notepad save. A text that is valid in several of them is in the first."""


class Unpacked(io.RawIOBase):
    """A file's bytes after decompression, which end with an error if they are damaged or far too many."""

    def __init__(self, path: Path, stored: io.BufferedReader) -> None:
        self._path, self._stored, self._given = path, stored, 0
        stored.raw.name = ""  # type: ignore[attr-defined]  # xopen would go by the ending of a name.
        self._content = xopen(_only_member(path, stored), "rb", threads=0)
        self.is_packed = self._content is not stored

    @property
    def share_read(self) -> float:
        return self._stored.tell() / self._path.stat().st_size

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count: int = self._content.readinto(buffer)  # type: ignore[attr-defined]
        except Exception as error:  # Each decompressor has errors of its own.
            raise _damaged(self._path, error) from None
        self._given += count
        require_modest_packing(self._path, self._given, self._stored.tell())
        return count


@contextmanager
def open_bytes(path: Path) -> Iterator["io.BufferedReader[Unpacked]"]:
    try:
        stored = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with stored:
        yield io.BufferedReader(Unpacked(path, stored), HEAD_BYTES)


def head_bytes(path: Path, most: int = HEAD_BYTES) -> bytes:
    with open_bytes(path) as content:
        return content.read(most)


def encoding_of(head: bytes, chosen: str | None = None) -> str:
    """The encoding of a text that begins with these bytes. Only a byte-order mark outranks `chosen`."""
    whole_letters = head.rstrip(bytes(range(128, 256))) if len(head) >= HEAD_BYTES else head
    # Any bytes are valid in UTF-16, in which the first letter of a header has a zero.
    is_wide = {"utf_16_le": head[1:2] == b"\0", "utf_16_be": head[:1] == b"\0"}
    allowed = [name for name in ENCODINGS if is_wide.get(name, True)]
    valid = charset_normalizer.from_bytes(whole_letters, cp_isolation=allowed, threshold=100)
    best = min(valid, key=lambda match: ENCODINGS.index(match.encoding), default=None)
    if best and best.bom:
        return best.encoding.replace("utf_8", "utf_8_sig")
    return chosen or (best.encoding if best else "cp1252")


def read_text(path: Path, most_bytes: int = -1) -> str:
    content = head_bytes(path, most_bytes)
    return io.TextIOWrapper(io.BytesIO(content), encoding_of(content), "replace").read()


def head_text(path: Path) -> str:
    return read_text(path, HEAD_BYTES)


def is_workbook(path: Path) -> bool:
    """Whether it is an Excel workbook of the kind that `.xlsx` names."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()
    return False


def is_osm_pbf(path: Path) -> bool:
    return b"OSMHeader" in head_bytes(path, 32)


def require_modest_packing(path: Path, unpacked: int, stored: int) -> None:
    if unpacked > max(MOST_PACKING * stored, HARMLESS_BYTES):
        raise InputError(
            f"{path} unpacks to over {MOST_PACKING} times its size, the limit; if it is sound, unpack it"
        )


def archive_members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]


def _only_member(path: Path, stored: io.BufferedReader) -> IO[bytes]:
    """The file in a zip archive, or else `stored` itself."""
    is_old_office = stored.peek(4).startswith(b"\xd0\xcf\x11\xe0")
    if not (is_old_office or stored.peek(4).startswith(b"PK\x03\x04")):
        return stored
    try:
        members = [] if is_old_office else archive_members(archive := zipfile.ZipFile(stored))
        if len(members) == 1:
            return archive.open(members[0])
    except (zipfile.BadZipFile, RuntimeError) as error:  # The second is for a password, or a rare method.
        raise _damaged(path, error) from None
    if is_old_office or "[Content_Types].xml" in members or "mimetype" in members:
        raise InputError(f"{path} is an office document that cannot be read here; save the sheet as CSV")
    raise InputError(f"{path} is an archive of {len(members)} files; unpack it and name one of them")


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is damaged or cut short ({error}); unpack it yourself, or fetch it again")

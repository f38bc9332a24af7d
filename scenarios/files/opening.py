"""Open a user's file by what it holds, whatever its name says."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from scenarios.errors import InputError
from scenarios.limits import HARMLESS_BYTES, MOST_PACKING

HEAD_BYTES = 1 << 16
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
UNDECODED = re.compile("[\udc80-\udcff]")
WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Opened:
    content: IO[bytes]
    """The bytes after decompression."""
    stored: IO[bytes]
    """The file on disk, whose position shows progress."""


@contextmanager
def open_bytes(path: Path) -> Iterator[Opened]:
    try:
        with ExitStack() as stack:
            stored = stack.enter_context(path.open("rb"))
            yield Opened(stack.enter_context(_unpacked(path, stored)), stored)
    except DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        raise InputError(f"{path} is damaged or cut short ({error}); fetch or save it again") from None


def head_bytes(path: Path) -> bytes:
    with open_bytes(path) as opened:
        return opened.content.read(HEAD_BYTES)


def head_text(path: Path) -> str:
    head = head_bytes(path)
    return head.decode(marked_encoding(head) or "utf-8", "replace")


def is_workbook(path: Path) -> bool:
    """Whether it is an Excel workbook of the kind that `.xlsx` names."""
    with suppress(*DAMAGE), path.open("rb") as stored:
        return stored.read(2) == b"PK" and "xl/workbook.xml" in zipfile.ZipFile(stored).namelist()
    return False


def is_osm_pbf(path: Path) -> bool:
    return b"OSMHeader" in head_bytes(path)[:32]


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes prove, if any."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def text_stream(content: IO[bytes], encoding: str) -> IO[str]:
    """Any line ending reads as a newline. Pass what is read through `mend_legacy_bytes`."""
    errors = "surrogateescape" if codecs.lookup(encoding).name.startswith("utf-8") else "replace"
    return io.TextIOWrapper(content, encoding, errors)


def mend_legacy_bytes(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252, the commonest legacy encoding."""
    return text if text.isascii() or not UNDECODED.search(text) else text.translate(WINDOWS_1252)


def read_text(path: Path) -> str:
    encoding = marked_encoding(head_bytes(path)) or "utf-8"
    with open_bytes(path) as opened:
        stream, parts = text_stream(opened.content, encoding), []
        while part := stream.read(HARMLESS_BYTES // 4):
            parts.append(part)
            require_modest_packing(path, opened.content.tell(), opened.stored.tell())
    return mend_legacy_bytes("".join(parts))


def require_modest_packing(path: Path, unpacked: int, stored: int) -> None:
    if unpacked > max(MOST_PACKING * stored, HARMLESS_BYTES):
        raise InputError(
            f"{path} unpacks to over {MOST_PACKING} times its size, the limit; if it is sound, unpack it"
        )


def archive_members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]


def open_member(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(member.filename)
    except RuntimeError as error:  # It is encrypted, or packed by a method that Python lacks.
        raise InputError(f"cannot unpack {path} ({error}); unpack it yourself") from None


def _unpacked(path: Path, stored: io.BufferedReader) -> IO[bytes]:
    magic = stored.peek(8)
    if magic.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.GzipFile(fileobj=stored))
    if re.match(rb"BZh[1-9](1AY&|\x17rE8)", magic):
        return bz2.BZ2File(stored)
    if magic.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(stored)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise _workbook(path)
    if magic.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(stored)
        members = archive_members(archive)
        if "[Content_Types].xml" in members or "mimetype" in members:
            raise _workbook(path)
        if len(members) != 1:
            raise InputError(f"{path} is an archive of {len(members)} files; unpack it and name one of them")
        return open_member(path, archive, archive.getinfo(members[0]))
    return stored


def _workbook(path: Path) -> InputError:
    return InputError(
        f"{path} is an office document of a kind that cannot be read here; save the sheet as CSV"
    )

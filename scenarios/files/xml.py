"""Stream the elements of an XML file, with errors that a user can act on."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from xml.parsers import expat

from scenarios.errors import InputError
from scenarios.files.opening import (
    head_bytes,
    head_text,
    marked_encoding,
    mend_legacy_bytes,
    open_bytes,
    text_stream,
)

CHUNK_CHARACTERS = 1 << 20
OnStart = Callable[[str, dict[str, str], int], None]
"""Takes an element's tag, attributes and line."""


class _FoundRootError(Exception):
    pass


def walk_xml(
    path: Path,
    on_start: OnStart,
    on_end: Callable[[str], None] | None = None,
    on_comment: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: on_start(tag, attributes, parser.CurrentLineNumber)
    parser.EndElementHandler, parser.CommentHandler = on_end, on_comment
    encoding = _encoding(path)
    try:
        with open_bytes(path) as opened:
            stream = text_stream(opened.content, encoding)
            while text := stream.read(CHUNK_CHARACTERS):
                parser.Parse(mend_legacy_bytes(text))
            parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is damaged or is not XML ({error}); mend it or fetch it again") from None


def root_tag(path: Path) -> str | None:
    """None if the file is not XML."""

    def stop(tag: str, attributes: dict[str, str], line: int) -> None:
        raise _FoundRootError(tag)

    try:
        if head_text(path).lstrip().startswith("<"):
            walk_xml(path, stop)
    except _FoundRootError as found:
        return str(found)
    return None


def _encoding(path: Path) -> str:
    head = head_bytes(path)
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", head)
    try:
        name = codecs.lookup(declared[1].decode()).name if declared else "utf-8"
    except LookupError:
        name = "utf-8"
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return marked_encoding(head) or ("utf-8" if name.startswith("utf") else name)

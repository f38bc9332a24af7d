"""Stream the elements of an XML file, with errors that a user can act on."""

from collections.abc import Callable, Container, Iterator
from pathlib import Path
from typing import NoReturn
from xml.etree import ElementTree
from xml.parsers import expat

from scenarios.errors import InputError
from scenarios.files.opening import encoding_of, head_bytes, head_text, is_workbook, open_bytes
from scenarios.limits import HARMLESS_BYTES

MOST_DEFAULT_CHARACTERS = 1000
CHUNK_BYTES = 4096
DEEPEST = 100
MATSIM_CRS = "coordinateReferenceSystem"


class Element(ElementTree.Element):
    """An XML element that knows its line."""

    __slots__ = ("line",)
    line: int

    def named_values(self, path: str = "attributes/attribute") -> dict[str, str]:
        """The texts of the children that MATSim writes as `<attribute name="...">`, by name."""
        return {each.get("name", ""): (each.text or "").strip() for each in self.iterfind(path)}

    def parameters(self) -> dict[str, str]:
        """The values of the children that SUMO writes as `<param key="...">`, by key."""
        return {each.get("key", ""): each.get("value", "") for each in self.findall("param")}

    def without(self, *names: str) -> dict[str, str]:
        """Its other attributes."""
        return {name: text for name, text in self.items() if name not in names}

    def children(self, *tags: str) -> list["Element"]:
        return [child for child in self if isinstance(child, Element) and (child.tag in tags or not tags)]


def read_elements(
    path: Path,
    lists: Container[str] = (),
    most_bytes: int | None = None,
    on_comment: Callable[[str], None] | None = None,
) -> Iterator[Element]:
    """The root, and then each of its children with all that it holds.

    An element whose tag is in `lists` is like the root: it comes empty, and its children follow it. With
    `most_bytes`, a file that unpacks to more is refused, and so is one that declares entities.
    """
    ready: list[Element] = []
    unfinished: list[Element] = []
    defaults: list[str] = []

    def refuse(fault: str) -> NoReturn:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {fault}")

    def refuse_entity(name: str, *_: object) -> None:
        refuse(f"the XML entity {name[:40]!r} is not read, as it could grow without end; write out its text")

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes)
        element.line = parser.CurrentLineNumber
        if unfinished:
            unfinished[-1].append(element)
        elif tag in lists or not (ready or has_begun):
            ready.append(element)
            return
        unfinished.append(element)
        if len(unfinished) > DEEPEST:
            refuse(f"its elements lie over the limit of {DEEPEST} deep; mend the file")

    def end(tag: str) -> None:
        if len(unfinished) == 1:
            ready.append(unfinished[0])
        del unfinished[-1:]

    def add_text(text: str) -> None:
        if unfinished and not text.isspace():
            unfinished[-1].text = (unfinished[-1].text or "") + text

    def limit_defaults(tag: str, name: str, kind: str, default: str | None, required: int) -> None:
        """A DOCTYPE's defaults are copied into every element, so they can grow as entities do."""
        defaults.append(name + default if default is not None else "")
        if max(len(defaults), sum(map(len, defaults))) > MOST_DEFAULT_CHARACTERS:
            refuse(f"it declares attributes over the limit of {MOST_DEFAULT_CHARACTERS}; remove its DOCTYPE")

    # Notepad and PowerShell save as UTF-16 without changing what the file declares.
    parser = expat.ParserCreate("utf-16" if encoding_of(head_bytes(path, 4)).startswith("utf_16") else None)
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = add_text, True
    parser.AttlistDeclHandler, parser.CommentHandler = limit_defaults, on_comment
    if most_bytes:
        parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    unpacked, has_begun, chunk = 0, False, b"..."
    with open_bytes(path) as content:
        stored = path.stat().st_size
        while chunk:
            # Small pieces keep few elements alive, but expat goes through an unfinished tag again with each.
            chunk = content.read(CHUNK_BYTES + unpacked - max(parser.CurrentByteIndex, 0))
            unpacked += len(chunk)
            try:
                parser.Parse(chunk, not chunk)
            except InputError:
                raise
            except (expat.ExpatError, ValueError, LookupError) as error:  # The last two are for encodings.
                yield from ready
                raise InputError(
                    f"{path} is damaged or is not XML ({error}); mend it, save it as UTF-8, or fetch it again"
                ) from None
            if unpacked - parser.CurrentByteIndex > HARMLESS_BYTES:
                refuse("a tag or comment is over the limit of 16 MB; mend the file")
            if most_bytes and max(unpacked, stored) > most_bytes:
                refuse(f"the file is over the limit of {most_bytes / 1e9:g} GB; cut it to the study area")
            has_begun |= bool(ready)
            yield from ready
            ready.clear()


def root_tag(path: Path) -> str | None:
    """The tag of the root element, or None if the file is not XML."""
    is_xml = not is_workbook(path) and head_text(path).lstrip().startswith("<")
    return next(read_elements(path)).tag if is_xml else None

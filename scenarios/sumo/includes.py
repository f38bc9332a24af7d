"""SUMO's route and additional files, which can include other files at any point."""

from collections.abc import Iterator
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.xml import Element, read_elements

MOST_INCLUDES = 10_000
DEEPEST_INCLUDE = 50
WRAPPERS = ("routes", "additional", "add")
READS_A_FILE = ("variableSpeedSign", "calibrator")


class SumoXml:
    """A file as SUMO reads it: each `<include href>` gives way to the elements of the file that it names."""

    def __init__(self, path: Path, most_bytes: int | None = None) -> None:
        self.files = [path]
        """Every file that has been met, with those that speed signs and calibrators read."""
        self._open, self._most_bytes = [path], most_bytes

    @property
    def current(self) -> Path:
        """The file of the element that was handed over last."""
        return self._open[-1]

    def __iter__(self) -> Iterator[Element]:
        """The children of the root, each with all that it holds."""
        root = next(elements := read_elements(self.current, most_bytes=self._most_bytes))
        if len(self._open) > 1 and root.tag not in WRAPPERS:
            root.extend(list(elements))
            elements = iter([root])
        for element in elements:
            yield from self._with_includes(element)

    def _with_includes(self, element: Element) -> Iterator[Element]:
        if element.tag == "include":
            self._open.append(self._named(element.get("href", ""), element.line))
            yield from self
            self._open.pop()
            return
        if element.tag in READS_A_FILE and element.get("file"):
            self._named(element.attrib["file"], element.line)
        if len(element) and list(element.iter("include")):
            element[:] = [each for child in element.children() for each in self._with_includes(child)]
        yield element

    def _named(self, name: str, line: int) -> Path:
        path, where = self.current.parent / name, f"{self.current}, line {line}"
        if not path.is_file():
            raise InputError(f"{where} names {name!r}, but there is no file {path}; put it there")
        if any(map(path.samefile, self._open)):
            raise InputError(f"{where}: {name} includes itself, so it has no end; remove that include")
        if len(self.files) > MOST_INCLUDES or len(self._open) > DEEPEST_INCLUDE:
            raise InputError(
                f"{where} is over the limit of {MOST_INCLUDES:,} includes, {DEEPEST_INCLUDE} deep; "
                "join the files"
            )
        self.files.append(path)
        return path


def files_read_with(path: Path) -> list[Path]:
    """The other files that SUMO reads on account of this one."""
    for _ in (xml := SumoXml(path)):
        pass
    return xml.files[1:]

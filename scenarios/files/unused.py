"""What a user's file holds that a run does not use."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.files.names import words_of
from scenarios.files.xml import Element

NAMES_SHOWN = 40
MOST_NAMES = 1000
NAMED_BY = {"attribute": "name", "param": "key"}
"""MATSim's and SUMO's elements for further values, which go by their own names."""

Concerns = Mapping[str, str]
"""From words that make a name look as if it matters, to what the user should know. `book*` is a stem."""


@dataclass
class Findings:
    """How a file was understood, and what its user should be warned of."""

    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def listed(names: Collection[str]) -> str:
    more = len(names) - NAMES_SHOWN
    return ", ".join(name[:60] for name in list(names)[:NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)


def not_used(path: Path | None, facts: Mapping[str, str]) -> list[str]:
    """A note on what these facts about a file list as unused, if anything."""
    return [f"not used in {path.name}: {facts['unused']}"] if path and "unused" in facts else []


def doubts(path: Path, names: Iterable[str], concerns: Concerns) -> Iterator[str]:
    """A warning for each concern that some of these unused names raise."""
    raised: dict[str, list[str]] = {}
    for name in names:
        words = [name, *words_of(name)]
        for signs, advice in concerns.items():
            if any(_matches(word, sign) for word in words for sign in signs.split()):
                raised.setdefault(advice, []).append(f"'{name}'")
                break
    for advice, found in raised.items():
        yield f"{path.name}: {listed(found)} {'is' if len(found) == 1 else 'are'} not used; {advice}"


def _matches(word: str, sign: str) -> bool:
    return word.startswith(sign[:-1]) if sign.endswith("*") else word == sign


@dataclass
class UnusedXml:
    """The elements and attributes that a reader passes over, such as `<vType>` and `person color`."""

    used: Mapping[str, Collection[str]]
    """The attributes that are read, for each element that is."""
    names: dict[str, None] = field(default_factory=dict)

    def see(self, element: Element) -> None:
        """Note what it and its children hold."""
        for each in element.iter():
            used = self.used.get(each.tag)
            if each.tag in NAMED_BY:
                if not (name := each.get(NAMED_BY[each.tag], "")).startswith(tuple(used or ())):
                    self.add(f"{each.tag} {name}")
            elif used is None:
                self.add(f"<{each.tag}>")
            else:
                for name in each.attrib:
                    if name not in used and not name.startswith(("xmlns", "xsi:", "xml:")):
                        self.add(f"{each.tag} {name}")

    def add(self, name: str) -> None:
        if len(self.names) < MOST_NAMES:
            self.names[name] = None

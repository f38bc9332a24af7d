"""Names compared as a person would compare them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator


def plain_name(name: str) -> str:
    """A name without case, spaces or punctuation: `Pickup Time ` is `pickuptime`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def misspelt(unused: Iterable[str], absent: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each unused column that is nearly the name of an absent one, with that name."""
    by_plain_name = {plain_name(name): name for name in absent}
    for column in unused:
        for nearest in difflib.get_close_matches(plain_name(column), by_plain_name, n=1, cutoff=0.8):
            yield column, by_plain_name[nearest]

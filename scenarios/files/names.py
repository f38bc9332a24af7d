"""Names compared as a person would compare them."""

import re
import unicodedata


def plain_name(name: str) -> str:
    """A name without case, spaces or punctuation: `Pickup Time ` is `pickuptime`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())

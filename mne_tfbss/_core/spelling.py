"""Channel names as a FIF file can hold them."""

import unicodedata
from collections.abc import Sequence


def ascii_spellings(names: Sequence[str]) -> dict[str, str]:
    """Map each name that is not ASCII to one that is, and that no other has."""
    spellings: dict[str, str] = {}
    for name in names:
        if not name.isascii():
            letters = unicodedata.normalize("NFKD", name)
            bare = "".join(c for c in letters if not unicodedata.combining(c))
            spelt = bare.encode("ascii", "backslashreplace").decode().replace("\\", "")
            while spelt in names or spelt in spellings.values():
                spelt += "_"
            spellings[name] = spelt
    return spellings

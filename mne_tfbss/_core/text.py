"""Read text as editors, recorders and spreadsheets save it."""

import codecs
from contextlib import suppress
from pathlib import Path


def decode(content: bytes) -> str:
    """Decode UTF-8 or UTF-16, and failing those what Windows writes in the West."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        likely = ["utf-16"]
    elif content[1:4:2] == b"\0\0":
        likely = ["utf-16-le"]
    else:
        likely = ["utf-8-sig", "cp1252"]
    for encoding in likely:
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    return content.decode("latin-1")


def read_text(path: Path) -> str:
    """Read a file in whichever of those encodings it has."""
    return decode(path.read_bytes())

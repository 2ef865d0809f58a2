"""Read text as editors and spreadsheets save it."""

import codecs
from pathlib import Path


def read_text(path: Path) -> str:
    """Decode UTF-8 or marked UTF-16, and failing those Latin-1, as MNE-BIDS does."""
    content = path.read_bytes()
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")

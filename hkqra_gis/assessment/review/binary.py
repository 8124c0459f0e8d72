"""A binary value, such as a photograph, as the text that an edit holds for it."""

import base64

_MARK = "\0binary:"
"""No text from a GeoPackage starts with this. It is stored in risk.gpkg, so it never changes."""


def as_text(content: bytes) -> str:
    return _MARK + base64.b64encode(content).decode()


def as_bytes(value: object) -> bytes | None:
    """The content that `as_text` was given; None for any other value."""
    is_binary = isinstance(value, str) and value.startswith(_MARK)
    return base64.b64decode(str(value).removeprefix(_MARK)) if is_binary else None


def shown(value: object) -> object:
    """A binary value by its size, for a list or a table; any other as it is."""
    content = value if isinstance(value, bytes) else as_bytes(value)
    return value if content is None else f"({len(content):,} bytes)"

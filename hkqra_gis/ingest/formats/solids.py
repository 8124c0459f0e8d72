"""The solids of 3D city models, which Shapely cannot hold, as the polygons of their faces."""

import struct

# The codes of well-known binary.
_POINT, _LINE, _POLYGON, _MULTIPOLYGON = 1, 2, 3, 6
_FLAT = {15: _MULTIPOLYGON, 16: _MULTIPOLYGON, 17: _POLYGON}
"""A polyhedral surface, a TIN and a triangle are laid out just as these are."""
_Z_FLAG = 0x80000000


def let_pyogrio_open_solids() -> None:
    """pyogrio will not open a file in which any layer has a type that is missing from this table of names."""
    try:
        from pyogrio._geometry import GEOMETRY_TYPES
    except ImportError:  # The table is private. Without it, a file that pyogrio will not open is refused by name.
        return
    for code in _FLAT:
        for dimensions in (0, 1000, 2000, 3000):
            GEOMETRY_TYPES.setdefault(code + dimensions, "MultiPolygon")
    for code in (_Z_FLAG, -_Z_FLAG, 2000, 3000):
        GEOMETRY_TYPES.setdefault(code, "Unknown")


def as_faces(wkb: bytes) -> bytes:
    data = bytearray(wkb)
    _relabel(data, 0)
    return bytes(data)


def _relabel(data: bytearray, start: int) -> int:
    """Change the type of the geometry at `start`, and of its parts. Returns where it ends."""
    word = "<I" if data[start] else ">I"
    code = struct.unpack_from(word, data, start + 1)[0]
    dimensions, kind = divmod(code & ~_Z_FLAG, 1000)
    vertex_bytes = 8 * ((2, 3, 3, 4)[dimensions] + bool(code & _Z_FLAG))
    flat = _FLAT.get(kind, kind)
    struct.pack_into(word, data, start + 1, code - kind + flat)
    if flat == _POINT:
        return start + 5 + vertex_bytes
    count = struct.unpack_from(word, data, start + 5)[0]
    end = start + 9
    if flat == _LINE:
        return end + count * vertex_bytes
    for _ in range(count):
        if flat == _POLYGON:
            end += 4 + vertex_bytes * struct.unpack_from(word, data, end)[0]
        else:
            end = _relabel(data, end)
    return end

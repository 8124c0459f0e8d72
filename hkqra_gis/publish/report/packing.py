"""Tables and shapes as one compressed block of typed arrays. scripts/data.js unpacks it."""

import json
import zlib
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Raster

_ESCAPE = -128
"""Stands for a step too long for one byte, which is then the next of the long steps."""
_KEPT_WHOLE = 1000
"""The shapes at the head of a layer, which are the top ranks, are never thinned."""
_MOST_FINE_HEIGHTS = 500_000
_THINNING_CELLS_M = (2, 4, 8, 16, 32, 64)
_TRIAL_BYTES = 8192
_ZLIB_HEADER = b"\x78\x01"


class Packer:
    """Collects arrays, and describes each by its type and its place in the block."""

    def __init__(self, step_m: float) -> None:
        self.step_m = step_m
        self._chunks: list[bytes] = []
        self._size = 0

    def array(self, values: np.ndarray, kind: str) -> dict[str, Any]:
        """All first bytes come before all second bytes, and so on, which compresses far better."""
        typed = np.ascontiguousarray(values, np.dtype(kind).newbyteorder("<"))
        self._chunks += [plane.tobytes() for plane in typed.view(np.uint8).reshape(-1, typed.itemsize).T]
        self._size += typed.nbytes
        return {"type": kind, "offset": self._size - typed.nbytes, "length": len(typed)}

    def column(self, values: pd.Series) -> dict[str, Any]:
        if pd.api.types.is_numeric_dtype(values):
            numbers = values.to_numpy(dtype=np.float32, na_value=np.nan)
            return self.array(numbers if str(values.name).startswith("pll") else _shortened(numbers), "float32")
        codes, texts = pd.factorize(values)
        # Steps between codes, because those of an id column are all 1.
        return self.array(np.diff(codes, prepend=0), "int32") | {"texts": texts.tolist()}

    def table(self, frame: pd.DataFrame, names: tuple[str, ...]) -> dict[str, Any]:
        """Those of the columns `names` that the frame has and that hold any value."""
        held = [name for name in names if name in frame and frame[name].notna().any()]
        return {"length": len(frame), "columns": {name: self.column(frame[name]) for name in held}}

    def shapes(self, geometry: np.ndarray, keep_share: float = 1.0) -> dict[str, Any]:
        """Each shape as runs of vertices: rings, lines or single points."""
        runs, shape_of_run = _runs(geometry)
        points, run_of_point = shapely.get_coordinates(runs, return_index=True)
        if keep_share < 1:
            kept = _thinned(points, run_of_point, shape_of_run[run_of_point] < _KEPT_WHOLE, keep_share)
            points = points[kept]
            run_of_point = run_of_point[kept]
        return {
            "step": self.step_m,
            "dimensions": self.array(shapely.get_dimensions(geometry), "int8"),
            "runs": self.array(np.bincount(shape_of_run, minlength=len(geometry)), "int32"),
            "vertices": self.array(np.bincount(run_of_point, minlength=len(runs)), "int32"),
            "axes": [self._axis(np.nan_to_num(values), self.step_m) for values in points.T],
        }

    def heights(self, heights: Raster) -> dict[str, Any]:
        """A grid from the centre of its north-west cell, each row less the one above. Unknown is -1 step."""
        grid = heights.grid
        step_m = 2.0 if heights.values.size > _MOST_FINE_HEIGHTS else 0.1
        place = {"west": grid.west_m + grid.cell_m / 2, "north": grid.north_m - grid.cell_m / 2, "cell": grid.cell_m}
        steps = np.rint(np.nan_to_num(heights.values, nan=-step_m) / step_m)
        values = self._axis(np.diff(steps, axis=0, prepend=np.float32(0)).ravel(), 1)
        return place | {"rows": grid.rows, "columns": grid.columns, "step": step_m, "values": values}

    def _axis(self, values_m: np.ndarray, step_m: float) -> dict[str, Any]:
        steps = np.diff(np.rint(values_m / step_m).astype(np.int32), prepend=np.int32(0))
        is_long = np.abs(steps) >= -_ESCAPE
        return {
            "short": self.array(np.where(is_long, _ESCAPE, steps), "int8"),
            "long": self.array(steps[is_long], "int32"),
        }

    def text(self, description: dict[str, Any]) -> str:
        """Base 85 of the deflated whole: the description's length, the description as JSON, then the arrays."""
        head = json.dumps(description, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")
        return _base85(_deflated([len(head).to_bytes(4, "little"), head, *self._chunks]))


def _deflated(chunks: list[bytes]) -> bytes:
    """Make one zlib stream, in which each chunk has its own codes and the strategy that suits a trial of it.

    For most planes of numbers, looking only for runs of one byte is both faster and smaller.
    """
    parts = [_ZLIB_HEADER]
    checksum = zlib.adler32(b"")
    for chunk in chunks:
        start = max(len(chunk) - _TRIAL_BYTES, 0) // 2
        trial = chunk[start : start + _TRIAL_BYTES]
        has_repeats = len(_blocks(trial, zlib.Z_DEFAULT_STRATEGY)) < 0.95 * len(_blocks(trial, zlib.Z_RLE))
        parts.append(_blocks(chunk, zlib.Z_DEFAULT_STRATEGY if has_repeats else zlib.Z_RLE))
        checksum = zlib.adler32(chunk, checksum)
    return b"".join([*parts, zlib.compress(b"", wbits=-zlib.MAX_WBITS), checksum.to_bytes(4, "big")])


def _blocks(chunk: bytes, strategy: int) -> bytes:
    """Deflate a chunk into blocks that others may follow."""
    compressor = zlib.compressobj(level=4, wbits=-zlib.MAX_WBITS, strategy=strategy)
    return compressor.compress(chunk) + compressor.flush(zlib.Z_SYNC_FLUSH)


def _base85(content: bytes) -> str:
    """Write Ascii85 with no short forms, and with ~ for the < that could end a script. Python's own takes seconds."""
    padding = -len(content) % 4
    words = np.frombuffer(content + bytes(padding), ">u4").astype(np.uint32)
    digits = np.empty((len(words), 5), np.uint8)
    for place in reversed(range(5)):
        rest = words // np.uint32(85)
        digits[:, place] = words - rest * np.uint32(85) + np.uint32(ord("!"))
        words = rest
    return digits.tobytes()[: digits.size - padding].replace(b"<", b"~").decode()


def _shortened(numbers: np.ndarray) -> np.ndarray:
    """Fractions to nearly five digits, more than the page shows. Their last byte is then zero, and costs nothing."""
    rounded = ((numbers.view(np.uint32) + np.uint32(0x80)) & np.uint32(0xFFFFFF00)).view(np.float32)
    return np.where(np.floor(numbers) < numbers, rounded, numbers)


def _runs(geometry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    parts, shape_of_part = shapely.get_parts(geometry, return_index=True)
    has_holes = shapely.get_num_interior_rings(parts) > 0
    rings, part_of_ring = shapely.get_rings(parts[has_holes], return_index=True)
    owners = np.concatenate([shape_of_part[~has_holes], shape_of_part[has_holes][part_of_ring]])
    order = np.argsort(owners, kind="stable")
    return np.concatenate([parts[~has_holes], rings])[order], owners[order]


def _thinned(points: np.ndarray, run: np.ndarray, is_exempt: np.ndarray, keep_share: float) -> np.ndarray:
    """Which vertices to keep: each run's ends, and the first in each cell of the finest grid that keeps few enough."""
    is_first = np.diff(run, prepend=-1) != 0
    always = is_exempt | is_first | np.roll(is_first, -1)
    x_m, y_m = points[:, 0].astype(np.int32), points[:, 1].astype(np.int32)
    # Two whole numbers lie in different cells of 2, 4, 8, ... exactly if they differ in a bit of that value or more.
    changed_bits = ((x_m ^ np.roll(x_m, 1)) | (y_m ^ np.roll(y_m, 1))).view(np.uint32)
    for cell_m in _THINNING_CELLS_M:
        kept = always | (changed_bits >= cell_m)
        if kept.sum() <= keep_share * len(kept):
            break
    return kept

"""What the Numba kernels share.

Grids are passed flat, row by row from the north-west, with their number of columns. Positions are metres east (x) and
south (y) of the grid's north-west corner.

In docstrings, (cells,) is the shape of such a flat grid, and a cell is an index into it. A kernel that takes `start`
and `stop` works on that band of cells, as `in_bands` calls it, unless it says otherwise. A kernel changes only the
arrays that it says it does. Those that name no method are plain bookkeeping or geometry.
"""

import hashlib
import math
import re
from collections import namedtuple
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from hkqra_gis.core.first_run import note_compiling
from hkqra_gis.core.threads import in_parts
from hkqra_gis.spec.hillsides import TerrainSettings

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")

# Directions run clockwise from east; odd ones are diagonal.
ROW_STEP = np.array([0, 1, 1, 1, 0, -1, -1, -1])
COLUMN_STEP = np.array([1, 1, 0, -1, -1, -1, 0, 1])
OUT = 8
"""The direction of land that drains to the sea or off the data."""
VOID = 9
"""The direction of a cell that is not land."""

# The bits of a cell's flags. The first four are given to the terrain rules; the rest are found by them.
NOT_HILLSIDE, BUILDING, STEEP_CUT, DRAINAGE_LINE, STEEP, SLOPING, HILLSIDE, OUTLET = (1 << bit for bit in range(8))

BAND_ROWS = 128
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

# The settings, in a form that Numba reads.
if TYPE_CHECKING:
    Rules = TerrainSettings
else:
    Rules = namedtuple("Rules", TerrainSettings.model_fields)


class Ground(NamedTuple):
    """A routed grid. Each array is (cells,)."""

    elevation_m: np.ndarray
    """float32."""
    directions: np.ndarray
    """uint8: a place in ROW_STEP and COLUMN_STEP, or OUT or VOID."""
    flags: np.ndarray
    """uint8: the bits from NOT_HILLSIDE to OUTLET."""
    columns: int
    cell_m: float


@cache
def _source_digest(subject: str) -> str:
    """Of the kernels that one in the folder `subject` may call: those of its own folder, and the terrain's."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(repr(tuple(TerrainSettings.model_fields)).encode())
    for path in sorted({*package.glob("terrain/**/*.py"), *package.glob(f"{subject}/**/*.py")}):
        source = path.read_bytes()
        digest.update(source if re.search(rb"@(kernel|subroutine|inlined)", source) else b"")
    return digest.hexdigest()[:8]


def kernel(function: _Function) -> _Function:
    """Compile once, keep on disk, and release the interpreter's lock so that threads can share the work."""
    # Numba's store notices a change only in a kernel's own file, so an update could leave it calling old code.
    subject = "/".join(function.__module__.split(".")[1:-1])
    function.__qualname__ += f"_{_source_digest(subject)}"
    return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def subroutine(function: _Function) -> _Function:
    """A part that only kernels call. It is compiled with them, and with no way in from Python, which saves time."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A small step of a kernel. A real call would count references to its arrays, which threads then fight over."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


class _Compiling(event.Listener):
    def on_start(self, compiling: Any) -> None:
        if not (dispatcher := compiling.data["dispatcher"]).signatures:
            note_compiling(f"{dispatcher.py_func.__module__}:{dispatcher.py_func.__name__}")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Compiling())


def in_bands(work: Callable[..., _Result], shape: tuple[int, int], threads: int, *arguments: object) -> list[_Result]:
    """Call `work(first_cell, stop_cell, *arguments)` for bands of whole rows."""
    rows, columns = shape
    return in_parts(lambda start, stop: work(start, stop, *arguments), rows * columns, BAND_ROWS * columns, threads)


@inlined
def neighbour(cell: int, direction: int, columns: int) -> int:
    return cell + ROW_STEP[direction] * columns + COLUMN_STEP[direction]


@inlined
def centre(cell: int, columns: int, cell_m: float) -> tuple[float, float]:
    row = cell // columns
    return (cell - row * columns + 0.5) * cell_m, (row + 0.5) * cell_m


@inlined
def distance_between(one: int, other: int, columns: int, cell_m: float) -> float:
    return math.sqrt((one // columns - other // columns) ** 2 + (one % columns - other % columns) ** 2) * cell_m


@inlined
def slope_of(angle_deg: float) -> float:
    return math.tan(math.radians(angle_deg))


@subroutine
def elevation_at(elevation_m: np.ndarray, columns: int, cell_m: float, x_m: float, y_m: float) -> float:
    """Bilinear elevation; on the shore, that of the cell; NaN off land.

    `elevation_m` is (cells,). This is plain bilinear interpolation between cell centres.
    """
    column, row = x_m / cell_m - 0.5, y_m / cell_m - 0.5
    left, top = math.floor(column), math.floor(row)
    cell = top * columns + left
    if left < 0 or top < 0 or left + 1 >= columns or cell + columns + 1 >= elevation_m.size:
        return np.nan
    east, south = column - left, row - top
    upper = elevation_m[cell] * (1 - east) + elevation_m[cell + 1] * east
    lower = elevation_m[cell + columns] * (1 - east) + elevation_m[cell + columns + 1] * east
    value = upper * (1 - south) + lower * south
    # Read outside the branch, or Numba counts a reference to the array on every call, which threads fight over.
    of_cell = elevation_m[cell + (columns if south >= 0.5 else 0) + (1 if east >= 0.5 else 0)]
    if not value > -np.inf:
        value = of_cell
    return value if value > -np.inf else np.nan


@inlined
def root_of(parent: np.ndarray, item: int) -> int:
    """Union-find's look-up, halving the path as it goes."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@subroutine
def with_room(values: np.ndarray, needed: int) -> np.ndarray:
    """`values`, or a longer copy, with at least `needed` rows.

    It doubles along the first axis, whatever the shape; the added rows are to be overwritten.
    """
    while len(values) < needed:
        values = np.concatenate((values, values))
    return values

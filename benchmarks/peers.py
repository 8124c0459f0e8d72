"""Time another program's work on the territory's DEM, and print the figures as JSON.

Usage: python peers.py PEER DEM

It imports nothing of this project, as each peer runs in an environment of its own.
"""

import json
import sys
import time

import numpy as np
import rasterio

NO_DATA = -9999
FLOW_PY_SOURCES = 200
FLOW_PY_WINDOW = np.s_[6800:7400, 2200:2800]
"""Three kilometres square of Lantau's hills."""
STEEP_DEG = 20


def pyflwdir(heights_m: np.ndarray, transform: rasterio.Affine) -> dict[str, float]:
    """Filling and directions, accumulation, and basins; first on a corner, to compile them."""
    import pyflwdir

    seconds = []
    for grid in (heights_m[7000:7100, 2400:2500].copy(), heights_m):
        start = time.perf_counter()
        flow = pyflwdir.from_dem(grid, nodata=NO_DATA, transform=transform)
        flow.upstream_area()
        flow.basins()
        seconds.append(time.perf_counter() - start)
    return {"compile_s": seconds[0], "routing_s": seconds[1]}


def topotoolbox(heights_m: np.ndarray, transform: rasterio.Affine) -> dict[str, float]:
    """The same three steps."""
    import topotoolbox

    grid = topotoolbox.GridObject()
    grid.z = np.where(heights_m == NO_DATA, np.float32(np.nan), heights_m)
    grid.cellsize = transform.a
    grid.transform = transform
    start = time.perf_counter()
    flow = topotoolbox.FlowObject(grid)
    flow.flow_accumulation()
    flow.drainagebasins()
    return {"routing_s": time.perf_counter() - start}


def avaframe(heights_m: np.ndarray, transform: rasterio.Affine) -> dict[str, float]:
    """Flow-Py, with its default settings, from a random sample of steep cells."""
    from avaframe.com4FlowPy.flowCore import calculation

    dem = heights_m[FLOW_PY_WINDOW].astype(float)
    steep = np.flatnonzero(_is_steep(dem, transform.a))
    release = np.zeros(dem.shape)
    release.flat[np.random.default_rng(0).choice(steep, FLOW_PY_SOURCES, replace=False)] = 1
    constant = {f"var{name}{part}": None for name in ("Umax", "Alpha", "Exponent") for part in ("Bool", "Array")}
    # Travel angle, spreading exponent, least flux and greatest energy height.
    defaults = 25.0, 8.0, 3e-4, 8848.0
    unnamed = {"relIdArray": None, "relIdBool": False}
    arguments = [dem, None, release, *defaults, NO_DATA, transform.a, False, False, constant, False, False, None, None]
    start = time.perf_counter()
    calculation([*arguments, ["zDelta", "flux"], unnamed])
    source_s = (time.perf_counter() - start) / FLOW_PY_SOURCES
    return {"source_s": source_s, "steep_cells": int(_is_steep(heights_m, transform.a).sum())}


def _is_steep(heights_m: np.ndarray, cell_m: float) -> np.ndarray:
    land_m = np.where(heights_m == NO_DATA, np.float32(np.nan), heights_m)
    return np.hypot(*np.gradient(land_m, cell_m)) >= np.tan(np.radians(STEEP_DEG))


PEERS = {peer.__name__: peer for peer in (pyflwdir, topotoolbox, avaframe)}
"""By the name of the package that each needs."""

if __name__ == "__main__":
    with rasterio.open(sys.argv[2]) as source:
        heights = source.read(1)
        heights[heights <= 0] = NO_DATA
        print(json.dumps(PEERS[sys.argv[1]](heights, source.transform)))

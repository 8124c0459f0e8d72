"""GeoTIFF files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyproj
from rasterio.enums import Resampling
from rasterio.io import MemoryFile

from hkqra_gis.core.grid import Raster

HILLSHADE_NAME = "hillshade.tif"
_SMALLEST_OVERVIEW_PIXELS = 32


def write_rasters(
    rasters: Mapping[str, Raster], hillshade: Raster | None, crs: pyproj.CRS | None, folder: Path
) -> None:
    for name, raster in rasters.items():
        (folder / f"{name}.tif").write_bytes(geotiff(raster, crs))
    if hillshade:
        (folder / HILLSHADE_NAME).write_bytes(geotiff(hillshade, crs))


def geotiff(raster: Raster, crs: pyproj.CRS | None) -> bytes:
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=raster.grid.rows,
            width=raster.grid.columns,
            count=1,
            dtype=raster.values.dtype,
            crs=crs.to_string() if crs else None,
            transform=raster.grid.transform,
            nodata=raster.nodata,
            tiled=True,
            compress="deflate",
            zlevel=1,
            sparse_ok=True,
        ) as file:
            file.write(np.asarray(raster.values)[None])
            longest = max(raster.grid.shape)
            if factors := [factor for factor in (4, 16, 64) if longest >= factor * _SMALLEST_OVERVIEW_PIXELS]:
                file.build_overviews(factors, Resampling.nearest)
        return memory.read()

"""GeoTIFF files."""

from pathlib import Path

import rasterio

from hkqra_gis.grid import Raster


def write_raster(raster: Raster, crs: str | None, path: Path) -> None:
    """Write a raster in which 0 stands for no data."""
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=raster.grid.rows,
        width=raster.grid.columns,
        count=1,
        dtype=raster.values.dtype,
        crs=crs,
        transform=raster.grid.transform,
        nodata=0,
        tiled=True,
        compress="deflate",
        zlevel=1,
        sparse_ok=True,
    ) as file:
        file.write(raster.values, 1)

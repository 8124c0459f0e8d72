"""Part of a raster in a result folder."""

from pathlib import Path

import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds, Grid, Raster


def raster_within(path: Path, bounds: Bounds) -> Raster | None:
    """None if the run wrote no such raster, or it has no cell there."""
    if not path.is_file():
        return None
    try:
        with rasterio.open(path, driver="GTiff") as file:
            whole = Grid(file.bounds.left, file.bounds.top, file.res[0], file.height, file.width)
            grid = whole.window(bounds)
            if not all(grid.shape):
                return None
            row, column = grid.offset_in(whole)
            return Raster(file.read(1, window=Window(column, row, grid.columns, grid.rows)), grid, nodata=file.nodata)
    except RasterioError as error:
        raise InputError(f"{path}: it cannot be read ({error}). Run the pipeline again.") from None

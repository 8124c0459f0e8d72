"""Synthetic hills whose answers can be worked on paper.

Places are given as `up` metres from the toe towards the ridge, and `along` metres along the toe.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely

import hkqra_gis
from tests.hillsides.screening import screened

EAST, NORTH, HALF_SIZE_M, PLAIN_M = 820_000, 820_000, 450, 10
FACE, RIDGE_UP_M = math.tan(math.radians(33.5)), 200
HEIGHT_M = FACE * RIDGE_UP_M
FLOOR = math.tan(math.radians(28))


def plane(up, along):
    """A 33.5° face, 132 m high, with a 10° slope behind its ridge."""
    return np.minimum(FACE * np.maximum(up, 0), HEIGHT_M - math.tan(math.radians(10)) * (up - RIDGE_UP_M))


def gully(bank):
    """The same hill, notched by a V with a 28° floor. Its width / depth is 2 / bank."""
    return lambda up, along: np.minimum(plane(up, along), FLOOR * np.maximum(up, 0) + bank * np.abs(along))


@dataclass
class Site:
    folder: Path
    surface: object = plane
    bearing_deg: float = 0
    cell_m: float = 5
    inputs: dict = field(default_factory=dict)

    def __post_init__(self):
        self.folder.mkdir(exist_ok=True)
        centres = np.arange(-HALF_SIZE_M + self.cell_m / 2, HALF_SIZE_M, self.cell_m)
        x, y = np.meshgrid(centres, -centres)
        sin, cos = self._turn()
        heights = (PLAIN_M + self.surface(x * sin + y * cos, x * cos - y * sin)).astype("float32")
        transform = rasterio.Affine(self.cell_m, 0, EAST - HALF_SIZE_M, 0, -self.cell_m, NORTH + HALF_SIZE_M)
        with rasterio.open(
            self.folder / "dem.tif", "w", "GTiff", *heights.shape, 1, 2326, transform, "float32"
        ) as file:
            file.write(heights, 1)
        self.inputs["dem"] = "dem.tif"

    def _turn(self):
        return math.sin(math.radians(self.bearing_deg)), math.cos(math.radians(self.bearing_deg))

    def add(self, name, shapes, **columns):
        """Write a layer whose shapes are drawn with x along the toe and y up the hill."""
        sin, cos = self._turn()
        placed = [shapely.affinity.affine_transform(shape, (cos, sin, -sin, cos, EAST, NORTH)) for shape in shapes]
        gpd.GeoDataFrame({"geometry": placed, **columns}, crs=2326).to_file(self.folder / f"{name}.gpkg")
        self.inputs[name] = f"{name}.gpkg"
        return self

    def houses(self, **places):
        """Three-storey houses, 12 m square, each by the `up` of its uphill wall and its `along`."""
        boxes = [shapely.box(along - 6, up - 12, along + 6, up) for up, along in places.values()]
        return self.add("buildings", boxes, facility_id=list(places), storeys=3)

    def pipeline(self, settings="", top=""):
        lines = "".join(f'{name} = "{path}"\n' for name, path in self.inputs.items())
        # Sizing barriers would take most of the time of a run this small.
        design = "" if "barrier_design" in settings else "barrier_design.top = 0\n"
        (path := self.folder / "pipeline.toml").write_text(f"{design}{top}\n[inputs]\n{lines}{settings}")
        return path

    def run(self, settings="", top=""):
        return hkqra_gis.run(self.pipeline(settings, top))

    def screen(self, settings="", top="", by_both=False):
        return screened(self.pipeline(settings, top), by_both)


def road(up, start=-400, stop=400):
    return shapely.LineString([(start, up), (stop, up)])


def worst_exposure(results, facility_id):
    rows = results.exposures[results.exposures["facility_id"] == facility_id]
    return rows.merge(results.catchments[["catchment_id", "catchment_type"]]).nlargest(1, "pll").iloc[0]

"""Slopes to test with, and a way to run them."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from shapely import affinity

from hkqra_gis.assessment.assembly import assemble
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.programme.profile import risk_profile
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.slopes.stage import assess_slopes

APPENDIX_I = {
    "slope_type": "soil_cut",
    "standard": "old",
    "squatter": False,
    "height_m": 20.0,
    "face_area_m2": 300.0,
    "toe_group": "1b",
    "shadow_angle_deg": 32.0,
    "crest_group": "none",
    "crest_distance_m": np.nan,
}
APPENDIX_I_PLL = 1.58132e-4
CRS = "EPSG:2326"
ORIGIN = 820_001.3, 820_002.1
"""Off the corner of a cell, so that no edge lines up with the grid by luck."""


def like_appendix_i(*changes):
    return pd.DataFrame([{"slope_id": f"S{n:04}"} | APPENDIX_I | change for n, change in enumerate(changes)])


def run_slopes(folder, pipeline):
    """The stages that slopes need, without the hillsides."""
    (folder / "run.toml").write_text(pipeline, encoding="utf-8")
    settings, problems = load_pipeline(folder / "run.toml"), Problems()
    context = Context(settings, read_inputs(settings, problems), problems)
    slopes = assess_slopes(context, classify_facilities(context))
    results = assemble(context, [slopes.outputs(), risk_profile(None, slopes)])
    return SimpleNamespace(slopes=slopes, results=results, problems=problems)


def run_table(folder, rows, more=""):
    pd.DataFrame(rows).to_csv(folder / "slopes.csv", index=False)
    return run_slopes(folder, f'[inputs.slopes]\npath = "slopes.csv"\n{more}')


def by_id(outcome):
    return outcome.results.slopes.set_index("slope_id")


def problems_of(outcome, record):
    return " | ".join(f"{row.problem}: {row.action}" for row in outcome.problems.rows if row.record == record)


class Site:
    """Made ground. Its own x runs down the fall and y along the slope; the whole is turned by `bearing_deg`."""

    def __init__(self, folder, ground, bearing_deg=0.0, cell_m=5.0):
        self.folder, self.bearing_deg, self.inputs = folder, bearing_deg, {"dem": "dem.tif"}
        cells = round(400 / cell_m)
        transform = Affine(cell_m, 0, 819_800, 0, -cell_m, 820_200)
        along = (np.arange(cells) + 0.5) * cell_m
        east, north = np.meshgrid(819_800 + along - ORIGIN[0], 820_200 - along - ORIGIN[1])
        cos, sin = np.cos(np.radians(bearing_deg)), np.sin(np.radians(bearing_deg))
        with rasterio.open(folder / "dem.tif", "w", "GTiff", cells, cells, 1, CRS, transform, "float32") as file:
            file.write(ground(east * cos + north * sin, north * cos - east * sin).astype("float32"), 1)

    def add(self, name, *records):
        shapes = [
            affinity.translate(affinity.rotate(record["geometry"], self.bearing_deg, origin=(0, 0)), *ORIGIN)
            for record in records
        ]
        gpd.GeoDataFrame(pd.DataFrame(records).assign(geometry=shapes), crs=CRS).to_file(self.folder / f"{name}.gpkg")
        self.inputs[name] = f"{name}.gpkg"
        return self

    def run(self, top="", more=""):
        inputs = "".join(f'{name} = "{path}"\n' for name, path in self.inputs.items())
        return run_slopes(self.folder, f"{top}\n[inputs]\n{inputs}{more}")


def profile(*points):
    """Ground that is the same all along the slope, from (x, level) pairs."""
    return lambda x, y: np.interp(x, *zip(*points, strict=True))


def slope(geometry, **fields):
    return {"slope_id": "cut", "slope_type": "soil_cut", "standard": "old", "geometry": geometry} | fields


def house(name, x, y=-5, **fields):
    return {
        "facility_id": name,
        "storeys": 3,
        "protected": True,
        "geometry": shapely.box(x, y, x + 10, y + 10),
    } | fields


def road(name, x, facility_class, width_m=8.0):
    line = shapely.LineString([(x, -150), (x, 150)])
    return {"facility_id": name, "facility_class": facility_class, "width_m": width_m, "geometry": line}

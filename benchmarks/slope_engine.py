"""Time the slope engine, and the whole stage, on synthetic catalogues of the real one's size.

Usage: python -m benchmarks.slope_engine
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine

from benchmarks.synthetic_catalogue import synthetic_catalogue
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.slopes.model.engine import slope_risk
from hkqra_gis.slopes.stage import assess_slopes

TERRACES, SLOPES_ON_EACH = 285, 200
SLOPES = TERRACES * SLOPES_ON_EACH
PITCH_M, FRONTAGE_M, FACE_M, HEIGHT_M, CELL_M = 60, 80, 15, 12, 5
WEST_M, SOUTH_M, CRS = 810_000, 810_000, "EPSG:2326"
PIPELINE = """
[inputs]
dem = "dem.tif"
buildings = "buildings.gpkg"
routes = "routes.gpkg"
slopes = { path = "slopes.gpkg", defaults = { slope_type = "soil_cut", standard = "old" } }
"""


def write_terraces(folder: Path) -> None:
    """A staircase that falls to the east. Each slope has a road and six houses on the terrace below it."""
    east_m = (np.arange((TERRACES + 1) * PITCH_M // CELL_M) + 0.5) * CELL_M
    steps = east_m // PITCH_M + np.clip((east_m % PITCH_M) / FACE_M, 0, 1)
    profile_m = (TERRACES + 2 - steps) * HEIGHT_M
    ground_m = np.tile(profile_m.astype("float32"), ((SLOPES_ON_EACH + 1) * FRONTAGE_M // CELL_M, 1))
    rows, columns = ground_m.shape
    transform = Affine(CELL_M, 0, WEST_M, 0, -CELL_M, SOUTH_M + rows * CELL_M)
    with rasterio.open(folder / "dem.tif", "w", "GTiff", columns, rows, 1, CRS, transform, "float32") as file:
        file.write(ground_m, 1)

    terrace, place = np.divmod(np.arange(SLOPES), SLOPES_ON_EACH)
    x_m, y_m = WEST_M + (terrace + 1) * PITCH_M, SOUTH_M + (place + 0.5) * FRONTAGE_M
    houses = [
        shapely.box(x_m + east, y_m + north, x_m + east + 9, y_m + north + 9)
        for east in (28, 45)
        for north in (5, 25, 45)
    ]
    roads = shapely.linestrings(np.c_[x_m + 20, x_m + 20], np.c_[y_m, y_m + FRONTAGE_M])
    for name, shapes, fields in (
        ("slopes", shapely.segmentize(shapely.box(x_m, y_m, x_m + FACE_M, y_m + 60), 5), {}),
        ("buildings", np.concatenate(houses), {"storeys": 3}),
        ("routes", roads, {"facility_class": "R2", "width_m": 7.0}),
    ):
        gpd.GeoDataFrame(geometry=shapes, crs=CRS).assign(**fields).to_file(folder / f"{name}.gpkg")


def report(what: str, work: Callable[[], object], repeats: int) -> None:
    """The first call is left out: it reads the tables and loads the compiled kernels."""
    work()
    times_s = []
    for _ in range(repeats):
        wall_s, processor_s = time.perf_counter(), time.process_time()
        work()
        times_s.append((time.perf_counter() - wall_s, time.process_time() - processor_s))
    print("{}: {:.2f} s ({:.2f} s of processor time)".format(what, *min(times_s)))


def main() -> None:
    slopes = synthetic_catalogue().sample(SLOPES, replace=True, random_state=0, ignore_index=True)
    report(f"engine, {len(slopes):,} rows", lambda: slope_risk(slopes).totals(), 5)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_terraces(folder)
        (folder / "run.toml").write_text(PIPELINE)
        settings, problems = load_pipeline(folder / "run.toml"), Problems()
        context = Context(settings, read_inputs(settings, problems), problems)
        facilities = classify_facilities(context)
        found = []
        what = f"stage, {SLOPES:,} polygons, {6 * SLOPES:,} buildings, {SLOPES:,} routes"
        report(what, lambda: found.append(assess_slopes(context, facilities)), 1)
    print(f"{len(found[0].assessed):,} slopes assessed")


if __name__ == "__main__":
    main()

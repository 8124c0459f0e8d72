"""The benchmark's cases, each a pipeline file made from the real territory. All added layers are synthetic."""

import math
import os
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely

PIPELINE = Path(__file__).parent.parent / "pipelines" / "hong_kong.toml"
LANTAU = [800000, 805000, 824000, 823500]
DISTRICT = "Sha Tin"
NEW_BARRIER = shapely.LineString([(835707, 827342), (835679, 827370)])
"""A synthetic wall across the mouth of one of the district's worst catchments."""
HIGH = ('^model = "best"', 'model = "high"')
LISTS_ONLY = (
    r"^\[hillsides\]",
    "[outputs]\nreport = false\nworkbooks = false\nrasters = false\n[barrier_design]\ntop = 0\n[hillsides]",
)
_WITHOUT_ROADS_OR_RECORD = (
    (r"^\[inputs\.road_network\]\n.*\n.*", ""),
    (r"^\[programme\]\n(\w.*\n)+", ""),
    ("^incidents = .*", ""),
    ("^storms = .*", ""),
)
OFFICIAL_COUNTS = {"landslides": 113_000, "buildings": 342_000, "slopes": 57_000}


def dem_path() -> Path:
    return Path(os.environ["HKQRA_DATA"]) / "dtm_5m.tif"


def changed_pipeline(path: Path, *changes: tuple[str, str]) -> Path:
    """Write the territory's pipeline file with each pattern replaced."""
    text = PIPELINE.read_text(encoding="utf-8")
    for pattern, replacement in changes:
        text, count = re.subn(pattern, replacement, text, flags=re.MULTILINE)
        assert count == 1, pattern
    path.write_text(text, encoding="utf-8")
    return path


def plain_pipeline(path: Path, *changes: tuple[str, str]) -> Path:
    """Write the territory's file with no road network, record or programme, which any release can run."""
    return changed_pipeline(path, *_WITHOUT_ROADS_OR_RECORD, *changes)


def with_new_barrier(folder: Path) -> Path:
    real = pyogrio.read_dataframe(dem_path().with_name("barriers.gpkg"))
    real.loc[len(real)] = "synthetic", NEW_BARRIER
    pyogrio.write_dataframe(real.set_crs(2326), folder / "barriers.gpkg")
    return plain_pipeline(folder / "barrier.toml", ("^barriers = .*", 'barriers = "barriers.gpkg"'))


def scaled(folder: Path, times: float) -> Path:
    """The same ground with `times` as many cells. The resampled DEM is made once, and is not part of what is timed."""
    dem = folder / f"dem_x{times:g}.tif"
    if not dem.exists():
        from rasterio.shutil import copy
        from rasterio.vrt import WarpedVRT

        with rasterio.open(dem_path()) as source:
            cell_m = round(source.res[0] / math.sqrt(times), 3)
            width, height = (round(count * source.res[0] / cell_m) for count in (source.width, source.height))
            transform = rasterio.Affine(cell_m, 0, source.bounds.left, 0, -cell_m, source.bounds.top)
            bilinear = rasterio.enums.Resampling.bilinear
            with WarpedVRT(source, transform=transform, width=width, height=height, resampling=bilinear) as resampled:
                options = {"tiled": True, "compress": "zstd", "zstd_level": 1, "predictor": 3, "bigtiff": "yes"}
                copy(resampled, unfinished := dem.with_suffix(".part"), driver="GTiff", **options)
        unfinished.rename(dem)
    return changed_pipeline(folder / f"x{times:g}.toml", (r"\$HKQRA_DATA/dtm_5m.tif", dem.name))


def official_size(folder: Path) -> Path:
    """The real DEM and routes, with as many landslides, buildings and slopes as the official layers have."""
    layers = folder / "official.gpkg"
    if not layers.exists():
        random = np.random.default_rng(191)
        with rasterio.open(dem_path()) as source:
            heights_m, transform = source.read(1), source.transform
        real = pyogrio.read_dataframe(dem_path().with_name("buildings.gpkg"))
        made = {"buildings": _buildings(real, random), **_landslides(heights_m, transform, random)}
        made["slopes"] = _slopes(heights_m, transform, made["buildings"], random)
        for name, layer in made.items():
            pyogrio.write_dataframe(layer, folder / "official.part.gpkg", layer=name)
        (folder / "official.part.gpkg").rename(layers)
    names = "\n".join(f'{name} = "{layers.name}"' for name in ("crowns", "trails", "slopes"))
    changes = ("^crowns = .*", names), ("^buildings = .*", f'buildings = "{layers.name}"'), ('^update = "none"', "")
    return changed_pipeline(folder / "official.toml", *changes)


def _buildings(real: gpd.GeoDataFrame, random: np.random.Generator) -> gpd.GeoDataFrame:
    """The real footprints, and houses and huts on free plots around them."""
    count, plot_m = OFFICIAL_COUNTS["buildings"] - len(real), 14
    near_m = shapely.get_coordinates(real.centroid)[random.integers(len(real), size=4 * count)]
    plots_m = np.unique((near_m + random.normal(0, 40, near_m.shape)) // plot_m, axis=0) * plot_m
    huts = shapely.box(*plots_m.T, *(plots_m + random.uniform(4, 11, plots_m.shape)).T)
    huts = random.permutation(np.delete(huts, real.sindex.query(huts, "intersects")[0]))[:count]
    heights_m = np.r_[real["render_height"], random.uniform(3, 9, count)]
    return gpd.GeoDataFrame(
        {"facility_id": np.arange(len(heights_m)), "height_m": heights_m},
        geometry=[*real.geometry, *huts],
        crs=real.crs,
    )


def _falls(heights_m: np.ndarray, transform: rasterio.Affine, places_m: np.ndarray) -> np.ndarray:
    """The downhill gradient at each place, as east and north."""
    column, row = np.clip(~transform * places_m.T, 2, np.array(heights_m.shape[::-1])[:, None] - 3).astype(int)
    east_m, north_m = (
        heights_m[row, column - 2] - heights_m[row, column + 2],
        heights_m[row + 2, column] - heights_m[row - 2, column],
    )
    return np.column_stack([east_m, north_m]) / (4 * transform.a)


def _landslides(heights_m: np.ndarray, transform: rasterio.Affine, random: np.random.Generator) -> dict:
    count = OFFICIAL_COUNTS["landslides"]
    places_m = np.column_stack(transform * (random.random((20 * count, 2)) * heights_m.shape[::-1]).T)
    vertices_m = [places_m[np.hypot(*_falls(heights_m, transform, places_m).T) > 0.5][:count]]
    step_m = random.lognormal(math.log(5), 0.8, (count, 1))
    for _ in range(5):
        fall = _falls(heights_m, transform, vertices_m[-1]) + 1e-6
        vertices_m.append(vertices_m[-1] + step_m * fall / np.hypot(*fall.T)[:, None])
    fields = {
        "landslide_id": np.arange(count),
        "age": random.choice(["recent", "relict"], count, p=[0.2, 0.8]),
        "width_m": random.lognormal(math.log(9), 0.5, count),
    }
    shapes = {"crowns": shapely.points(vertices_m[0]), "trails": shapely.linestrings(np.stack(vertices_m, axis=1))}
    return {name: gpd.GeoDataFrame(fields, geometry=geometry, crs=2326) for name, geometry in shapes.items()}


def _slopes(
    heights_m: np.ndarray, transform: rasterio.Affine, buildings: gpd.GeoDataFrame, random: np.random.Generator
) -> gpd.GeoDataFrame:
    """Strips along the contour near buildings, with only their type and standard given, so that all else is derived."""
    count = OFFICIAL_COUNTS["slopes"]
    centres_m = shapely.get_coordinates(buildings.centroid)
    places_m = random.permutation(np.unique((centres_m + random.normal(0, 60, centres_m.shape)) // 30, axis=0) * 30)
    fall = _falls(heights_m, transform, places_m)
    steepest = np.argsort(-np.hypot(*fall.T))[:count]
    down = fall[steepest] / np.hypot(*fall[steepest].T)[:, None]
    along = down[:, ::-1] * (1, -1)
    corners_m = [places_m[steepest] + 14 * a * along + 6 * d * down for a, d in ((1, 1), (1, -1), (-1, -1), (-1, 1))]
    fields = {
        "slope_id": np.arange(count),
        "slope_type": random.choice(["soil_cut", "rock_cut", "fill", "wall"], count),
        "standard": random.choice(["old", "new", "robust"], count),
    }
    return gpd.GeoDataFrame(fields, geometry=shapely.polygons(np.stack(corners_m, axis=1)), crs=2326)

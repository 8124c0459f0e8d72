"""Synthetic catchments, as complete frames and as pipeline files."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import hkqra_gis
from hkqra_gis.hillsides.model.engine import hillside_risk
from hkqra_gis.spec.hillsides import HillsideSettings

WEST_M, SOUTH_M = 820_000, 820_000

CATCHMENT = {
    "catchment_id": "c",
    "catchment_type": "C",
    "area_m2": 11_000.0,
    "steep_area_m2": 10_000.0,
    "relief_m": 80.0,
    "gradient_deg": 28.0,
    "drainage_line": True,
    "deposits": "some",
    "n_recent": 2.0,
    "n_relict": 1.0,
    "n_wide": 0.0,
    "max_trail_m": 60.0,
    "sum_trail_m": 110.0,
    "toe_length_m": 80.0,
}
HOUSE = {
    "catchment_id": "c",
    "facility_id": "house",
    "facility_class": "B1",
    "storeys": 3.0,
    "protected": True,
    "use_main": 1.0,
    "use_lobby": 0.0,
    "use_car_park": 0.0,
    "use_open": 0.0,
    "zone": 4.0,
    "location_factor": 1.0,
    "width_m": 12.0,
}

# CATCHMENT on paper (Report 191, Appendix B). It is of size M, so scenario A and B take group 1, and C and D group 2.
STORMS = np.array([0.8130, 0.4785, 0.0608, 0.0035])
DENSITY = np.array([0.0593, 0.4387, 2.3354, 10.6811])
THEORETICAL = 0.011 * STORMS @ DENSITY
ADJUSTMENT = (THEORETICAL + (2 * 2 / 31 + 1 / 50) / 3) / 2 / THEORETICAL
SHARES = np.array([[0.85, 0.15, 0, 0]] * 2 + [[0.748, 0.25, 0.002, 0]] * 2) / [0.4, 0.9, 1, 1]
PER_STORM = 0.011 * ADJUSTMENT * DENSITY[:, None] * SHARES
PER_YEAR = STORMS @ PER_STORM
# HOUSE on paper (Tables C2, C5, C11, C14 and C15), for each size of landslide.
HOUSE_VULNERABILITY = np.array([0.009, 0.338, 0.7, 0.9])
HOUSE_DEATHS = 2 * HOUSE_VULNERABILITY * [0.5, 1, 1.5, 1.5] + 4 * np.array([0, 0.042, 0.22, 0.385])


def frames(catchments=({},), exposures=({},)):
    """Each row is CATCHMENT or HOUSE with some fields changed."""
    return pd.DataFrame([CATCHMENT | row for row in catchments]), pd.DataFrame([HOUSE | row for row in exposures])


def random_frames(count, seed=0):
    random = np.random.default_rng(seed)
    catchments, exposures = [], []
    for number in range(count):
        area_m2, name = float(random.integers(1000, 90_000)), f"c{number:04}"
        catchments.append(
            {
                "catchment_id": name,
                "catchment_type": str(random.choice(list("CTS"))),
                "area_m2": area_m2,
                "steep_area_m2": 0.9 * area_m2,
                "relief_m": random.uniform(20, 200),
                "gradient_deg": random.uniform(20, 40),
                "n_recent": float(random.poisson(0.7)),
                "toe_length_m": random.uniform(20, 700),
            }
        )
        exposures += [
            {
                "catchment_id": name,
                "facility_id": f"{name}-{facility}",
                "facility_class": str(random.choice(["B1", "B2", "B3", "B5", "R2", "R5"])),
                "storeys": np.nan,
                "protected": random.random() < 0.8,
                "zone": float(random.integers(1, 9)),
                "location_factor": random.choice([0.25, 0.5, 1, 1.5]),
                "width_m": random.uniform(5, 90),
            }
            for facility in range(random.integers(0, 7))
        ]
    return frames(catchments, exposures)


def risk_of(catchments, exposures, **settings):
    return hillside_risk(catchments, exposures, HillsideSettings(**settings))


def on_a_map(catchments):
    """As squares of 100 m in a row, 1 km apart."""
    west_m = WEST_M + 1000 * np.arange(len(catchments))
    return gpd.GeoDataFrame(catchments, geometry=shapely.box(west_m, SOUTH_M, west_m + 100, SOUTH_M + 100), crs=2326)


def write_pipeline(folder, settings="", top="", **inputs):
    """An input is a frame, or the name of a file that is already in the folder."""
    folder.mkdir(exist_ok=True)
    lines = ['crs = "EPSG:2326"', top, "[inputs]"]
    for name, frame in inputs.items():
        if isinstance(frame, str):
            file_name = frame
        elif isinstance(frame, gpd.GeoDataFrame):
            frame.to_file(folder / (file_name := f"{name}.gpkg"))
        else:
            frame.to_csv(folder / (file_name := f"{name}.csv"), index=False)
        lines.append(f'{name} = "{file_name}"')
    path = folder / "pipeline.toml"
    path.write_text("\n".join([*lines, settings]), encoding="utf-8")
    return path


def run(folder, settings="", top="", **inputs):
    return hkqra_gis.run(write_pipeline(folder, settings, top, **inputs))


def curve_sums(steps, id_field):
    """The sum of F(N) over every whole N, for each site."""
    return ((steps["n_to"] - steps["n_from"] + 1) * steps["frequency"]).groupby(steps[id_field]).sum()

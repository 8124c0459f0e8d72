"""Small runs of every kind, on synthetic data."""

import csv
import json

import geopandas as gpd
import openpyxl
import pandas as pd
import pyogrio
import shapely

from tests.support import ROOT, hkqra, sample_pipeline

AWKWARD_NAMES = ["=1+1", "<b>", "屯門", '@SUM(A1) & "co", ltd', "_x0041_", "-2+3"]
CATCHMENT = {
    "catchment_type": "C",
    "area_m2": 10_000,
    "steep_area_m2": 4000,
    "relief_m": 80,
    "gradient_deg": 25,
    "drainage_line": False,
    "deposits": "some",
    "toe_length_m": 100,
}
SLOPE = {
    "slope_type": "soil_cut",
    "standard": "old",
    "squatter": False,
    "height_m": 8,
    "face_area_m2": 1000,
    "toe_group": "3",
    "shadow_angle_deg": 42,
    "crest_group": "none",
}


def run(folder, settings="", crs=None, **inputs):
    """Write each input's rows to a file, run them, and return the result folder."""
    folder.mkdir(exist_ok=True)
    lines = ["[inputs]"]
    for name, rows in inputs.items():
        frame = pd.DataFrame(rows)
        if "geometry" in frame:
            gpd.GeoDataFrame(frame, crs=crs).to_file(folder / f"{name}.gpkg")
        else:
            frame.to_csv(folder / f"{name}.csv", index=False)
        lines.append(f'{name} = "{name}.{"gpkg" if "geometry" in frame else "csv"}"')
    (folder / "pipeline.toml").write_text("\n".join([*lines, settings]), encoding="utf-8")
    return run_file(folder / "pipeline.toml", folder / "out")


def run_file(pipeline, out):
    result = hkqra("run", pipeline, "--out", out)
    assert result.exit_code == 0, result.output
    return out


def tables_only(folder, settings="", zones=(1, 2, 3), ids="ABC"):
    catchments = [CATCHMENT | {"catchment_id": each} for each in ids]
    exposures = [
        {
            "catchment_id": each,
            "facility_id": f"road {each}",
            "facility_class": "R5",
            "zone": zone,
            "location_factor": 1,
        }
        for each, zone in zip(ids, zones, strict=True)
    ]
    return run(folder, settings, catchments=catchments, exposures=exposures)


def square(west_m, south_m, side_m=100):
    return shapely.box(west_m, south_m, west_m + side_m, south_m + side_m)


def awkward(folder, crs="EPSG:2326", west_m=835_000, south_m=813_000):
    """Catchments 200 m apart, each with an awkward id and a building of that name; the last is in no district."""
    corners = [(west_m + 200 * index, south_m) for index in range(len(AWKWARD_NAMES))]
    catchments = [
        CATCHMENT | {"catchment_id": name, "geometry": square(*corner)}
        for name, corner in zip(AWKWARD_NAMES, corners, strict=True)
    ]
    buildings = [
        {"facility_id": f"b{index}", "name": name, "storeys": 3, "geometry": square(x_m + 45, y_m - 20, 10)}
        for index, (name, (x_m, y_m)) in enumerate(zip(AWKWARD_NAMES, corners, strict=True))
    ]
    buildings[-1]["geometry"] = buildings[-1]["geometry"].centroid
    exposures = [
        {"catchment_id": name, "facility_id": f"b{index}", "zone": index + 1}
        for index, name in enumerate(AWKWARD_NAMES)
    ]
    districts = [
        {"district": "=1+1", "geometry": square(west_m - 50, south_m - 100, 400)},
        {"district": "屯門", "geometry": square(west_m + 350, south_m - 100, 600)},
        {"district": "<b>", "geometry": square(west_m, south_m + 900)},
    ]
    slopes = [
        SLOPE | {"slope_id": "=2+2", "geometry": square(west_m, south_m + 150, 20)},
        SLOPE | {"slope_id": "no type", "slope_type": None, "geometry": square(west_m + 50, south_m + 150, 20)},
    ]
    layers = {"catchments": catchments, "buildings": buildings, "districts": districts, "slopes": slopes}
    return run(folder, crs=crs, exposures=exposures, **layers)


def no_catchments(folder):
    """The sample's open sea."""
    folder.mkdir(exist_ok=True)
    text = (ROOT / "pipelines/sample.toml").read_text(encoding="utf-8").replace("../", f"{ROOT.as_posix()}/")
    (folder / "pipeline.toml").write_text(f"extent = [824900, 802000, 825000, 802050]\n{text}", encoding="utf-8")
    return run_file(folder / "pipeline.toml", folder / "out")


def by_runout(folder):
    """The sample, by the runout model."""
    path = sample_pipeline(folder)
    text = path.read_text(encoding="utf-8").replace("[hillsides]", '[hillsides]\nmethod = "runout"')
    path.write_text(text, encoding="utf-8")
    return run_file(path, folder / "out")


KINDS = {
    "runout": by_runout,
    "tables": tables_only,
    "slopes": lambda folder: run(folder, slopes=[SLOPE | {"slope_id": "S1"}, {"slope_id": "S2"}]),
    "study": lambda folder: run_file(ROOT / "pipelines/freeway_3.toml", folder / "out"),
    "nothing found": no_catchments,
    "awkward": awkward,
    "elsewhere": lambda folder: awkward(folder, "EPSG:32630", 500_000, 5_700_000),
}


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def layer(folder, name):
    return pyogrio.read_dataframe(folder / "risk.gpkg", layer=name)


def csv_rows(folder, name):
    with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def sheets(folder):
    return pd.read_excel(folder / "ranked.xlsx", sheet_name=None)


def workbook(folder):
    return openpyxl.load_workbook(folder / "ranked.xlsx")

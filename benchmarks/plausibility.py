"""Set the real territory's results beside GEO Report 191's figures and past incidents, and print the table.

Usage: HKQRA_DATA=folder python -m benchmarks.plausibility
"""

import io
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import hkqra_gis
from benchmarks.cases import LANTAU, PIPELINE, changed_pipeline
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs

NEAR_M = 30


def run(*changes: tuple[str, str]) -> hkqra_gis.Results:
    with tempfile.TemporaryDirectory() as folder:
        return hkqra_gis.run(changed_pipeline(Path(folder) / "pipeline.toml", *changes))


def natural_incidents() -> pd.DataFrame:
    """Incidents on natural hillsides; `struck` marks those that affected a road or a building."""
    text = (Path(os.environ["HKQRA_DATA"]) / "incidents_1984_2003.csv").read_bytes().replace(b"\0", b"")
    table = pd.read_csv(io.BytesIO(text), encoding="latin-1", dtype="str")
    table = table[table["FEATTYPE"].str.contains("natural", case=False, na=False)]
    x_m, y_m = (pd.to_numeric(table[name], errors="coerce") for name in ("EASTING", "NORTHING"))
    struck = r"(?:^|[,;])\s*(?:road|building|village house|house|residential)"
    table = table.assign(
        point=shapely.points(x_m, y_m), struck=table["FACAFF"].str.contains(struck, case=False, na=False)
    )
    return table[x_m.notna() & y_m.notna()]


def is_near(points: pd.Series, layer: pd.DataFrame, distance_m: float) -> np.ndarray:
    near = shapely.STRtree(layer["geometry"].to_numpy()).query(points.to_numpy(), "dwithin", distance_m)[0]
    return np.isin(np.arange(len(points)), near)


def share_near(points: pd.Series, catchments: pd.DataFrame) -> float:
    return is_near(points, catchments, NEAR_M).mean()


def historical_figures() -> dict[str, str]:
    results = run(('^update = "none"', 'update = "half"'), ("^(crs = .*)", rf"\1\nextent = {LANTAU}"))
    catchments = results.catchments[results.catchments["historical"]]
    exposures = results.exposures[results.exposures["catchment_id"].isin(catchments["catchment_id"])]
    zones = exposures["zone"][exposures["facility_class"].str.startswith("B")].value_counts(normalize=True)
    with_buildings = catchments["n_buildings"][catchments["n_buildings"] > 0]
    return {
        "historical catchments on Lantau": f"{len(catchments)}",
        "their mean area": f"{catchments['area_m2'].mean():,.0f} m²",
        "their mean PLL (update half)": f"{catchments['pll'][catchments['pll'] > 0].mean():.1e}",
        "buildings in each that has any": f"{with_buildings.mean():.1f}",
        "share that is not open slope": f"{(catchments['catchment_type'] != 'S').mean():.0%}",
        "their buildings by zone 1 to 8, %": ", ".join(f"{100 * zones.get(zone, 0):.0f}" for zone in range(1, 9)),
    }


def territory_figures(label: str, results: hkqra_gis.Results) -> dict[str, str]:
    catchments, incidents = results.catchments, natural_incidents()
    shapes, at_risk = catchments.geometry.to_numpy(), catchments[catchments["pll"] > 0]
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    overlaps = ~shapely.touches(shapes[one[one < other]], shapes[other[one < other]])
    figures = {
        "PLL (update none)": f"{catchments['pll'].sum():.2f}",
        "catchments at risk": f"{len(at_risk):,} on {at_risk['area_m2'].sum() / 1e6:.1f} km²",
        "valid": f"{shapely.is_valid(shapes).mean():.1%}",
        "in one piece": f"{(catchments.count_geometries() == 1).mean():.1%}",
        "overlapping pairs": f"{overlaps.sum()}",
    }
    tenth = len(at_risk) // 10
    for kind, rows in (("struck a road or building", incidents["struck"]), ("did not", ~incidents["struck"])):
        points = incidents["point"][rows]
        at_random = np.mean([share_near(points, at_risk.sample(tenth, random_state=seed)) for seed in range(50)])
        figures[f"{len(points)} incidents that {kind}: near any; the top tenth; a random tenth"] = (
            f"{share_near(points, at_risk):.1%}; {share_near(points, at_risk.head(tenth)):.1%}; {at_random:.1%}"
        )
    inputs = read_inputs(load_pipeline(PIPELINE), Problems())
    points = incidents["point"][incidents["struck"]]
    missed = points[~is_near(points, at_risk, NEAR_M)]
    remote = ~is_near(missed, pd.concat([inputs.frames["buildings"], inputs.frames["routes"]]), 2 * NEAR_M)
    figures[f"misses of the first kind; those over {2 * NEAR_M} m from any mapped facility"] = (
        f"{len(missed)}; {remote.sum()}"
    )
    return {f"{label}: {name}": value for name, value in figures.items()}


if __name__ == "__main__":
    rows = territory_figures("with the mask", run())
    rows |= territory_figures("without it", run(("^natural_terrain = .*", "")))
    for name, value in (rows | historical_figures()).items():
        print(f"| {name} | {value} |")

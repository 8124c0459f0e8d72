"""The figures of docs/guides/barrier-design.md, from the results of hong_kong.toml.

Usage: python -m benchmarks.barrier_design RESULTS [--promises] [--places FOLDER]

`--promises` gives the top ten recommended options back as barriers, each in a run of a small extent. `--places`
compares the lines of a run without barriers with the real ones, and first makes that run in FOLDER if it is not there.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

import hkqra_gis
from hkqra_gis.ingest.result_folder import ResultFolder

MODELS = ("report_191", "runout")
PROMISED_SITES = 10
PLACED_SITES = 100
NEAR_M = 25.0
"""A real barrier this near to a catchment or its main path is taken to be that catchment's."""


def run_again(folder: ResultFolder, inputs: dict[str, Any], out: Path | None = None, **keys: Any) -> hkqra_gis.Results:
    """Repeat a folder's run with other inputs and keys, and without what has no bearing on the PLL."""
    given = folder.summary["settings_given"]
    unused = dict.fromkeys(("incidents", "storms", "rainfall", "districts", "place_names"))
    inputs = {name: source for name, source in (given["inputs"] | unused | inputs).items() if source is not None}
    return hkqra_gis.run(None, out, **given | {"inputs": inputs, "uncertainty": {"draws": 0}} | keys)


def overview(folder: ResultFolder) -> pd.Series:
    options = folder.layer("barrier_options").query("recommended")
    sites = folder.layer("catchments").dropna(subset="option_capacity_m3")
    timings_s = folder.summary["timings"]
    figures = pd.concat([sites.filter(regex="^(design_volume|option_)"), options[["cost_hkd", "icaf_hkd"]]])
    spans = {name: f"{each.median():.3g} ({each.min():.3g} to {each.max():.3g})" for name, each in figures.items()}
    design_s, total_s = timings_s["barrier_design"], timings_s["total"]
    return pd.Series(
        folder.summary["barrier_design"]["catchments"]
        | spans
        | {f"left {verdict}": count for verdict, count in options["verdict_after"].value_counts().items()}
        | {"time": f"{design_s:.1f} s, which adds {design_s / (total_s - design_s):.0%}"}
    )


def promises(folder: ResultFolder) -> pd.DataFrame:
    """Set what each option removes, in a run that has it as a barrier, over what it promised."""
    before = folder.layer("catchments").set_index("catchment_id")
    options = folder.layer("barrier_options").query("recommended").head(PROMISED_SITES)
    existing = folder.layer("barriers")
    rows = {}
    for number, option in enumerate(options.to_dict("records")):
        name = option["catchment_id"]
        barriers = pd.concat([existing, options.iloc[[number]]])[["barrier_id", "capacity_m3", "geometry"]]
        extent = shapely.point_on_surface(before["geometry"][name]).buffer(10).bounds
        inputs = {"barriers": barriers.reset_index(drop=True), "road_network": None}
        after = run_again(folder, inputs, extent=extent, barrier_design={"top": 0}).catchments.set_index("catchment_id")
        removed = {model: before[f"pll_{model}"][name] - after[f"pll_{model}"][name] for model in MODELS}
        rows[name] = {model: round(removed[model] / option[f"pll_removed_{model}"], 3) for model in MODELS}
        rows[name] |= {
            "verdict promised": option["verdict_after"],
            "behind a barrier": before["pll"][name] < before["pll_unmitigated"][name],
        }
    return pd.DataFrame(rows).T


def run_without_barriers(folder: ResultFolder, out: Path) -> None:
    """The footprints that are barriers stay out too, or they would draw the lines to the real ones."""
    problems = folder.text_table("problems", ["record", "problem"])
    footprints = problems["record"][problems["problem"].str.startswith("the footprint of the barrier")]
    buildings = folder.summary["settings_given"]["inputs"]["buildings"]
    where = f"{buildings['fields']['facility_id']} NOT IN ({', '.join(map(repr, footprints))})"
    inputs = {"barriers": None, "buildings": buildings | {"where": where}}
    run_again(folder, inputs, out, barrier_design={"top": PLACED_SITES})


def at_outlet(catchment_id: str, path: shapely.LineString, length_m: float) -> shapely.LineString:
    """Lay a line square across the main path at the outlet, which a catchment's id gives."""
    outlet_m = np.array(catchment_id.removeprefix("H").split("-"), float)
    along_m = path.project(shapely.Point(outlet_m))
    above, below = shapely.get_coordinates(shapely.line_interpolate_point(path, [max(along_m - 10, 0), along_m + 10]))
    half_m = (below - above)[::-1] * (1, -1) * length_m / 2 / np.hypot(*(below - above))
    return shapely.LineString([outlet_m - half_m, outlet_m + half_m])


def places(folder: ResultFolder, unbarred: ResultFolder) -> pd.DataFrame:
    """Measure from each line to the nearest of its catchment's real barriers."""
    real = folder.layer("barriers")["geometry"].to_numpy()
    outlines, paths = (
        unbarred.layer(name).set_index("catchment_id")["geometry"] for name in ("catchments", "flow_paths")
    )
    rows = []
    for option in unbarred.layer("barrier_options").query("recommended").itertuples():
        name = option.catchment_id
        own = real[shapely.dwithin(real, shapely.union(outlines[name], paths[name]), NEAR_M)]
        if len(own):
            lines = {"ours": option.geometry, "at the outlet": at_outlet(name, paths[name], option.length_m)}
            rows.append({key: shapely.distance(own, line).min() for key, line in lines.items()})
    apart_m = pd.DataFrame(rows)
    return pd.DataFrame(
        {
            "sites": apart_m.count(),
            "median, m": apart_m.median().round(),
            "within 10 m": (apart_m <= 10).sum(),
            "within 25 m": (apart_m <= 25).sum(),
            "nearer by over 2 m": apart_m.add(2).lt(apart_m.max(axis=1), axis=0).sum(),
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--promises", action="store_true")
    parser.add_argument("--places", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    results = ResultFolder(arguments.results)
    print(overview(results).to_string(), flush=True)
    if arguments.promises:
        print(promises(results).to_string(), flush=True)
    if arguments.places:
        if not arguments.places.exists():
            run_without_barriers(results, arguments.places)
        print(places(results, ResultFolder(arguments.places)).to_string())

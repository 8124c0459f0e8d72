"""The storm and back-test tables of docs/validation.md. Needs HKQRA_DATA."""

import argparse
import re
from pathlib import Path

import numpy as np
from scipy import ndimage

import hkqra_gis
from hkqra_gis.assessment.rain import GaugeSurface
from hkqra_gis.core.grid import Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.model.storm import landslide_density
from hkqra_gis.ingest import Inputs, load_pipeline, read_inputs
from hkqra_gis.results import Results

Rows = list[tuple[str, ...]]

ROOT = Path(__file__).parent.parent
PIPELINE = ROOT / "pipelines" / "hong_kong_storm_2008.toml"
VALIDATION = ROOT / "docs" / "validation.md"
AROUND_LANTAU = Grid(west_m=800_000, north_m=825_000, cell_m=25, rows=840, columns=1040)
LANTAU_PEAK_M = (np.array([809_800.0]), np.array([812_300.0]))
MEAN_ANNUAL_MM = (2400, 2000, 1700)


def lantau_hillsides(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the cells of natural terrain on the island that holds Lantau Peak."""
    assert inputs.dem is not None and inputs.natural_terrain is not None
    grid = AROUND_LANTAU
    elevation_m = inputs.dem.sample(*grid.centres(np.arange(grid.rows * grid.columns))).reshape(grid.shape)
    islands = ndimage.label(np.isfinite(elevation_m))[0]
    lantau = islands == islands.flat[grid.cells_at(*LANTAU_PEAK_M)[0]]
    return grid.centres(np.flatnonzero(lantau & inputs.natural_terrain.read(grid)))


def lantau_table(inputs: Inputs) -> Rows:
    x_m, y_m = lantau_hillsides(inputs)
    gauges, cell_km2 = inputs.frames["rainfall"], AROUND_LANTAU.cell_m**2 / 1e6
    surface = GaugeSurface(gauges.geometry.x.to_numpy(), gauges.geometry.y.to_numpy(), gauges["rain_mm"].to_numpy())
    rain_mm = surface.sample(x_m, y_m)
    ground = f"{len(x_m) * cell_km2:.0f} km² of natural terrain, {rain_mm.min():.0f} to {rain_mm.max():.0f} mm of rain"
    rows: Rows = [(f"Lantau: {ground}", "landslides"), ("**occurred**", "**more than 2,400**")]
    for annual_mm in MEAN_ANNUAL_MM:
        landslides = landslide_density(rain_mm / annual_mm).sum() * cell_km2
        mark = "**" if annual_mm == MEAN_ANNUAL_MM[0] else ""
        rows.append((f"{mark}predicted at {annual_mm:,} mm a year{mark}", f"{mark}{landslides:,.0f}{mark}"))
    return rows


def storm_table(results: Results) -> Rows:
    storm = results.summary["storm"]
    terrain = storm["natural_terrain"]
    return [
        ("the whole territory", "predicted"),
        (
            f"mapped landslides on all {terrain['area_km2']:.0f} km² of natural terrain",
            f"{terrain['mapped_landslides']:.0f}",
        ),
        ("mapped landslides in the catchments above facilities", f"{storm['mapped_landslides']:.0f}"),
        ("landslides in those catchments, with the small ones", f"{storm['landslides']:.0f}"),
        ("deaths", f"{storm['deaths']:.1f}"),
    ]


def rank_table(results: Results) -> Rows:
    return [("top of the list", "catchments", "by PLL", "by area", "at random", "km² by PLL", "km² by area")] + [
        (
            f"{row.top_share:.0%}",
            f"{row.catchment_count:,}",
            *(f"{share:.0%}" for share in (row.covered_by_pll, row.covered_by_area, row.covered_at_random)),
            *(f"{km2:.0f}" for km2 in (row.ground_by_pll_km2, row.ground_by_area_km2)),
        )
        for row in results.backtest.query("volume_band == 'all'").itertuples()
    ]


def volume_table(results: Results) -> Rows:
    whole_list = results.backtest.query("top_share == 1").set_index("volume_band")["covered_by_pll"]
    return [("volume, m³", "incidents", "whole list", "top 10% by PLL", "by area", "at random")] + [
        (
            row.volume_band.replace("_", " "),
            str(row.incident_count),
            f"{whole_list[row.volume_band]:.0%}",
            *(f"{share:.0%}" for share in (row.covered_by_pll, row.covered_by_area, row.covered_at_random)),
        )
        for row in results.backtest.query("top_share == 0.1").itertuples()
    ]


def outcome_table(results: Results) -> Rows:
    summary = results.summary
    verdicts, spread, funded = summary["hillsides"]["verdicts"], summary["uncertainty"], summary["budget"]["funded"]
    buildings, pll = summary["individual_risk"]["buildings"], summary["hillsides"]["pll"]
    units = summary["hillsides"]["unit_verdicts"]
    case = results.sensitivity.set_index(["model", "update"]).loc["best", "none"]
    return [
        ("the whole territory", "result"),
        *(
            (f"assessment units screened as `{verdict}`", f"{units[verdict]:,}, holding {count:,} catchments")
            for verdict, count in verdicts.items()
        ),
        *((f"buildings screened as `{verdict}`", f"{count:,}") for verdict, count in buildings.items()),
        (
            "total PLL; with every facility one zone farther; one zone nearer",
            "; ".join(f"{case[name]:.1f}" for name in ("pll", "pll_zone_farther", "pll_zone_nearer")),
        ),
        ("90% interval of the total PLL", f"{spread['pll_lower']:.1f} to {spread['pll_upper']:.1f}"),
        ("of the top 100, those still there in an average draw", f"{spread['top_100_expected_to_stay']:.0f}"),
        (
            "what HK$1,000M buys at the default costs",
            f"{funded['catchments']} catchments, {funded['pll_removed'] / pll:.0%} of the PLL",
        ),
    ]


def markdown(rows: Rows) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    return "".join([lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:]])


def replace_table(page: Path, rows: Rows) -> None:
    """A table is found by its headings after the first, since the first may hold figures."""
    headings = re.escape(" | ".join(rows[0][1:]))
    pattern = rf"(?m)^\|[^|\n]*\| {headings} \|\n(?:\|.*\n)+"
    before, after = re.split(pattern, page.read_text(encoding="utf-8"))
    page.write_text(before + markdown(rows) + after, encoding="utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    write = parser.parse_args().write
    results = hkqra_gis.run(PIPELINE)
    tables = [
        lantau_table(read_inputs(load_pipeline(PIPELINE), Problems())),
        *(table(results) for table in (storm_table, rank_table, volume_table, outcome_table)),
    ]
    print("\n".join(markdown(rows) for rows in tables))
    if write:
        for rows in tables:
            replace_table(VALIDATION, rows)


if __name__ == "__main__":
    main()

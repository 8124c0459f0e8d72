"""The figures in docs/decision-checks.md: the storm of June 2008, the back-test, and the time that decisions take.

HKQRA_DATA=... python benchmarks/decisions.py
"""

import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from scipy import ndimage

import hkqra_gis
from hkqra_gis.exposure.rain import GaugeSurface
from hkqra_gis.grid import Grid
from hkqra_gis.ingest import Inputs, load_pipeline, read_inputs
from hkqra_gis.problems import Problems
from hkqra_gis.publish.tables import write_table
from hkqra_gis.results import Results
from hkqra_gis.risk.hillsides.storm import landslide_density

PIPELINE = Path(__file__).parent.parent / "pipelines" / "hong_kong_storm_2008.toml"
AROUND_LANTAU = Grid(west_m=800_000, north_m=825_000, cell_m=25, rows=840, columns=1040)
LANTAU_PEAK_M = (np.array([809_800.0]), np.array([812_300.0]))
MEAN_ANNUAL_MM = (2400, 2000, 1700)
OTHER_STAGES_TABLES = ("ranked_catchments", "ranked_facilities", "problems")


def lantau_hillsides(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the cells of natural terrain on the island that holds Lantau Peak."""
    assert inputs.dem is not None and inputs.natural_terrain is not None
    grid = AROUND_LANTAU
    elevation_m = inputs.dem.sample(*grid.centres(np.arange(grid.rows * grid.columns))).reshape(grid.shape)
    islands = ndimage.label(np.isfinite(elevation_m))[0]
    lantau = islands == islands.flat[grid.cells_at(*LANTAU_PEAK_M)[0]]
    return grid.centres(np.flatnonzero(lantau & inputs.natural_terrain.read(grid)))


def print_lantau(inputs: Inputs) -> None:
    x_m, y_m = lantau_hillsides(inputs)
    gauges, cell_km2 = inputs.frames["rainfall"], AROUND_LANTAU.cell_m**2 / 1e6
    surface = GaugeSurface(gauges.geometry.x.to_numpy(), gauges.geometry.y.to_numpy(), gauges["rain_mm"].to_numpy())
    rain_mm = surface.sample(x_m, y_m)
    print(
        f"Lantau: {len(x_m) * cell_km2:.0f} km² of natural terrain, with {rain_mm.min():.0f} to {rain_mm.max():.0f} mm"
    )
    for annual_mm in MEAN_ANNUAL_MM:
        landslides = landslide_density(rain_mm / annual_mm).sum() * cell_km2
        print(f"  at {annual_mm} mm a year: {landslides:,.0f} mapped landslides, against more than 2,400")


def print_run(results: Results) -> None:
    summary = results.summary
    hillsides = {key: summary["hillsides"].get(key) for key in ("pll", "catchments_at_risk", "verdicts")}
    print(f"hillsides: {hillsides}")
    for key in ("storm", "backtest", "uncertainty", "individual_risk", "budget"):
        print(f"{key}: {summary[key]}")
    print(results.backtest.round(3).to_string(index=False))


def seconds_to_write(tables: dict[str, pd.DataFrame]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = perf_counter()
        for name, table in tables.items():
            if name not in OTHER_STAGES_TABLES:
                write_table(table, Path(folder) / f"{name}.csv")
        return perf_counter() - start


def main() -> None:
    results = hkqra_gis.run(PIPELINE)
    print_run(results)
    print_lantau(read_inputs(load_pipeline(PIPELINE), Problems()))
    print(
        f"Decisions took {results.summary['timings']['decisions']:.1f} s, and writing their tables "
        f"{seconds_to_write(results.tables):.1f} s; the target for both is 10 s."
    )


if __name__ == "__main__":
    main()

"""The tables of docs/validation.md that come from the territory's results. Needs HKQRA_DATA.

Usage: hkqra run pipelines/hong_kong.toml --out results; python -m benchmarks.validation results --write
"""

import argparse
import os
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

from hkqra_gis.assessment.rain import GaugeSurface
from hkqra_gis.core.grid import Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.record.incidents import kinds_named, nearest_within
from hkqra_gis.decisions.record.links import HAZARD_BANDS
from hkqra_gis.hillsides.model.storm import landslide_density
from hkqra_gis.ingest import Inputs, load_pipeline, read_inputs
from hkqra_gis.ingest.result_folder import ResultFolder

Rows = list[tuple[str, ...]]

ROOT = Path(__file__).parent.parent
STORM_PIPELINE = ROOT / "pipelines" / "hong_kong_storm_2008.toml"
VALIDATION = ROOT / "docs" / "validation.md"
MODELS = {"report_191": "Report 191", "runout": "runout"}
TOP = 1000
AT_BARRIER_M = 20
SIZES_M2 = {"under 0.5 ha": 5000, "0.5 to 2 ha": 20_000, "over 2 ha": np.inf}
AROUND_LANTAU = Grid(west_m=800_000, north_m=825_000, cell_m=25, rows=840, columns=1040)
LANTAU_PEAK_M = (np.array([809_800.0]), np.array([812_300.0]))
MEAN_ANNUAL_MM = (2400, 1700)


def totals_table(folder: ResultFolder) -> Rows:
    summary = folder.summary
    tables = summary["hillsides"], summary["runout"]
    # As fitted to this very run, which is what the shipped factors give once they are remade from it.
    by_record = [summary["record_check"]["refitted"][name] for name in MODELS]
    return [
        ("deaths a year from the territory's hillsides", *MODELS.values()),
        ("**by the record**", *(f"**{each['pll']:.2g}**" for each in by_record)),
        ("its 90% interval", *(f"{each['pll_lower']:.2g} to {each['pll_upper']:.2g}" for each in by_record)),
        ("by the published tables (`pll`)", *(f"{each['pll']:.1f}" for each in tables)),
        ("the same, without barriers", *(f"{each['pll_unmitigated']:.1f}" for each in tables)),
    ]


def ledger_table(folder: ResultFolder) -> Rows:
    """Each model's count, with the factor that the record supports, weighted by that count."""
    check = folder.table("record_check")

    def row(title: str, rows: pd.DataFrame) -> tuple[str, ...]:
        cells = []
        for name in MODELS:
            own = rows[rows["risk_model"] == name]
            factor = (own["record_factor"] * own["predicted"]).sum() / own["predicted"].sum()
            cells.append(f"{own['predicted'].sum():.0f}" + (f" (×{factor:.2g})" if factor else ""))
        return title, f"{own['recorded'].sum():.0f}", *cells

    table: Rows = [("link, 1984 to 2003", "recorded", *MODELS.values())]
    for link, title in (("strikes", "strikes on {kind}s"), ("deaths_in_strikes", "deaths in {n} strikes on {kind}s")):
        for kind, of_kind in check[check["link"] == link].groupby("facility_kind"):
            for volume, bands in (("20 to 200 m³", HAZARD_BANDS[:1]), ("200 m³ or more", HAZARD_BANDS[1:])):
                rows = of_kind[of_kind["volume_band"].isin(bands)]
                count = rows.groupby("risk_model")["strike_count"].sum().max()
                table.append(row(f"{title.format(kind=kind, n=count)}, {volume}", rows))
    storms = check["storm"].nunique()
    for link, title in (
        ("deaths", "deaths from hillsides, of any volume"),
        ("storm_strikes", f"strikes in {storms} storms from 1995"),
        ("storm_deaths", "deaths in those storms"),
    ):
        table.append(row(title, check[check["link"] == link]))
    correlation = folder.summary["record_check"]["storm_rank_correlation"]
    return [
        *table,
        (
            "rank correlation of a storm's strikes with all its hillside incidents",
            "",
            *(f"{correlation[name]:.2f}" for name in MODELS),
        ),
    ]


def nearest_catchments(folder: ResultFolder, catchments: pd.DataFrame) -> pd.DataFrame:
    """List the hillside incidents at a building or road, with the `row` of the nearest catchment, or -1."""
    incidents = folder.layer("incidents")
    incidents = incidents[kinds_named(incidents["affected"]).any(axis=1)]
    shapes = incidents["geometry"].to_numpy(), catchments["geometry"].to_numpy()
    return incidents.assign(row=nearest_within(*shapes, folder.summary["backtest"]["distance_m"])[0])


def ranking_table(catchments: pd.DataFrame, incidents: pd.DataFrame) -> Rows:
    ranks = catchments[["pll_report_191", "pll_runout", "area_m2"]].rank(ascending=False, method="first").to_numpy()
    table: Rows = [("incidents", "number", "near a catchment", *MODELS.values(), "by area", "at random")]
    for title, rows in (("all", incidents["row"]), ("20 m³ or more", incidents["row"][incidents["volume_m3"] >= 20])):
        shares = [(rows >= 0).mean(), *(ranks[rows[rows >= 0]] <= TOP).mean(axis=0), TOP / len(catchments)]
        table.append((title, str(len(rows)), *(f"{share:.0%}" for share in shares)))
    return table


def size_table(catchments: pd.DataFrame, incidents: pd.DataFrame) -> Rows:
    large = incidents["row"][(incidents["row"] >= 0) & (incidents["volume_m3"] >= 20)]
    figures = pd.DataFrame(catchments[["pll_report_191", "pll_runout"]])
    figures = figures.assign(incidents=np.bincount(large, minlength=len(catchments)))
    size = pd.cut(catchments["area_m2"], [0, *SIZES_M2.values()], labels=list(SIZES_M2))
    shares = figures.groupby(size, observed=False).sum() / figures.sum()
    return [("catchments", "PLL by Report 191", "PLL by runout", "incidents of 20 m³ or more")] + [
        (str(name), *(f"{share:.0%}" for share in row)) for name, row in shares.iterrows()
    ]


def agreement_table(folder: ResultFolder, catchments: pd.DataFrame) -> Rows:
    runout, spread = folder.summary["runout"], folder.summary["uncertainty"]
    correlation = catchments["pll_report_191"].rank().corr(catchments["pll_runout"].rank())
    barriers = gpd.read_file(Path(os.environ["HKQRA_DATA"]) / "barriers.gpkg").geometry
    near = barriers.sindex.query(catchments["geometry"], "dwithin", distance=AT_BARRIER_M)[0]
    at_barrier = pd.Series(np.isin(np.arange(len(catchments)), near), catchments.index)
    top = at_barrier[catchments["pll_unmitigated"].nlargest(100).index]
    return [
        ("how firm the ranks are", "figure"),
        (f"catchments in the top {runout['high_ranks']} of both models", str(runout["high_in"]["both"])),
        ("correlation of the two models' ranks", f"{correlation:.2f}"),
        (
            "catchments on which they agree within a factor of two",
            f"{(catchments['difference'] == 'slight').mean():.0%}",
        ),
        ("of the top 100, those still there in an average trial", f"{spread['top_100_expected_to_stay']:.0f}"),
        (
            f"of the top 100 without barriers, those within {AT_BARRIER_M} m of a real barrier; of all catchments",
            f"{top.mean():.0%}; {at_barrier.mean():.0%}",
        ),
    ]


def verdict_table(folder: ResultFolder) -> Rows:
    summary = folder.summary
    spread, units = summary["uncertainty"], summary["hillsides"]["unit_verdicts"]
    case = folder.table("sensitivity").set_index(["model", "update"]).loc["best", "none"]
    buildings = summary["individual_risk"]["buildings"]
    return [
        ("the territory, by Report 191's model and the tables", "result"),
        ("catchments with any risk", f"{summary['hillsides']['catchments_at_risk']:,}"),
        ("assessment units screened as unacceptable; of all", f"{units['unacceptable']:,}; {sum(units.values()):,}"),
        (
            "buildings above the limit for existing development; of all below a hillside",
            f"{buildings['above_existing_limit']:,}; {sum(buildings.values()):,}",
        ),
        (
            "PLL with every facility one zone farther; one zone nearer",
            f"{case['pll_zone_farther']:.1f}; {case['pll_zone_nearer']:.1f}",
        ),
        ("90% of trials with other plausible inputs", f"{spread['pll_lower']:.1f} to {spread['pll_upper']:.1f}"),
    ]


def type_table(catchments: gpd.GeoDataFrame) -> Rows:
    """Our types beside those of GEO's Historical Landslide Catchments."""
    table = pd.read_csv(Path(os.environ["HKQRA_DATA"]) / "geo_catchment_points.csv")
    numbers = table["CATCH_NO"].str.extract(r"(?P<sheet>\d+).*/(?P<kind>DF|OH)")
    points = gpd.GeoDataFrame(numbers, geometry=shapely.points(table[["x", "y"]]), crs=catchments.crs)
    found = points.sjoin(catchments[["catchment_type", "geometry"]], predicate="within")
    is_odd = found["sheet"].astype(int) % 2 == 1
    rows: Rows = [("map sheets", "GEO's debris flows that we call channelised", "its open hillsides that we do")]
    for title, chosen in (("odd numbers, which chose the rule", found[is_odd]), ("even numbers", found[~is_odd])):
        by_kind = (chosen["catchment_type"] == "C").groupby(chosen["kind"])
        rows.append((title, *(f"{each.mean():.0%} of {len(each)}" for _, each in by_kind)))
    return rows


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


def markdown(rows: Rows) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    return "".join([lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:]])


def with_table(page: str, rows: Rows) -> str:
    """Replace the one table that has these headings. Figures in the first heading may have changed."""
    first, *others = map(re.escape, rows[0])
    first = "Lantau: [^|]*" if first.startswith("Lantau") else first
    before, after = re.split(rf"(?m)^\| {first} \| {re.escape(' | ').join(others)} \|\n(?:\|.*\n)+", page)
    return before + markdown(rows) + after


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the --out folder of a run of pipelines/hong_kong.toml")
    parser.add_argument("--write", action="store_true", help="put the tables in the manual")
    arguments = parser.parse_args()
    folder = ResultFolder(arguments.results)
    if len(folder.summary.get("record_check", {}).get("storm_rank_correlation", ())) < len(MODELS):
        parser.error("the run needs the inputs `incidents` and `storms`, and the runout model")
    if folder.summary["hillsides"]["method"] != "report_191":
        parser.error('the run needs hillsides.method = "report_191"')
    catchments = folder.layer("catchments")
    incidents = nearest_catchments(folder, catchments)
    tables = [
        totals_table(folder),
        ledger_table(folder),
        ranking_table(catchments, incidents),
        size_table(catchments, incidents),
        agreement_table(folder, catchments),
        verdict_table(folder),
        type_table(catchments),
        lantau_table(read_inputs(load_pipeline(STORM_PIPELINE), Problems())),
    ]
    print("\n".join(markdown(rows) for rows in tables))
    if arguments.write:
        page = VALIDATION.read_text(encoding="utf-8")
        for rows in tables:
            page = with_table(page, rows)
        VALIDATION.write_text(page, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()

"""Set the real territory's results beside GEO Report 191's figures and GEO's own records, and print the table.

Usage: HKQRA_DATA=folder python -m benchmarks.plausibility
"""

import os
import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

import hkqra_gis
from benchmarks.cases import LANTAU, changed_pipeline

TYPES = ["C", "T", "S"]
AT_BARRIER_M = 20
REPORT_COUNTS = pd.Series([205, 44, 204], TYPES)
"""Report 191, Table 3."""
REPORT_PLL = pd.Series([0.9007 + 0.0520, 0.1652 + 0.0104, 0.0891 + 0.0323], TYPES)
"""Figure 19, buildings and routes. Its Model 2 adds up to Table 7's best estimate."""

# Report 191 allows for none, and the ranking is tested against them.
_NO_BARRIERS = "^barriers = .*", ""


def run(*changes: tuple[str, str]) -> hkqra_gis.Results:
    with tempfile.TemporaryDirectory() as folder:
        return hkqra_gis.run(changed_pipeline(Path(folder) / "pipeline.toml", *changes))


def unmitigated(*changes: tuple[str, str]) -> gpd.GeoDataFrame:
    """The catchments with no credit for barriers. Those stay in the run, or their footprints would count as houses."""
    catchments = run(*changes).catchments
    return catchments.assign(pll=catchments["pll_unmitigated"])


def shares(values: pd.Series) -> str:
    return ", ".join(f"{share:.0%}" for share in values / values.sum())


def by_type(counts: pd.Series, pll: pd.Series) -> dict[str, str]:
    return {
        "catchments of type C, T, S": f"{'; '.join(f'{count:,}' for count in counts)} ({shares(counts)})",
        "their shares of the PLL": shares(pll),
    }


def type_figures(catchments: pd.DataFrame) -> dict[str, str]:
    pll = catchments.groupby("catchment_type")["pll"]
    return by_type(pll.size().reindex(TYPES, fill_value=0), pll.sum().reindex(TYPES, fill_value=0))


def historical_figures() -> dict[str, str]:
    results = run(('^update = "none"', 'update = "half"'), ("^(crs = .*)", rf"\1\nextent = {LANTAU}"), _NO_BARRIERS)
    catchments = results.catchments[results.catchments["historical"]]
    exposures = results.exposures[results.exposures["catchment_id"].isin(catchments["catchment_id"])]
    zones = exposures["zone"][exposures["facility_class"].str.startswith("B")].value_counts(normalize=True)
    with_buildings = catchments["n_buildings"][catchments["n_buildings"] > 0]
    return {
        "historical catchments on Lantau": f"{len(catchments)}",
        "their mean area": f"{catchments['area_m2'].mean():,.0f} m²",
        "their mean PLL (update half)": f"{catchments['pll'][catchments['pll'] > 0].mean():.1e}",
        "buildings in each that has any": f"{with_buildings.mean():.1f}",
        "their buildings by zone 1 to 8, %": ", ".join(f"{100 * zones.get(zone, 0):.0f}" for zone in range(1, 9)),
    } | {f"historical: {name}": value for name, value in type_figures(catchments).items()}


def territory_figures(catchments: gpd.GeoDataFrame) -> dict[str, str]:
    shapes = catchments.geometry.to_numpy()
    at_risk = catchments[catchments["pll"] > 0]
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    overlaps = ~shapely.touches(shapes[one[one < other]], shapes[other[one < other]])
    return {
        "PLL (update none)": f"{catchments['pll'].sum():.2f}",
        "catchments at risk": f"{len(at_risk):,} on {at_risk['area_m2'].sum() / 1e6:.1f} km²",
        **type_figures(at_risk),
        "largest of type T": f"{catchments['area_m2'][catchments['catchment_type'] == 'T'].max() / 1e4:.1f} ha",
        "valid": f"{shapely.is_valid(shapes).mean():.1%}",
        "in one piece": f"{(catchments.count_geometries() == 1).mean():.1%}",
        "overlapping pairs": f"{overlaps.sum()}",
    }


def record_figures(catchments: gpd.GeoDataFrame) -> dict[str, str]:
    """Our types beside those of GEO's Historical Landslide Catchments, and our ranking beside the barriers built."""
    folder = Path(os.environ["HKQRA_DATA"])
    table = pd.read_csv(folder / "geo_catchment_points.csv")
    points = gpd.GeoDataFrame(
        table["CATCH_NO"].str.extract(r"(?P<sheet>\d+).*/(?P<kind>DF|OH)"),
        geometry=shapely.points(table[["x", "y"]]),
        crs=catchments.crs,
    )
    found = points.sjoin(catchments[["catchment_type", "geometry"]], predicate="within")
    is_odd = found["sheet"].astype(int) % 2 == 1
    figures = {"GEO's catchments that lie in one of ours": f"{len(found)} of {len(points):,}"}
    for sheets, rows in (("all", found), ("odd", found[is_odd]), ("even", found[~is_odd])):
        for kind, types in rows.groupby("kind")["catchment_type"]:
            typed = ", ".join(f"{(types == name).mean():.1%}" for name in TYPES)
            figures[f"{kind} on {sheets} sheets that we call C, T, S"] = f"{typed} of {len(types)}"
    barriers = gpd.read_file(folder / "barriers.gpkg").geometry
    for name, rows in (("the top 100", catchments.nlargest(100, "pll")), ("all", catchments)):
        near = set(barriers.sindex.query(rows.geometry, "dwithin", distance=AT_BARRIER_M)[0])
        figures[f"of {name}, those at a barrier"] = f"{len(near) / len(rows):.0%}"
    return figures


def show(title: str, figures: dict[str, str]) -> None:
    for name, value in figures.items():
        print(f"| {title} | {name} | {value} |", flush=True)


if __name__ == "__main__":
    show("Report 191", {"PLL (update none)": "1"} | by_type(REPORT_COUNTS, REPORT_PLL))
    unmasked = unmitigated(("^natural_terrain = .*", ""))
    show("without the mask", territory_figures(unmasked) | record_figures(unmasked))
    show("with the mask", territory_figures(unmitigated()))
    show("Lantau", historical_figures())

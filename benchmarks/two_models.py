"""The tables of "The two hillside models" in docs/validation.md, from the results of hong_kong_storm_2008.toml."""

import argparse
import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.ingest.result_folder import ResultFolder

VALIDATION = Path(__file__).parent.parent / "docs" / "validation.md"
INCIDENT_YEARS = 20
DEATHS, DEATH_YEARS = 16, 24
"""On natural hillsides, from 1980 to 2003 (GEO Report 191, Table 1)."""
LEAST_VOLUME_M3 = 20
"""The smallest landslide in either model."""
SIZES_M2 = {"under 0.5 ha": 5000, "0.5 to 2 ha": 20_000, "2 to 5 ha": 50_000, "over 5 ha": np.inf}

Rows = list[tuple[str, ...]]


def totals_table(folder: ResultFolder, incidents: pd.DataFrame) -> Rows:
    report, runout = folder.summary["hillsides"], folder.summary["runout"]
    large = (incidents["volume_m3"] >= LEAST_VOLUME_M3).sum()
    return [
        ("a year, in the whole territory", "Report 191", "runout", "recorded"),
        (
            "deaths, without barriers",
            f"{report['pll_unmitigated']:.2f}",
            f"{runout['pll_unmitigated']:.2f}",
            f"{DEATHS / DEATH_YEARS:.2f}",
        ),
        ("deaths, with barriers", f"{report['pll']:.2f}", f"{runout['pll']:.2f}", ""),
        ("of those, from ground in no catchment", "", f"{runout['pll_outside_catchments']:.2f}", ""),
        ("strikes by 20 m³ or more", "", f"{runout['strikes_per_year']:.1f}", f"{large / INCIDENT_YEARS:.1f}"),
        ("incidents of any volume", "", "", f"{len(incidents) / INCIDENT_YEARS:.1f}"),
    ]


def size_table(folder: ResultFolder, catchments: pd.DataFrame, incidents: pd.DataFrame) -> Rows:
    """An incident goes to the nearest catchment, so that neither ranking has a say."""
    tree = shapely.STRtree(catchments["geometry"].to_numpy())
    within_m = folder.summary["backtest"]["distance_m"]
    incident, row = tree.query_nearest(incidents["geometry"].to_numpy(), within_m, all_matches=False)
    is_large = incidents["volume_m3"].to_numpy()[incident] >= LEAST_VOLUME_M3
    figures = pd.DataFrame(catchments[["pll_report_191", "pll_runout"]]).assign(
        incidents=np.bincount(row, minlength=len(catchments)), large=np.bincount(row, is_large, len(catchments)), n=1
    )
    size = pd.cut(catchments["area_m2"], [0, *SIZES_M2.values()], labels=list(SIZES_M2))
    totals = figures.groupby(size, observed=False).sum()
    rows: Rows = [("size", "catchments", "PLL by Report 191", "PLL by runout", "incidents", "of 20 m³ or more")]
    for name, group in totals.iterrows():
        pll = (f"{group[model]:.2f} ({group[model] / totals[model].sum():.0%})" for model in figures.columns[:2])
        found = (f"{group[kind]:.0f} ({group[kind] / totals[kind].sum():.0%})" for kind in ("incidents", "large"))
        rows.append((str(name), f"{group['n']:,.0f}", *pll, *found))
    return rows


def agreement_table(folder: ResultFolder, catchments: pd.DataFrame) -> Rows:
    runout = folder.summary["runout"]
    correlation = catchments["pll_report_191"].rank().corr(catchments["pll_runout"].rank())
    return [
        ("agreement", "figure"),
        (f"catchments in the top {runout['high_ranks']} of both", str(runout["high_in"]["both"])),
        ("correlation of the ranks", f"{correlation:.2f}"),
        ("catchments within a factor of two", f"{(catchments['difference'] == 'slight').mean():.0%}"),
    ]


def markdown(rows: Rows) -> str:
    lines = ["| " + " | ".join(row) + " |\n" for row in rows]
    return "".join([lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the --out folder of the run")
    parser.add_argument("--write", action="store_true", help="replace the tables in docs/validation.md")
    arguments = parser.parse_args()
    folder = ResultFolder(arguments.results)
    if "incidents" not in folder.layer_names or "high_in" not in folder.summary.get("runout", ()):
        parser.error("the run needs the input `incidents` and the runout model")
    if folder.summary["hillsides"]["method"] != "report_191":
        parser.error('the run needs hillsides.method = "report_191"')
    catchments, incidents = folder.layer("catchments"), folder.layer("incidents")
    page = VALIDATION.read_text(encoding="utf-8")
    for rows in (
        totals_table(folder, incidents),
        size_table(folder, catchments, incidents),
        agreement_table(folder, catchments),
    ):
        print(markdown(rows))
        page = re.sub(rf"^\| {rows[0][0]} \| {rows[0][1]} \|.*\n(\|.*\n)*", markdown(rows), page, flags=re.MULTILINE)
    if arguments.write:
        VALIDATION.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()

"""Describe the order of action and the first year of a programme, and print the table.

Usage: python -m benchmarks.programme RESULTS
"""

import sys
from pathlib import Path

import pandas as pd

from hkqra_gis.ingest.result_folder import ResultFolder

TOP = 30
RANKS = ["rank_report_191", "rank_runout"]


def figures(catchments: pd.DataFrame, years: pd.DataFrame) -> dict[str, str]:
    """Measure the top of the order, and the first year of `years`, which is programme_risk.csv."""
    top = catchments.nsmallest(TOP, "priority")
    leads = catchments[RANKS] <= TOP
    first = years.iloc[1]
    return {
        f"catchments in both models' top {TOP}": f"{leads.all(axis=1).sum()}",
        f"lowest rank in either model, among the first {TOP} by priority": f"{top[RANKS].max(axis=None):,}",
        f"lowest priority, among either model's top {TOP}": f"{catchments['priority'][leads.any(axis=1)].max():,}",
        f"of the first {TOP}, those with a check": f"{top['checks'].count()}",
        "study areas in the first year": f"{first['study_area_count']}, of {first['catchments_taken']} catchments",
        "share of the PLL that its works would remove": f"{first['pll_removed'] / years['pll_left'].iloc[0]:.0%}",
    }


if __name__ == "__main__":
    folder = ResultFolder(Path(sys.argv[1]))
    print("| measure | figure |\n|---|---|")
    for name, figure in figures(folder.sites("catchments"), folder.table("programme_risk")).items():
        print(f"| {name} | {figure} |")

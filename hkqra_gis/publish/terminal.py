"""What a run prints."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from time import perf_counter

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from hkqra_gis.publish.study_terminal import study_lines
from hkqra_gis.results import Results

_TOP = 10
_IDLE_S = 0.003
_CATCHMENT_COLUMNS = {"catchment_type": "type", "area_m2": "area m²", "n_buildings": "buildings", "n_routes": "routes"}
_SLOPE_COLUMNS = {"slope_type": "type", "standard": "standard", "height_m": "height m"}


@contextmanager
def show_stage(label: str) -> Iterator[None]:
    """A spinner while the stage runs, then a line with its time. Progress goes to standard error."""
    console = Console(stderr=True, highlight=False)
    start = perf_counter()
    with console.status(label) if console.is_terminal else nullcontext():
        yield
    # A stage with no inputs ends at once, and is not worth a line.
    if (seconds := perf_counter() - start) > _IDLE_S:
        console.print(f"{label:<32}{seconds:6.1f} s")


def print_summary(results: Results, out: Path) -> None:
    console = Console(highlight=False, markup=False, soft_wrap=True)
    summary = results.summary
    if hillsides := summary.get("hillsides"):
        console.print(
            f"\nHillsides: {hillsides['pll']:.3g} deaths a year (PLL), from {hillsides['catchments_at_risk']:,} "
            f"catchments above {hillsides['facilities_at_risk']:,} facilities.\n"
            f"Extreme rain (scenario E) would add {hillsides['pll_scenario_e_extra']:.2g}."
        )
        console.print(_top_ten(results.ranked_catchments, "catchment", _CATCHMENT_COLUMNS))
    if slopes := summary.get("slopes"):
        total = "no total" if slopes["pll"] is None else f"{slopes['pll']:.3g} deaths a year (PLL)"
        console.print(
            f"\nMan-made slopes: {total}, from {slopes['assessed']:,}; {slopes['not_assessed']:,} not assessed."
        )
        console.print(_top_ten(results.ranked_slopes, "slope", _SLOPE_COLUMNS))
    if storm := summary.get("storm"):
        console.print(f"The storm: {storm['landslides']:,.3g} landslides and {storm['deaths']:.3g} deaths expected.")
    for line in study_lines(summary):
        console.print(line)
    for warning in summary["warnings"]:
        console.print(f"Warning: {warning}.", style="yellow")
    console.print(f"Results are in {out}; problems.csv has {len(results.problems):,} entries.")


def _top_ten(ranked: pd.DataFrame, noun: str, columns: dict[str, str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for heading in ("rank", noun, "PLL", *columns.values()):
        table.add_column(heading, justify="left" if heading in (noun, "type", "standard") else "right", overflow="fold")
    for rank, name, pll, *rest in ranked.head(_TOP)[["rank", f"{noun}_id", "pll", *columns]].itertuples(index=False):
        table.add_row(str(rank), name, f"{pll:.2e}", *(f"{v:,.0f}" if isinstance(v, float) else str(v) for v in rest))
    return table

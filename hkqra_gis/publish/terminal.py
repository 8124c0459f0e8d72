"""What a run prints."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from hkqra_gis.publish.both_figures import by_the_record, what_the_record_is, what_the_tables_are
from hkqra_gis.publish.judgements import Basis, climate_in_words
from hkqra_gis.publish.naming import lacks_names, place_of
from hkqra_gis.publish.report.findings import people_in_words, unacceptable_in_words
from hkqra_gis.publish.study_terminal import study_lines
from hkqra_gis.results import Results
from hkqra_gis.spec.hillside_models import RUNOUT, HillsideModel
from hkqra_gis.style import words
from hkqra_gis.style.plain_text import printable

_TOP = 10
_IDLE_S = 0.003
_NO_NAMES = (
    "Most sites have no place name. To name them, add the input `place_names` (streets or villages, with `name` and "
    "`name_zh`) and `districts`."
)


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


def show_notice(notice: str) -> None:
    Console(stderr=True, highlight=False, soft_wrap=True).print(notice)


def print_summary(results: Results, out: Path) -> None:
    console = Console(highlight=False, markup=False, soft_wrap=True)
    summary = results.summary
    console.print()
    if record := summary.get("record"):
        console.print(by_the_record(record), what_the_record_is())
    if hillsides := summary.get("hillsides"):
        console.print(
            f"Hillsides: {hillsides['pll']:.3g} deaths a year (PLL) by the published tables, from "
            f"{hillsides['catchments_at_risk']:,} catchments above {hillsides['facilities_at_risk']:,} facilities.\n"
            f"Extreme rain (scenario E) would add {hillsides['pll_scenario_e_extra']:.2g}. Boulder falls are left out."
        )
    if wetter := climate_in_words(summary):
        console.print(wetter)
    if runout := summary.get("runout"):
        landslides = _count(runout["landslides_per_year"])
        deaths = f" and a PLL of {runout['pll']:.3g} deaths" if "pll" in runout else ""
        console.print(f"On all ground, by the runout model: {landslides} landslides{deaths} a year.")
    if slopes := summary.get("slopes"):
        total = "no total" if slopes["pll"] is None else f"{slopes['pll']:.3g} deaths a year (PLL)"
        console.print(
            f"Man-made slopes: {total}, from {slopes['assessed']:,}; {slopes['not_assessed']:,} not assessed."
        )
    if unacceptable := unacceptable_in_words(summary):
        console.print(unacceptable)
    if summary.get("people", {}).get("below"):
        console.print(people_in_words(summary))
    if hillsides or slopes:
        console.print(what_the_tables_are())
    if len(sites := results.tables.get("ranked_sites", ())):
        console.print(_top_ten(pd.DataFrame(sites)))
        if lacks_names(results):
            console.print(_NO_NAMES)
    if len(roads := results.tables.get("ranked_roads", ())):
        console.print(_closures(summary["access"], pd.DataFrame(roads)))
    storm = summary.get("storm", {})
    if "landslides" in storm:
        console.print(_storm("in the catchments alone", Basis(summary, results.layers).model, storm))
    if "runout" in storm:
        console.print(_storm("on all ground, in a catchment or not", RUNOUT, storm["runout"]))
    for line in study_lines(summary):
        console.print(line)
    if edits := summary.get("corrections"):
        counts = f"{edits['applied']:,} applied, {edits['not_applied']:,} not applied, {edits['undone']:,} undone"
        console.print(f"Your edits: {counts}. corrections.csv lists them.")
    for warning in summary["warnings"]:
        console.print(f"Warning: {warning}.", style="yellow")
    console.print(f"Results are in {out}; problems.csv has {len(results.problems):,} entries.")
    if summary["settings"]["outputs"]["report"]:
        console.print(f"Open {out / 'report.html'}")


def _storm(ground: str, model: HillsideModel, losses: dict[str, float]) -> str:
    deaths = "" if losses["deaths"] is None else f", and {losses['deaths']:.3g} deaths by the published tables"
    by = words.label(model.name, "hillside_model")
    return f"The storm {ground} ({by}): {_count(losses['landslides'])} landslides{deaths}."


def _count(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 100 else f"{expected:.3g}"


def _closures(access: dict[str, Any], roads: pd.DataFrame) -> str:
    days = access["isolation_person_days"]
    isolation = "" if days is None else f" and {words.figure(days, 2)} person-days of isolation"
    worst = printable(", ".join(roads["name"].head(3)))
    return f"Roads: {words.figure(access['closures_per_year'], 2)} closures{isolation} a year. The worst: {worst}."


def _top_ten(sites: pd.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for heading in ("label", "site", "PLL", "where"):
        table.add_column(heading, justify="right" if heading == "PLL" else "left", overflow="fold")
    for site in sites.head(_TOP).to_dict("records"):
        described = printable(place_of(site))
        table.add_row(site["map_label"], printable(site["site_id"]), f"{site['pll']:.2e}", described)
    return table

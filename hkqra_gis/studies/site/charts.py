"""The charts of a site study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hkqra_gis.results import Results
from hkqra_gis.spec.decisions import CriteriaSettings
from hkqra_gis.spec.studies.site import PRESENT
from hkqra_gis.style.charts import COLOURS, GREY, INK, draw_fn_chart, legend_beside, new_chart, plain, verdict_words

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 15
_MILLION = 1e6
_PLL = "PLL, deaths a year"


def site_charts(results: Results) -> Iterator[tuple[str, Figure]]:
    summary = results.summary["site"]
    tables = results.tables
    if "pll" not in summary:
        return
    note = ("PROVISIONAL: some inputs are still placeholders. " if summary["provisional"] else "") + summary["note"]
    yield "site_fn_curves", _curves(results, note)
    if summary["pll"]:
        yield "site_facilities", _facilities(tables["site_facilities"], summary, note)
        yield "site_segments", _segments(tables["site_segments"], tables["site_sensitivity"], note)
    if "site_options" in tables:
        yield "site_options", _options(tables["site_options"], summary, note)


def _curves(results: Results, note: str) -> Figure:
    summary = results.summary["site"]
    curves = results.tables["site_fn_curves"]
    if summary["toe_scale"] > 1:
        note += f" The criteria are scaled by {summary['toe_scale']:.2f} for the length of the toe."
    title = f"The site's present societal risk is {verdict_words(summary['verdict'])}: a PLL of {summary['pll']:.2e}"
    figure, (axes,) = new_chart(title, note)
    named = {name: curves["frequency"][curves["condition"] == name].to_numpy() for name in summary["conditions"]}
    draw_fn_chart(axes, named, CriteriaSettings(**results.summary["settings"]["criteria"]), summary["toe_scale"])
    return figure


def _facilities(facilities: pd.DataFrame, summary: dict[str, Any], note: str) -> Figure:
    risks = facilities.pivot(index="facility_id", columns="condition", values="individual_risk")
    risks = risks[risks[PRESENT] > 0].nlargest(_MOST_BARS, PRESENT).iloc[::-1]
    side = "within" if summary["individual_tolerable"] else "above"
    title = f"The highest individual risk, {summary['max_individual_risk']:.1e} a year, is {side} the limit"
    figure, (axes,) = new_chart(title, note, height_in=max(3.6, 1.8 + 0.3 * len(risks)))
    for index, name in enumerate(summary["conditions"]):
        colour = COLOURS[(index - 1) % len(COLOURS)] if index else INK
        marker = "os^Dv"[index % 5]
        axes.plot(risks[name], range(len(risks)), marker, color=colour, alpha=0.85, label=plain(name))
    axes.axvline(summary["individual_limit"], color=GREY, linestyle="--", label="limit")
    axes.set_yticks(range(len(risks)), risks.index.map(plain))
    axes.set_xscale("log", nonpositive="mask")
    axes.set_xlabel("Chance of death in a year")
    legend_beside(axes)
    return figure


def _bars(axes: Axes, names: pd.Series, values: pd.Series, labels: list[str], meaning: str) -> None:
    bars = axes.barh(range(len(names)), values, tick_label=names.map(plain))
    axes.bar_label(bars, labels, padding=3, fontsize=8)
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(meaning)


def _segments(segments: pd.DataFrame, sensitivity: pd.DataFrame, note: str) -> Figure:
    segments = segments[segments["condition"] == PRESENT]
    runs = sensitivity[sensitivity["condition"] == PRESENT]
    top = segments[segments["pll"] > 0].nlargest(_MOST_BARS, "pll")
    shares = top["pll"] / segments["pll"].sum()
    title = f"Segment {top['segment_id'].iloc[0]} gives {shares.iloc[0]:.0%} of the present risk"
    figure, (left, right) = new_chart(title, note, panels=2)
    _bars(left, top["segment_id"], top["pll"], [f"{share:.0%}" if share >= 0.01 else "<1%" for share in shares], _PLL)
    changes = ["", *(f"{change:+.0f}%" for change in runs["pll_change_percent"].iloc[1:])]
    _bars(right, runs["sensitivity_run"].str.replace("_", " "), runs["pll"], changes, _PLL)
    left.set_title("By segment", fontsize=10, loc="left")
    right.set_title("Under other assumptions", fontsize=10, loc="left")
    return figure


def _options(options: pd.DataFrame, summary: dict[str, Any], note: str) -> Figure:
    best = summary["best_option"]
    title = f"The option '{best}' saves a life most cheaply" if best else "No option lowers the risk"
    figure, (left, right) = new_chart(title, note, panels=2, height_in=2.4 + 0.45 * len(options))
    icaf = options["icaf_hkd"] / _MILLION
    labels = [f"{value:,.1f}" if value > 0 else "saves none" for value in icaf]
    _bars(left, options["condition"], icaf.fillna(0), labels, "Implied cost of averting a fatality, HK$ million")
    cost, low, high = options[["works_cost_hkd", "low_justifiable_hkd", "max_justifiable_hkd"]].T.to_numpy() / _MILLION
    label = "Maximum justifiable expenditure"
    right.barh(range(len(cost)), high - low, 0.95, left=low, color=COLOURS[4], alpha=0.4, label=label, zorder=2)
    _bars(right, options["condition"], cost, [f"{value:,.1f}" for value in cost], "Cost, HK$ million")
    right.tick_params(labelleft=False)
    right.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=8.5)
    return figure

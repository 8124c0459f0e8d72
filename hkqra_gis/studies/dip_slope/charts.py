"""The charts of a dip-slope study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hkqra_gis.results import Results
from hkqra_gis.spec.studies.dip_slope import RISK_LEVELS
from hkqra_gis.style.charts import BANDS, COLOURS, GREY, INK, new_chart, plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 20
_LEVEL_COLOURS = dict(zip(RISK_LEVELS, ("#009e73", "#f0e442", "#e69f00", "#a63603"), strict=True))
_PROBABILITY = "Probability of failure"


def dip_slope_charts(results: Results) -> Iterator[tuple[str, Figure]]:
    charts = {"dip_slope_curve": _curve, "dip_slope_anchors": _anchors, "dip_slope_likelihood": _likelihood}
    for name, draw in charts.items():
        if name in results.tables:
            yield name, draw(results.tables[name], results.summary["dip_slope"])
    if "dip_slopes" in results.tables:
        yield "dip_slopes", _slopes(results.tables["dip_slopes"])


def _draw_levels(axes: Axes, summary: dict[str, Any], lowest: float) -> None:
    limits = list(summary["level_limits"].values())
    edges = [max(min(lowest, limits[0] / 5), 1e-8), *limits, 1]
    for level, colour, low, high in zip(RISK_LEVELS, BANDS, edges, edges[1:], strict=False):
        axes.axhspan(low, high, color=colour, zorder=0)
        axes.text(1.01, (low * high) ** 0.5, level, transform=axes.get_yaxis_transform(), va="center", color=GREY)
    axes.set(yscale="log", ylim=(edges[0], 1), ylabel=_PROBABILITY)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="best", fontsize=8.5, framealpha=0.9)


def _levels_note(summary: dict[str, Any]) -> str:
    return f"The risk levels are those of Equation 13 for {summary['fatalities'][1]:g} deaths."


def _curve(curve: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    title = f"The probability of failure is {summary['failure_probability']:.2g}: {summary['risk_level']}"
    figure, (axes,) = new_chart(title, _levels_note(summary))
    limiting = curve["limiting_tan_phi"]
    axes.plot(limiting, curve["failure_probability"], color=INK, linewidth=2, label="Equation 12")
    axes.plot(limiting, curve["simulated_failure_probability"], "o", markersize=4, label="Simulated profiles")
    axes.plot(limiting, curve["uniform_failure_probability"], "--", color=GREY, label="If the layer were uniform")
    here = summary["limiting_tan_phi"], summary["failure_probability"]
    axes.plot(*here, "D", color=COLOURS[1], markersize=8, label="This slope")
    axes.set_xlabel("Limiting strength, tan φ")
    _draw_levels(axes, summary, curve["failure_probability"].min())
    return figure


def _anchors(anchors: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    least = summary["least_force_percent"]
    level = summary["wanted_level"]
    force = "No anchor force that was analysed" if least is None else f"{least:.1f}% of the design anchor force"
    figure, (axes,) = new_chart(f"{force} reaches the level '{level}'", _levels_note(summary))
    percent, worst, best = anchors[["force_percent", "failure_probability", "lowest_failure_probability"]].T.to_numpy()
    axes.plot(percent, worst, "o-", color=INK, linewidth=2, label="Equation 12")
    if (best < worst).any():
        axes.fill_between(percent, best, worst, color=COLOURS[0], alpha=0.3, label="Range of the limiting strength")
    axes.plot(percent, anchors["uniform_failure_probability"], "--", color=GREY, label="If the layer were uniform")
    if least is not None:
        axes.axvline(least, color=COLOURS[1], label="Least force")
    axes.set_xlabel("Anchor force, % of the design force")
    _draw_levels(axes, summary, best.min() / 2)
    return figure


def _likelihood(likelihood: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    best_m = summary["samples"]["fluctuation_m"]
    finding = (
        "cannot fix the scale of fluctuation" if best_m is None else f"favour a fluctuation scale of {best_m:.2g} m"
    )
    figure, (axes,) = new_chart(f"The {summary['samples']['count']} samples {finding}")
    axes.semilogx(likelihood["fluctuation_m"], likelihood["relative_likelihood"], color=INK, label="Equation 11")
    if used_m := summary["fluctuation_m"]:
        axes.axvline(used_m, color=COLOURS[1], label=f"Used: {used_m:.3g} m")
    axes.set(xlabel="Scale of fluctuation, m", ylabel="Likelihood, as a share of the greatest")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(fontsize=8.5)
    return figure


def _slopes(slopes: pd.DataFrame) -> Figure:
    top = slopes.head(_MOST_BARS).reset_index(drop=True)
    title = f"{(slopes['risk_level'] == 'hazardous').sum():,} of {len(slopes):,} slopes are hazardous"
    note = f"Only the {len(top)} likeliest to fail are shown." if len(top) < len(slopes) else ""
    figure, (axes,) = new_chart(title, note, height_in=1.8 + 0.25 * len(top))
    for level, colour in _LEVEL_COLOURS.items():
        if len(rows := top[top["risk_level"] == level]):
            bars = axes.barh(rows.index, rows["failure_probability"], color=colour, label=level)
            axes.bar_label(bars, fmt="%.2g", padding=3, fontsize=8)
    axes.set_yticks(top.index, top["slope_id"].map(plain))
    axes.invert_yaxis()
    axes.set_xlabel(_PROBABILITY)
    axes.legend(loc="lower right", fontsize=8.5)
    return figure

"""The charts of a road study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from hkqra_gis.results import Results
from hkqra_gis.spec.decisions import CriteriaSettings
from hkqra_gis.spec.studies.road import ALL_VEHICLES
from hkqra_gis.style.charts import COLOURS, GREY, INK, draw_fn_chart, new_chart, plain, verdict_words

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_NOT_DEATHS = "Persons hit are not deaths. As in the Kennedy Road study, the criteria for deaths are applied to them."
_PROBABILITY = "Annual failure probability"


def road_charts(results: Results) -> Iterator[tuple[str, Figure]]:
    summary = results.summary["road"]
    tables = results.tables
    criteria = CriteriaSettings(**results.summary["settings"]["criteria"])
    figure, (axes,) = new_chart(f"The risk to all traffic is {verdict_words(summary['verdict'])}", _NOT_DEATHS)
    by_type = tables["road_fn_curve"].groupby("vehicle_type", sort=False)["hit_frequency"]
    curves = {_words(str(name)): curve.to_numpy() for name, curve in by_type}
    draw_fn_chart(axes, curves, criteria, counted="Persons hit")
    yield "road_fn_curve", figure
    yield "road_vehicles", _vehicles(tables["road_vehicles"], summary)
    if len(tables["road_sweeps"]) and summary["persons_hit"]:
        yield "road_sweeps", _sweeps(tables["road_sweeps"], summary)
    if summary["rainfall"]:
        yield "road_rainfall", _rainfall(summary, tables.get("road_rain_maxima"))


def _words(vehicle_type: str) -> str:
    return "all traffic" if vehicle_type == ALL_VEHICLES else vehicle_type.replace("_", " ")


def _vehicles(vehicles: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    types = vehicles[vehicles["vehicle_type"] != ALL_VEHICLES].sort_values("persons_hit")
    title = f"{summary['vehicles_hit']:.3g} vehicles and {summary['persons_hit']:.3g} persons are hit a year"
    figure, panels = new_chart(title, panels=2)
    for axes, counted in zip(panels, ("vehicles", "persons"), strict=True):
        bars = axes.barh(types["vehicle_type"].map(_words).map(plain), types[f"{counted}_hit"])
        axes.bar_label(bars, fmt="%.1e", padding=3, fontsize=8)
        axes.margins(x=0.15)
        axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel(f"{counted.capitalize()} hit a year")
    panels[1].tick_params(labelleft=False)
    return figure


def _sweeps(sweeps: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    title = f"This road can tolerate an annual failure probability of {summary['tolerable_failure_probability']:.1e}"
    figure, (left, right) = new_chart(title, _NOT_DEATHS, panels=2)
    tried = sweeps[(sweeps["varied"] == "failure_probability") & (sweeps["annual_failure_probability"] > 0)]
    for counted in ("persons", "vehicles"):
        left.plot(tried["annual_failure_probability"], tried[f"{counted}_hit"], "o-", label=counted.capitalize())
    left.axvline(summary["tolerable_failure_probability"], color=GREY, linestyle="--", label="Unacceptable beyond")
    here = {"marker": "D", "color": INK, "linestyle": "", "label": "This slope"}
    left.plot(summary["annual_failure_probability"], summary["persons_hit"], **here)  # type: ignore[arg-type]
    left.set(xscale="log", yscale="log", xlabel=_PROBABILITY, ylabel="Hit a year")
    tried = sweeps[(sweeps["varied"] == "density") & (sweeps["density_per_km"] > 0)]
    for limit, label, colour in (("tolerable", "Unacceptable above", 4), ("acceptable", "Broadly acceptable below", 2)):
        limits = tried[f"{limit}_failure_probability"]
        right.plot(tried["density_per_km"], limits, "o-", color=COLOURS[colour], label=label)
    right.axhline(summary["annual_failure_probability"], color=INK, linestyle=":", label="This slope")
    right.set(yscale="log", xlabel="Steady traffic, vehicles a km", ylabel=_PROBABILITY)
    for axes in (left, right):
        axes.legend(fontsize=8.5)
    return figure


def _rainfall(summary: dict[str, Any], maxima: pd.DataFrame | None) -> Figure:
    from hkqra_gis.studies.road.rainfall import rain_probability

    fit = summary["rainfall"]
    location_mm, scale_mm, shape = fit["location_mm"], fit["scale_mm"], fit["shape"]
    chances = "{:.1%}, {:.1%} and {:.1%}".format(*fit["class_probabilities"])
    figure, (axes,) = new_chart(
        f"Rain gives the slope an annual failure probability of {summary['annual_failure_probability']:.2e}",
        f"Location {location_mm:.1f} mm, scale {scale_mm:.1f} mm, shape {shape:.3f}. "
        f"The dashed limits part small, medium and large rain, whose chances are {chances}.",
    )
    wettest_mm = 0 if maxima is None else maxima["max_rain_mm"].max()
    rain_mm = np.linspace(0, max(location_mm + 5 * scale_mm, fit["limits_mm"][1] * 1.1, wettest_mm), 200)
    axes.plot(rain_mm, rain_probability(rain_mm, location_mm, scale_mm, shape), color=INK, label="Extreme-value fit")
    if maxima is not None:
        shares = np.arange(1, len(maxima) + 1) / (len(maxima) + 1)
        label = f"{len(maxima)} years, {maxima['year'].min()} to {maxima['year'].max()}"
        axes.plot(np.sort(maxima["max_rain_mm"]), shares, "o", markersize=4, label=label)
        axes.legend(fontsize=8.5)
    for limit_mm in fit["limits_mm"]:
        axes.axvline(limit_mm, color=GREY, linestyle="--", linewidth=0.8)
    axes.set(xlabel="The year's greatest daily rain, mm", ylabel="Chance of no more than this")
    return figure
